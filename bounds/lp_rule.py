"""Conditional bounds on w from a linear program over any rows, the objective cut included.

For multipliers π ≥ 0 and reduced costs r = c − πA, every x in the box with A x ≤ b has

    c·x ≤ π·b + Σ_j max(r_j, 0),

and forcing x_j to the end that r_j does not favour lowers that by |r_j|. So one program for
c = ν_i and one for c = −ν_i give all the conditional ranges of class i.
"""

import numpy as np

from bounds.arrays import Demand, Floats, Ranges, signed
from bounds.dual_simplex import find_multipliers, workspace
from bounds.jit import kernel, noalloc_kernel
from bounds.ranges import empty_ranges
from bounds.rounding import ROUNDING, margin
from bounds.rows import lenient_limits


@noalloc_kernel
def _class_rows(
    demand: Demand, i: int, a: Floats, lenient: Floats, class_a: Floats, class_b: Floats
) -> int:
    """The rows over class i's own products, with the others where each row likes them best.

    That keeps the work in proportion to the pairs. Returns the number of rows that can bind.
    """
    first, n, count = demand.start[i], demand.start[i + 1] - demand.start[i], 0
    for r in range(len(lenient)):
        negative, positive = 0.0, 0.0
        for k in range(n):
            entry = class_a[count, k] = a[r, demand.product[first + k]]
            negative += min(entry, 0.0)
            positive += max(entry, 0.0)
        class_b[count] = lenient[r] + negative
        count += positive > class_b[count]
    return count


@noalloc_kernel
def _dual_bound(c: Floats, a: Floats, b: Floats, n: int, pi: Floats, reduced: Floats) -> float:
    """The bound that π gives, rounded up. Writes the reduced costs."""
    bound, size = 0.0, 0.0
    for k in range(n):
        reduced[k] = c[k]
        size += abs(c[k])
    for r in range(len(b)):
        if pi[r] > 0:
            bound += pi[r] * b[r]
            size += pi[r] * abs(b[r])
            for k in range(n):
                reduced[k] -= pi[r] * a[r, k]
                size += pi[r] * abs(a[r, k])
    for k in range(n):
        bound += max(reduced[k], 0.0)
    return bound + margin(n) * size


@kernel
def lp_ranges(demand: Demand, a: Floats, b: Floats) -> Ranges:
    """The ranges of w over 0 ≤ x ≤ 1 and the dense rows a x ≤ b, scaled to entries near 1."""
    rows, products = a.shape
    ranges = empty_ranges(len(demand.base_weight), len(demand.product))
    lenient = lenient_limits(a, b)
    class_a, class_b, pi = np.empty((rows, products)), np.empty(rows), np.empty(rows)
    c, reduced, work = np.empty(products), np.empty(products), workspace(rows, products)
    for i in range(len(demand.base_weight)):
        first, n = demand.start[i], signed(demand.start[i + 1]) - signed(demand.start[i])
        limits = class_b[: _class_rows(demand, i, a, lenient, class_a, class_b)]

        for k in range(n):
            c[k] = demand.preference[first + k]
        find_multipliers(c, class_a, limits, n, work, pi)
        high = demand.base_weight[i] * (1 + ROUNDING)
        high += _dual_bound(c, class_a, limits, n, pi, reduced)
        ranges.high[i] = high
        for k in range(n):
            ranges.high_in[first + k] = high + min(reduced[k], 0.0)
            ranges.high_out[first + k] = high - max(reduced[k], 0.0)

        for k in range(n):
            c[k] = -c[k]
        find_multipliers(c, class_a, limits, n, work, pi)
        low = demand.base_weight[i] * (1 - ROUNDING)
        low -= _dual_bound(c, class_a, limits, n, pi, reduced)
        ranges.low[i] = low
        for k in range(n):
            ranges.low_in[first + k] = low - min(reduced[k], 0.0)
            ranges.low_out[first + k] = low + max(reduced[k], 0.0)
    return ranges
