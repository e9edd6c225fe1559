"""The ways to split a node: on a product, or on the range of a class's w."""

from dataclasses import replace

import numpy as np

from bnb.engine.problem import Branch, Candidate
from bnb.node import tuning
from bnb.node.state import NodeState
from bounds.arrays import FREE, IN, OUT, Demand, Fixings, Flags, Floats
from bounds.cannibalisation import gains_and_losses
from bounds.ranges import class_totals
from relaxations.model import Model
from relaxations.relax import Relaxed

PRODUCT, CLASS = "product", "class"
# Features of a product.
GAIN, CANNIBALISATION, CONE_GAP = "gain", "cannibalisation", "cone_gap"


def fractionality(x: Floats) -> Floats:
    return np.minimum(x, 1 - x)


def is_fractional(x: Floats) -> Flags:
    return fractionality(x) > tuning.INTEGRALITY


def product_candidates(fixings: Fixings, x: Floats, slope: Floats) -> list[Candidate]:
    """The free products that are fractional, or if there are none, all that are free."""
    free = fixings == FREE
    fractional = free & is_fractional(x)
    return candidates_for(np.flatnonzero(fractional if fractional.any() else free), x, slope)


def candidates_for(chosen: np.ndarray, x: Floats, slope: Floats) -> list[Candidate]:
    distance = fractionality(x)
    columns = (
        chosen,
        np.clip(x[chosen], tuning.INTEGRALITY, 1 - tuning.INTEGRALITY),
        distance[chosen],
        slope[chosen],
    )
    return [
        Candidate(PRODUCT, j, value, (value, 1 - value), apart, {"reduced_cost": cost})
        for j, value, apart, cost in zip(*(column.tolist() for column in columns), strict=True)
    ]


def with_cannibalisation(splits: list[Candidate], demand: Demand, x: Floats) -> list[Candidate]:
    """With what each product adds to x and takes from it, unless the bound has its own figures."""
    if GAIN in splits[0].features:
        return splits
    gain, lost = gains_and_losses(demand, x, *class_totals(demand, x)).tolist()
    return [
        each._replace(
            features={**each.features, GAIN: gain[each.item], CANNIBALISATION: lost[each.item]}
        )
        if each.kind == PRODUCT
        else each
        for each in splits
    ]


def class_excess(model: Model, relaxed: Relaxed) -> tuple[Floats, Floats]:
    """Each class's w at the relaxed x, and how far its relaxed revenue is above its true one."""
    blocks, point = model.blocks, relaxed.point
    attraction, true = class_totals(model.subproblem.demand, np.clip(point.x, 0, 1))
    earned = blocks.base_gain * point.y
    earned += np.bincount(model.block_of_copy, blocks.gain * point.z, len(earned))
    return attraction, np.add.reduceat(earned, blocks.first_block[:-1]) - true


def class_candidates(state: NodeState, model: Model, relaxed: Relaxed) -> list[Candidate]:
    """The classes that the relaxation overrates most, each to be split near its relaxed w."""
    classes = model.subproblem.classes
    attraction, excess = class_excess(model, relaxed)
    low, high = state.low[classes], state.high[classes]
    ratio = high / low
    least = tuning.LEAST_EXCESS_SHARE * np.maximum(excess, 0).sum()
    if model.subproblem.needs_group_rows:  # a product settles one group of many, which helps less
        least = min(least, tuning.NEAR_THE_MOST * excess.max())
    least = max(least, tuning.LEAST_EXCESS * model.revenue_unit)
    candidates = []
    for i in np.flatnonzero((ratio > tuning.NARROWEST_RATIO) & (excess > least)):
        margin = ratio[i] ** tuning.END_SHARE
        at = float(min(max(attraction[i], low[i] * margin), high[i] / margin))
        share = float(excess[i] / model.revenue_unit)
        features = {"excess": float(excess[i]), "range_ratio": float(ratio[i])}
        candidates.append(Candidate(CLASS, int(classes[i]), at, (share, share), 0.0, features))
    return candidates


def split(state: NodeState, candidate: Candidate, no_purchase: Floats) -> list[Branch[NodeState]]:
    """The two children. Labels give w in units of the class's no-purchase preference."""
    k = candidate.item
    if candidate.kind == PRODUCT:
        return [
            Branch(replace(state, fixings=_with(state.fixings, k, value)), f"x[{k}] = {value}")
            for value in (OUT, IN)
        ]
    at = f"{candidate.value / no_purchase[k]:.6g}"
    return [
        Branch(replace(state, high=_with(state.high, k, candidate.value)), f"w[{k}] <= {at}"),
        Branch(replace(state, low=_with(state.low, k, candidate.value)), f"w[{k}] >= {at}"),
    ]


def _with(array: np.ndarray, position: int, value: float) -> np.ndarray:
    changed = array.copy()
    changed[position] = value
    return changed
