"""Conditional bounds on w over disjoint groups and one dense row a x ≤ b, the objective cut.

At a price π ≥ 0 of that row, each group takes its best few of c_j − π a_j, and

    c·x ≤ π b + what the groups take.

That is convex in π. Forcing a product in or out costs its distance to the edge of its group.
"""

import numpy as np

from bounds.arrays import Demand, Floats, Ranges
from bounds.groups import NO_GROUP, Groups
from bounds.jit import kernel, noalloc_kernel
from bounds.ranges import empty_ranges
from bounds.rounding import ROUNDING, margin
from bounds.tuning import MOST_PRICES, PRICE_TOLERANCE


@noalloc_kernel
def _take_best(
    groups: Groups, c: Floats, a: Floats, b: float, price: float, best: Floats, edges: Floats
) -> tuple[float, float]:
    """The bound at this price and its slope. Writes each group's last taken and first left."""
    value, slope = price * b, b
    for j in range(len(c)):
        if groups.of_product[j] == NO_GROUP and c[j] > price * a[j]:
            value, slope = value + c[j] - price * a[j], slope - a[j]
    for g in range(len(groups.limit)):
        members = groups.member[groups.start[g] : groups.start[g + 1]]
        room = min(int(groups.limit[g]), len(members))
        for k in range(room + 1):
            best[k, 0] = best[k, 1] = 0.0
        for j in members:
            reduced, k = c[j] - price * a[j], room
            if reduced > best[room, 0]:
                while k > 0 and best[k - 1, 0] < reduced:
                    best[k, 0], best[k, 1], k = best[k - 1, 0], best[k - 1, 1], k - 1
                best[k, 0], best[k, 1] = reduced, a[j]
        for k in range(room):
            value, slope = value + best[k, 0], slope - best[k, 1]
        edges[g, 0], edges[g, 1] = best[room - 1, 0], best[room, 0]
    return value, slope


@noalloc_kernel
def _best_price(
    groups: Groups, c: Floats, a: Floats, b: float, size: float, best: Floats, edges: Floats
) -> float:
    """Kelley's cutting planes in one dimension, after doubling until the slope turns."""
    low, high, price = 0.0, np.inf, 0.0
    low_value = low_slope = high_value = high_slope = 0.0
    for _ in range(MOST_PRICES):
        value, slope = _take_best(groups, c, a, b, price, best, edges)
        is_settled = (
            high < np.inf and value - low_value - low_slope * (price - low) < PRICE_TOLERANCE * size
        )
        if is_settled or (price == 0 and slope >= 0) or value < -2 * size:
            return price
        if slope < 0:
            low, low_value, low_slope = price, value, slope
        else:
            high, high_value, high_slope = price, value, slope
        if high == np.inf:
            price = max(4 * price, size / len(c))
        else:
            price = (high_value - low_value + low_slope * low - high_slope * high) / (
                low_slope - high_slope
            )
            price = min(max(price, low), high)
    return low


@kernel
def group_ranges(demand: Demand, groups: Groups, a: Floats, b: float) -> Ranges:
    """The ranges of w. The row must be scaled to entries of at most 1."""
    n, ranges = len(a), empty_ranges(len(demand.base_weight), len(demand.product))
    c, best, edges = np.zeros(n), np.empty((n + 1, 2)), np.zeros((len(groups.limit) + 1, 2))
    for i in range(len(demand.base_weight)):
        pairs = range(demand.start[i], demand.start[i + 1])
        for sign in (1.0, -1.0):
            size = 0.0
            for p in pairs:
                c[demand.product[p]] = sign * demand.preference[p]
                size += demand.preference[p]
            price = _best_price(groups, c, a, b, size, best, edges)
            most = _take_best(groups, c, a, b, price, best, edges)[0]
            most += margin(n) * (size + price * (n + abs(b))) + ROUNDING * demand.base_weight[i]
            end = demand.base_weight[i] + sign * most
            if_in = ranges.high_in if sign > 0 else ranges.low_in
            if_out = ranges.high_out if sign > 0 else ranges.low_out
            (ranges.high if sign > 0 else ranges.low)[i] = end
            for p in pairs:
                j = demand.product[p]
                reduced, g = c[j] - price * a[j], groups.of_product[j]  # NO_GROUP has edges of 0
                if_in[p] = end - sign * max(edges[g, 0] - reduced, 0.0)
                if_out[p] = end - sign * max(reduced - edges[g, 1], 0.0)
        for p in pairs:
            c[demand.product[p]] = 0.0
    return ranges
