"""The branching rules that suit the cheap bounds."""

from typing import Any

import numpy as np

from bnb.engine.branching import Decision, PseudoCost
from bnb.engine.problem import Candidate
from bounds.arrays import Floats
from bounds.ranges import class_totals
from bounds.threshold.score import branching_score
from relaxations.subproblem import Subproblem

CANNIBALISATION = "cannibalisation"


class Cannibalisation:
    """Branches on a product that the relaxation uses and that takes sales from dearer ones."""

    def scores(self, decision: Decision) -> list[float]:
        """For each candidate of `decision`, (cannibalisation + gain / 2) · (1 + x)."""
        return [cannibalisation_score(each) for each in decision.candidates]


def cannibalisation_score(candidate: Candidate) -> float:
    features = candidate.features
    if "gain" not in features:
        return 0.0
    return branching_score(features[CANNIBALISATION], features["gain"], candidate.value)


class SuitedToTheBound:
    """Cannibalisation after the threshold bound, the marginal one's own costs, or pseudo-costs."""

    def scores(self, decision: Decision) -> list[float]:
        features = [each.features for each in decision.candidates]
        if "cost_in" in features[0]:
            return [
                marginal_score(each.get("cost_in", 0), each.get("cost_out", 0)) for each in features
            ]
        return (Cannibalisation() if "gain" in features[0] else PseudoCost()).scores(decision)


def marginal_score(cost_in: Any, cost_out: Any) -> Any:
    """The product of the children's falls. Removing a cheap product helps later fixing too."""
    return cost_in * (cost_out + 0.15 * cost_in)


def with_cannibalisation(splits: list[Candidate], free: Subproblem, x: Floats) -> list[Candidate]:
    """The rule's features after a conic relaxation: what a product adds to, and takes from, x."""
    demand, n = free.demand, len(x)
    attraction, revenue = (
        np.repeat(each, np.diff(demand.start)) for each in class_totals(demand, x[free.products])
    )
    product = free.products[demand.product]
    with_it = attraction + (1 - x[product]) * demand.preference
    change = (demand.gain - revenue * demand.preference) / with_it
    gain, lost = (np.bincount(product, np.maximum(sign * change, 0), n) for sign in (1, -1))
    return [
        each._replace(
            features={**each.features, "gain": gain[each.item], CANNIBALISATION: lost[each.item]}
        )
        for each in splits
    ]
