"""What single products can add at a node, and the class-wise bound. docs/method.md has the proofs.

If a class has the attraction W and earns R without product j, then j adds ν (ρ − R) / (W + ν).
At each W, R lies between what the free products give in rising and in falling order of revenue.
Those two curves are bounded on a geometric grid of W, so the work is pairs × cells. No row is used.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import FREE, IN, OUT, Demand, Fixings, Flags, Floats, Indices
from bounds.jit import fastmath_kernel, kernel, noalloc_kernel
from bounds.marginal.tuning import CELL_RATIO, MOST_CELLS
from bounds.rounding import margin

CANCELLING = 1e6  # W − ν is not computed where ν is this many times as large


class Marginals(NamedTuple):
    """All but `loss_out` are rounded outwards, and those by product hold for the wanted ones."""

    # What a product adds to the node's assortments without it, or if it is in, less itself.
    least: Floats
    most: Floats
    bound_in: Floats  # on the assortments with a free product
    bound_out: Floats
    loss_out: Floats  # an estimate of how far the bound would really fall without it
    bound: float
    work: float


class _Sums(NamedTuple):
    """Over the classes, by product."""

    least: Floats
    most: Floats
    size: Floats
    cost_in: Floats  # the fall in the classes' own best revenues
    slope: Floats  # of the linear bound
    loss_out: Floats


@kernel
def revenue_order(demand: Demand) -> Indices:
    """The pairs of each class, with the highest revenue first."""
    order = np.empty(len(demand.product), np.uint32)
    for i in range(len(demand.base_weight)):
        own = slice(demand.start[i], demand.start[i + 1])
        ranks = np.argsort(-demand.gain[own] / demand.preference[own], kind="mergesort")
        for k in range(len(ranks)):
            order[demand.start[i] + k] = demand.start[i] + ranks[k]
    return order


@noalloc_kernel
def _trace_curve(
    demand: Demand, pairs: Indices, earned: float, sign: float, edges: Floats, out: Floats
) -> None:
    """The most that sign · R can be in each cell, adding `pairs` in turn and in part."""
    attraction, earned, cell = edges[0], sign * earned, 0
    best = earned / attraction
    for k in range(len(pairs)):
        p = pairs[k if sign > 0 else len(pairs) - 1 - k]
        nu, gain = demand.preference[p], sign * demand.gain[p]
        # R is monotone while one product is added, so its extremes lie at the ends of the pieces.
        while cell < len(out) - 1 and edges[cell + 1] < attraction + nu:
            at_edge = (earned + gain * (max(edges[cell + 1] - attraction, 0.0) / nu)) / edges[
                cell + 1
            ]
            out[cell], best, cell = max(best, at_edge), at_edge, cell + 1
        attraction, earned = attraction + nu, earned + gain
        best = max(best, earned / attraction)
    for later in range(cell, len(out)):
        out[later] = best


@noalloc_kernel(finite_math=True)
def _extremes(
    nu: float, price: float, shift: float, edges: Floats, high: Floats, low: Floats
) -> tuple[float, float, float]:
    """The least and the most of ν (ρ − R) / (W + shift), and the most of R plus that."""
    smallest, largest, with_it = 1e300, -1e300, -1e300
    for cell in range(len(high)):
        steep, flat = nu / (edges[cell] + shift), nu / (edges[cell + 1] + shift)
        worst, best = price - high[cell], price + low[cell]
        after = high[cell] + worst * (steep if worst > 0 else flat)
        worst, best = worst * (flat if worst > 0 else steep), best * (steep if best > 0 else flat)
        smallest = worst if worst < smallest else smallest
        largest = best if best > largest else largest
        with_it = after if after > with_it else with_it
    return smallest, largest, with_it


@noalloc_kernel
def _add_marginals(
    demand: Demand,
    i: int,
    fixings: Fixings,
    wanted: Flags,
    edges: Floats,
    curves: Floats,
    top: float,
    dearest: float,
    sums: _Sums,
) -> int:
    """Add class i's terms for the wanted products, and count them."""
    high, low, count = curves[0, : len(edges) - 1], curves[1, : len(edges) - 1], 0
    for p in range(demand.start[i], demand.start[i + 1]):
        j, nu = demand.product[p], demand.preference[p]
        if not wanted[j]:
            continue
        worst, best = -2 * dearest, 2 * dearest  # no product changes R by more
        if fixings[j] != IN:
            worst, best, with_it = _extremes(nu, demand.gain[p] / nu, nu, edges, high, low)
            sums.cost_in[j] += max(top - with_it, 0.0)
        elif nu < CANCELLING * (edges[0] - nu):  # W and R have j in them
            worst, best, _ = _extremes(nu, demand.gain[p] / nu, -nu, edges, high, low)
        sums.least[j], sums.most[j] = sums.least[j] + worst, sums.most[j] + best
        sums.size[j], count = sums.size[j] + abs(worst) + abs(best), count + 1
    return count


