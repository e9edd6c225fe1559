"""The best thresholds, by Frank–Wolfe steps on the dual.

For a fractional x, each θ_i is the root of its own slope. Then x moves towards the selection that
is best at those thresholds. The value at x is a lower limit on the bound, and says when to stop.
A step costs several of those in `descent`, but needs no step length that suits the model.
"""

import numpy as np

from bounds.arrays import Indices, single
from bounds.jit import noalloc_kernel
from bounds.threshold.pairs import Pairs
from bounds.threshold.row_roles import RowRoles
from bounds.threshold.selection import settle
from bounds.threshold.stack import Choice, Stack
from bounds.threshold.terms import ONE, TINY, ZERO, positive, prepare, price_products, terms_of
from bounds.threshold.tuning import FAINTEST_X, MOST_PASSES, NEARLY_FLAT

HALF = single(0.5)


@noalloc_kernel
def _add_rates(pairs: Pairs, stack: Stack, level: int, products: Indices) -> None:
    """Write Σ x_j · (the rate at which h_ij falls), and its derivative in 1 / √θ."""
    root, x, work = stack.root[level], stack.x[level], 0.0
    total, per_root, rise = stack.by_class[0], stack.by_class[1], stack.by_class[2]
    for i in range(len(root)):
        total[i], per_root[i], rise[i] = ZERO, ONE / (root[i] + TINY), TINY
    for j in products:
        if x[j] > 0:
            root_d, u, _ = terms_of(pairs, stack, level, j)
            classes, is_dense = pairs.pair_class[pairs.start[j] :], len(root_d) == len(root)
            part = single(x[j])
            for k in range(len(root_d)):
                i = k if is_dense else classes[k]
                rate = u[k] * positive(root_d[k] - root[i]) * per_root[i]
                total[i] += part * (rate if rate < ONE else ONE)
                rise[i] += part * u[k] * (root_d[k] if (rate > ZERO) & (rate < ONE) else ZERO)
            work += pairs.work[j]
    stack.counters[0].work += 1.5 * work + 8 * len(root)


@noalloc_kernel
def _best_thresholds(
    pairs: Pairs, stack: Stack, level: int, products: Indices, enough: float
) -> float:
    """The rates must add up to 1. They are piecewise linear in 1 / √θ, which suits Newton's method.

    It is kept within a bracket, since a strong preference makes a rate jump. Returns by how much
    the value at x may be too high, which is at most `enough` if the passes allow.
    """
    total, per_root, rise = stack.by_class[0], stack.by_class[1], stack.by_class[2]
    root, low, high, top = (
        stack.root[level],
        stack.by_class[5],
        stack.by_class[6],
        stack.by_class[7],
    )
    for i in range(len(root)):
        low[i], high[i], root[i] = ZERO, top[i], root[i] if root[i] < top[i] else top[i]
    for number in range(MOST_PASSES):
        _add_rates(pairs, stack, level, products)
        error = ZERO
        for i in range(len(root)):
            far = high[i] if total[i] > ONE else low[i]
            error += (total[i] - ONE) * (far * far - root[i] * root[i])
        if error <= enough or number == MOST_PASSES - 1:
            break
        for i in range(len(root)):
            below = root[i] if total[i] > ONE else low[i]
            above = high[i] if total[i] > ONE else root[i]
            newton = ONE / (per_root[i] + (ONE - total[i]) / rise[i])
            is_good = (newton >= below) & (newton <= above) & (rise[i] > TINY)
            is_good &= (number % 4 < 3) | (abs(ONE - total[i]) < NEARLY_FLAT)  # or else it creeps
            low[i], high[i], root[i] = below, above, newton if is_good else HALF * (below + above)
    return error


@noalloc_kernel
def _find_tops(pairs: Pairs, stack: Stack, level: int, products: Indices) -> None:
    """No √θ need be over the largest √d."""
    top = stack.by_class[7]
    for i in range(len(top)):
        top[i] = ZERO
    for j in products:
        root_d = terms_of(pairs, stack, level, j)[0]
        classes, is_dense = pairs.pair_class[pairs.start[j] :], len(root_d) == len(top)
        for k in range(len(root_d)):
            i = k if is_dense else classes[k]
            top[i] += positive(root_d[k] - top[i])
        stack.counters[0].work += 0.5 * pairs.work[j]


@noalloc_kernel
def converge(
    pairs: Pairs,
    roles: RowRoles,
    stack: Stack,
    choice: Choice,
    level: int,
    cutoff: float,
    first: int,
    last: int,
    share: float,
    tolerance: float,
) -> int:
    """After `settle`: take the steps with these numbers. Returns the next one's, or -1 if closed.

    It ends early, and returns 0, once the bound can fall by no more than the `share` of its gap,
    nor by more than the `tolerance`.
    """
    here, x, gain = stack.levels[level], stack.x[level], stack.gain[level]
    root, best_root, best, lowest = stack.root[level], stack.by_class[3], here.value, -np.inf
    if here.terms_end == 0:
        prepare(pairs, stack, level)
    _find_tops(pairs, stack, level, stack.free[level, : here.free])
    for i in range(len(root)):
        best_root[i] = root[i]
    for step in range(first, last):
        wanted = min(share * (best - cutoff), tolerance)
        enough = 0.3 * max(wanted, 0.3 * min(best - lowest, best - cutoff, 0.02 * abs(best)))
        error = _best_thresholds(pairs, stack, level, stack.free[level, : here.free], enough)
        price_products(pairs, stack, level, here.free)
        at_x = here.constant - error
        for j in stack.free[level, : here.free]:
            at_x += gain[j] * x[j]
        if not settle(roles, stack, choice, level, cutoff):
            return -1
        for i in range(len(root) if here.value < best else 0):
            best_root[i] = root[i]
        # The first x comes from rough steps, and may break rows: it is then no lower limit.
        best, lowest = min(best, here.value), max(lowest, at_x) if step > first + 1 else at_x
        if best - lowest <= wanted:
            last = 0
            break
        for j in stack.free[level, : here.free]:
            x[j] += (choice.is_taken[j] - x[j]) * 2 / (step + 2)
            x[j] = x[j] if x[j] > FAINTEST_X else 0.0
    if here.value > best:
        for i in range(len(root)):
            root[i] = best_root[i]
        price_products(pairs, stack, level, here.free)
        if not settle(roles, stack, choice, level, cutoff):
            return -1
    return last
