"""Projected gradient steps, scaled by the Hessian's diagonal, and the safe bound at each of them.

The step length is spectral (Barzilai and Borwein): it is the one that would have suited the last
step. Nothing here needs to converge, since the tangent at any x bounds every assortment.
"""

import numpy as np

from bounds.columns import Columns
from bounds.jit import noalloc_kernel
from bounds.rounding import margin
from bounds.smooth import tuning
from bounds.smooth.projection import target
from bounds.smooth.workspace import Workspace


@noalloc_kernel
def evaluate(space: Workspace, columns: Columns) -> float:
    """Return the relaxed revenue at x, and compute the gradient."""
    for i in range(len(space.top)):
        space.weight[i] = space.base_weight[i]
        space.lost[i] = max(space.top[i] * space.base_weight[i] - space.base_gain[i], 0.0)
    value = space.sizes[0].constant
    for k in range(space.sizes[0].products):
        j, x = space.product[k], space.x[k]
        if x > 0:
            value -= columns.fixed_cost[j] * x
            for p in range(columns.pair_start[j], columns.pair_start[j + 1]):
                i, preference = columns.pair_class[p], columns.preference[p]
                space.weight[i] += preference * x
                space.lost[i] += (space.top[i] * preference - columns.gain[p]) * x * x
    for i in range(len(space.top)):
        space.inverse[i] = 1 / space.weight[i]
        shortfall = space.lost[i] * space.inverse[i]
        space.pull[i], value = shortfall * space.inverse[i], value - shortfall
    # ∂t/∂x_j = 2 x_j c_j / w − ν_j t / w. A product adds its own shortfall, and dilutes the rest.
    for k in range(space.sizes[0].products):
        j, diluted, own = space.product[k], 0.0, 0.0
        pairs = range(columns.pair_start[j], columns.pair_start[j + 1])
        for p in pairs:
            diluted += columns.preference[p] * space.pull[columns.pair_class[p]]
        if space.x[k] > 0:
            for p in pairs:
                i = columns.pair_class[p]
                own += (space.top[i] * columns.preference[p] - columns.gain[p]) * space.inverse[i]
        space.gradient[k] = 2 * space.x[k] * own - diluted + columns.fixed_cost[j]
    return value


@noalloc_kernel
def set_curvatures(space: Workspace, columns: Columns) -> None:
    """Estimate the Hessian's diagonal at the x that was last evaluated."""
    count, total = space.sizes[0].products, 0.0
    for k in range(count):
        j, half = space.product[k], 0.0
        for p in range(columns.pair_start[j], columns.pair_start[j + 1]):
            i, preference = columns.pair_class[p], columns.preference[p]
            own = space.top[i] * preference - columns.gain[p]
            half += (own + preference * (preference * space.pull[i])) * space.inverse[i]
        space.curvature[k] = 2 * half
        total += 2 * half + abs(space.gradient[k])
    for k in range(count):
        space.curvature[k] = max(space.curvature[k], tuning.LEAST_CURVATURE * total / count, 1e-300)


@noalloc_kernel
def tangent_bound(space: Workspace, value: float, scale: float) -> tuple[float, float, float]:
    """Return the safe bound, how far it may be above the optimum, and how far x breaks the rows.

    The tangent at x has this `value` there. The rows are priced into it, and it is then maximised
    over 0 ≤ x ≤ 1. `scale` is at least the size of any class's or fixed cost's terms together.
    """
    sizes, rows = space.sizes[0], space.rows
    gain, size = 0.0, scale + abs(value)
    for k in range(sizes.products):
        cost = space.gradient[k] + space.charge[k]
        gain += cost * space.x[k] + max(-cost, 0.0)
        size += abs(space.gradient[k]) + abs(space.charge[k])
    for i in range(len(space.top)):  # the gradient's two parts may have cancelled
        size += space.pull[i] * space.weight[i]
    bound, error, violation = value + gain, gain, 0.0
    for r in range(sizes.rows):
        slack = rows.limit[r]
        for e in range(rows.start[r], rows.start[r + 1]):
            slack -= rows.coefficient[e] * space.x[rows.product[e]]
        bound, error = bound + space.price[r] * slack, error + space.price[r] * abs(slack)
        violation += max(-slack, 0.0)
        size += space.price[r] * (abs(rows.limit[r]) + (rows.start[r + 1] - rows.start[r]))
    # The value, the gradient, the charges and the sum here each round at most one margin's worth.
    bound += 4 * margin(len(space.x) + len(space.top) + sizes.rows) * size
    return (bound if np.isfinite(bound) else np.inf), error, violation


@noalloc_kernel
def _along(space: Workspace, share: float) -> tuple[float, float]:
    """Return the sum of the shortfalls after this share of the step, and its derivative."""
    total, slope = 0.0, 0.0
    for i in range(len(space.top)):
        inverse = 1 / (space.weight[i] + share * space.weight_change[i])
        rise = space.lost_slope[i] + share * space.lost_curve[i]
        shortfall = (space.lost[i] + share * rise) * inverse
        total += shortfall
        slope += (rise + share * space.lost_curve[i] - shortfall * space.weight_change[i]) * inverse
    return total, slope


@noalloc_kernel
def step(space: Workspace, columns: Columns, is_forced: bool) -> tuple[float, float]:
    """Move x towards the products' targets. Return the next step length, and how far x moved.

    The whole step is taken if it `is_forced`, or if it does not worsen the objective with the rows
    priced in. Otherwise a line search takes about the best part of it.
    """
    for i in range(len(space.top)):
        space.weight_change[i] = space.lost_slope[i] = space.lost_curve[i] = 0.0
    expected, linear, distance = 0.0, 0.0, 0.0
    for k in range(space.sizes[0].products):
        j, x = space.product[k], space.x[k]
        change = min(max(target(space, k), 0.0), 1.0) - x
        if change == 0:
            continue
        expected += space.curvature[k] * change * change
        linear += (space.charge[k] + columns.fixed_cost[j]) * change
        distance += abs(change)
        for p in range(columns.pair_start[j], columns.pair_start[j + 1]):
            i, preference = columns.pair_class[p], columns.preference[p]
            own = (space.top[i] * preference - columns.gain[p]) * change
            space.weight_change[i] += preference * change
            space.lost_slope[i] += 2 * own * x
            space.lost_curve[i] += own * change
    (before, first_slope), (after, last_slope) = _along(space, 0.0), _along(space, 1.0)
    share = 1.0
    if not is_forced and after + linear > before and last_slope + linear > 0:
        low, high = 0.0, 1.0
        while high > 2 * low and high > 1e-12:
            share = 0.5 * (low + high) if low else 0.25 * high
            low, high = (low, share) if _along(space, share)[1] + linear > 0 else (share, high)
    for k in range(space.sizes[0].products):
        x = space.x[k] + share * (min(max(target(space, k), 0.0), 1.0) - space.x[k])
        space.x[k] = min(x, 1.0) if x > 0 else 0.0  # NaN becomes 0 too
    length = expected / (last_slope - first_slope) if last_slope > first_slope else 1.0
    return min(max(length, tuning.SHORTEST_STEP), tuning.LONGEST_STEP), share * distance
