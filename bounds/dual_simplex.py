"""A long-step dual simplex for max c·x over 0 ≤ x ≤ 1 and a few dense rows A x ≤ b.

Only multipliers come out. Any π ≥ 0 gives a valid bound, so rounding or an early stop here can
weaken a bound but never break one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bounds.arrays import Floats
from bounds.by_reference import by_reference
from bounds.jit import fastmath_kernel, noalloc_kernel

FEASIBLE = 1e-9
SMALLEST_PIVOT = 1e-9


@by_reference
class Workspace(NamedTuple):
    """Scratch arrays, reused from one program to the next. Column n + r is the slack of row r."""

    inverse: Floats  # of the basis
    basis: NDArray[np.int64]
    room: Floats  # b − A x over the non-basic products
    side: Floats  # per column: +1 at its lower end, −1 at its upper end, 0 if basic
    reduced: Floats  # per column
    pivot_row: Floats  # per column
    candidate: NDArray[np.int64]
    ratio: Floats  # per candidate


@fastmath_kernel
def workspace(rows: int, products: int) -> Workspace:
    columns = rows + products
    return Workspace(
        np.empty((rows, rows)),
        np.empty(rows, np.int64),
        np.empty(rows),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns),
        np.empty(columns, np.int64),
        np.empty(columns),
    )


@noalloc_kernel
def _start_from_slacks(c: Floats, a: Floats, b: Floats, n: int, work: Workspace) -> None:
    for j in range(n):
        work.reduced[j] = c[j]
        work.side[j] = -1.0 if c[j] > 0 else 1.0
    for r in range(len(b)):
        used = 0.0
        for j in range(n):
            used += a[r, j] if c[j] > 0 else 0.0
        work.room[r], work.basis[r] = b[r] - used, n + r
        work.reduced[n + r] = work.side[n + r] = 0.0
        for k in range(len(b)):
            work.inverse[r, k] = 1.0 if k == r else 0.0


@noalloc_kernel
def _leaving_row(rows: int, n: int, work: Workspace) -> tuple[int, float]:
    """The basic column furthest outside its ends by the steepest-edge measure, and by how much."""
    leaving, excess, best = -1, 0.0, 0.0
    for r in range(rows):
        value, norm = 0.0, 0.0
        for k in range(rows):
            value += work.inverse[r, k] * work.room[k]
            norm += work.inverse[r, k] ** 2
        outside = min(value, 0.0) + (max(value - 1, 0.0) if work.basis[r] < n else 0.0)
        if abs(outside) > FEASIBLE and outside**2 > best * norm:
            leaving, excess, best = r, outside, outside**2 / norm
    return leaving, excess


@noalloc_kernel
def _list_candidates(
    a: Floats, rows: int, n: int, leaving: int, sign: float, work: Workspace
) -> int:
    """Fill the pivot row, and list the columns whose move would repair the leaving row."""
    alpha = work.pivot_row
    for j in range(n):
        alpha[j] = 0.0
    for r in range(rows):
        factor = alpha[n + r] = sign * work.inverse[leaving, r]
        if factor != 0:
            for j in range(n):
                alpha[j] += factor * a[r, j]
    count = 0
    for j in range(n + rows):
        work.candidate[count], work.ratio[count] = j, abs(work.reduced[j] / alpha[j])
        count += work.side[j] * alpha[j] > SMALLEST_PIVOT
    return count


@noalloc_kernel
def _long_step(count: int, n: int, excess: float, work: Workspace) -> tuple[int, float]:
    """Pass breakpoints in order until they would repair more than `excess`: a weighted select.

    Returns the position of the entering candidate, with those to flip before it, and the excess
    left. If all of them together are not enough, the position is `count`.
    """
    candidate, ratio = work.candidate, work.ratio
    low, high = 0, count
    while low < high:
        pivot = ratio[(low + high) // 2]
        below, at, above, repaired = low, low, high, 0.0
        while at < above:
            here, j = ratio[at], candidate[at]
            if here == pivot:
                at += 1
                continue
            if here < pivot:
                repaired += abs(work.pivot_row[j]) if j < n else np.inf
                other = below
            else:
                above -= 1
                other = above
            ratio[at], candidate[at] = ratio[other], candidate[other]
            ratio[other], candidate[other] = here, j
            if here < pivot:
                below += 1
                at += 1
        if repaired >= excess:
            high = below
            continue
        excess -= repaired
        for k in range(below, above):
            if candidate[k] >= n or abs(work.pivot_row[candidate[k]]) >= excess:
                return k, excess
            excess -= abs(work.pivot_row[candidate[k]])
        if above == low:  # only NaN makes no progress
            break
        low = above
    return count, excess


@noalloc_kernel
def _move(a: Floats, rows: int, j: int, by: float, work: Workspace) -> None:
    for r in range(rows):
        work.room[r] -= by * a[r, j]


@noalloc_kernel
def _exchange(a: Floats, rows: int, n: int, leaving: int, j: int, work: Workspace) -> None:
    """Update the inverse as column j takes the place `leaving` in the basis."""
    inverse, column = work.inverse, work.ratio
    for r in range(rows):
        column[r] = inverse[r, j - n] if j >= n else 0.0
        for k in range(rows if j < n else 0):
            column[r] += inverse[r, k] * a[k, j]
    for k in range(rows):
        inverse[leaving, k] /= column[leaving]
    for r in range(rows):
        if r != leaving:
            for k in range(rows):
                inverse[r, k] -= column[r] * inverse[leaving, k]
    work.basis[leaving], work.side[j] = j, 0.0


@noalloc_kernel
def find_multipliers(c: Floats, a: Floats, b: Floats, n: int, work: Workspace, pi: Floats) -> None:
    """Write the rows' multipliers to `pi`. Only the first n columns of c and a are read.

    If the rows cannot be met, the multipliers give a bound under every value of c·x.
    """
    rows = len(b)
    _start_from_slacks(c, a, b, n, work)
    for _ in range(10 + 4 * rows):
        leaving, excess = _leaving_row(rows, n, work)
        if leaving < 0:
            break
        count = _list_candidates(a, rows, n, leaving, np.sign(excess), work)
        entering, left = _long_step(count, n, abs(excess), work)
        if entering < count:
            step = work.ratio[entering]
        else:
            step = 0.0
            for k in range(count):
                step = max(step, work.ratio[k])
            for j in range(n if left > FEASIBLE else 0):
                step += 2 * abs(c[j]) / left
        for j in range(n + rows):
            work.reduced[j] += step * work.pivot_row[j]
        if entering == count:
            break
        for k in range(entering):
            j = work.candidate[k]
            _move(a, rows, j, work.side[j], work)
            work.side[j] = -work.side[j]
        j, leaver = work.candidate[entering], work.basis[leaving]
        if work.side[j] < 0:
            _move(a, rows, j, -1.0, work)
        if excess > 0:
            _move(a, rows, leaver, 1.0, work)
        work.side[leaver] = -np.sign(excess)
        _exchange(a, rows, n, leaving, j, work)
    for r in range(rows):
        pi[r] = -work.reduced[n + r] if -np.inf < work.reduced[n + r] < 0 else 0.0