@noalloc_kernel
def _add_linear_bound(
    demand: Demand,
    free: Indices,
    earned: float,
    top: float,
    at_top: float,
    edges: Floats,
    sums: _Sums,
) -> float:
    """R = top + Σ ν (ρ − top) x / W, and that sum is never positive: so W may be its largest."""
    for p in free:
        j, excess = demand.product[p], demand.gain[p] - top * demand.preference[p]
        sums.slope[j] += excess / edges[-1]
        sums.loss_out[j] += max(excess, 0.0) / max(at_top, edges[0] + demand.preference[p])
    return top + (earned - top * edges[0]) / edges[-1]


@fastmath_kernel
def marginal_bounds(
    demand: Demand, fixed_cost: Floats, order: Indices, fixings: Fixings, wanted: Flags
) -> Marginals:
    """For the demand of a whole instance, in which no product has been folded in."""
    n, by_product = len(fixings), np.zeros((6, len(fixings)))
    sums = _Sums(
        by_product[0], by_product[1], by_product[2], by_product[3], by_product[4], by_product[5]
    )
    free, all_edges, curves = (
        np.empty(n, np.uint32),
        np.empty(MOST_CELLS + 1),
        np.empty((2, MOST_CELLS)),
    )
    share, tops, linear, size, work = margin(4 * n + len(demand.base_weight)), 0.0, 0.0, 0.0, 0.0
    for i in range(len(demand.base_weight)):
        pairs = order[demand.start[i] : demand.start[i + 1]]
        attraction, earned, total, count, dearest = demand.base_weight[i], 0.0, 0.0, 0, 0.0
        for p in pairs:
            state, free[count] = fixings[demand.product[p]], p
            attraction += demand.preference[p] if state == IN else 0.0
            earned += demand.gain[p] if state == IN else 0.0
            total, count = (
                total + (demand.preference[p] if state == FREE else 0.0),
                count + (state == FREE),
            )
        if len(pairs):
            for p in (pairs[0], pairs[-1]):
                dearest = max(dearest, abs(demand.gain[p]) / demand.preference[p])
        spread = np.log1p(total / attraction)
        cells = min(4 + 4 * int(spread / np.log(CELL_RATIO) / 4), MOST_CELLS)
        edges, ratio = all_edges[: cells + 1], np.exp(spread / cells)
        edges[0] = attraction
        for cell in range(cells):
            edges[cell + 1] = edges[cell] * ratio
        edges[cells] = max(edges[cells], attraction + total)
        # Rounding in R is a share of the revenue that the class could reach.
        at_stake = dearest * min((edges[cells] - demand.base_weight[i]) / edges[cells] + share, 1.0)
        for side in range(2):
            _trace_curve(demand, free[:count], earned, 1.0 - 2 * side, edges, curves[side, :cells])
            for cell in range(cells):
                curves[side, cell] += share * at_stake
        peak = 0
        for cell in range(cells):
            peak = cell if curves[0, cell] > curves[0, peak] else peak
        top = curves[0, peak]
        linear += _add_linear_bound(demand, free[:count], earned, top, edges[peak], edges, sums)
        terms = _add_marginals(demand, i, fixings, wanted, edges, curves, top, dearest, sums)
        tops, size = tops + top, size + at_stake
        work += 1000 + 15 * len(pairs) + 60 * count + terms * (50 + 6 * cells)
    for j in range(n):
        cost = fixed_cost[j]
        if fixings[j] == IN:
            tops, linear = tops - cost, linear - cost
        elif fixings[j] == FREE:
            tops, sums.slope[j] = tops + max(-cost, 0.0), sums.slope[j] - cost
            sums.cost_in[j] += max(cost, 0.0)
            sums.loss_out[j] += max(-cost, 0.0)
        if wanted[j]:
            sums.least[j], sums.most[j] = sums.least[j] - cost, sums.most[j] - cost
        sums.size[j], size = sums.size[j] + abs(cost), size + abs(cost) * (fixings[j] != OUT)
        linear += max(sums.slope[j], 0.0)
    tops, linear = tops + 4 * share * size, linear + 4 * share * size
    found = Marginals(
        sums.least, sums.most, sums.cost_in, sums.slope, sums.loss_out, min(tops, linear), work
    )
    for j in range(n):
        slack = 2 * CANCELLING * share * sums.size[j]
        found.least[j], found.most[j] = found.least[j] - slack, found.most[j] + slack
        found.bound_in[j] = min(tops - sums.cost_in[j], linear + min(sums.slope[j], 0.0))
        found.bound_out[j] = linear - max(sums.slope[j], 0.0)
    return found
