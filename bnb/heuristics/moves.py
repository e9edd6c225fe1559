"""Kernels that build and improve an assortment by adding, dropping and swapping products.

They only propose. Whatever they return is checked against the instance before it counts.
"""

from typing import NamedTuple

import numpy as np

from bnb.heuristics.tuning import MOST_PASSES, SHORTLIST
from bounds.arrays import Flags, Floats, Indices, signed
from bounds.columns import Columns
from bounds.jit import fastmath_kernel, noalloc_kernel
from bounds.sorting import sort_first

NOTICEABLE = 1e-12


class Shelf(NamedTuple):
    """An assortment with the totals that make a move cheap to price."""

    offered: Flags
    attraction: Floats  # w, per class
    earned: Floats  # Σ a x, per class
    revenue: Floats  # earned / attraction
    room: Floats  # limit − A x, per row


@fastmath_kernel
def empty_shelf(c: Columns) -> Shelf:
    offered = np.zeros(len(c.pair_start) - 1, np.bool_)
    revenue = c.base_gain / c.base_weight
    return Shelf(offered, c.base_weight.copy(), c.base_gain.copy(), revenue, c.limit.copy())


@noalloc_kernel
def flip_gain(c: Columns, shelf: Shelf, j: int) -> float:
    sign, total = -1.0 if shelf.offered[j] else 1.0, -c.fixed_cost[j]
    first, count = c.pair_start[j], c.pair_start[j + 1] - c.pair_start[j]
    if count == len(shelf.attraction):  # no look-ups, so it vectorises
        for i in range(len(shelf.attraction)):
            nu = c.preference[first + i]
            attraction = max(shelf.attraction[i] + sign * nu, c.base_weight[i])
            total += (c.gain[first + i] - nu * shelf.revenue[i]) / attraction
    else:
        for p in range(first, c.pair_start[j + 1]):
            i = c.pair_class[p]
            attraction = max(shelf.attraction[i] + sign * c.preference[p], c.base_weight[i])
            total += (c.gain[p] - c.preference[p] * shelf.revenue[i]) / attraction
    return sign * total


@noalloc_kernel
def flip_violation(c: Columns, shelf: Shelf, j: int) -> float:
    """By how much flipping j would raise the rows' total violation."""
    sign, total = -1.0 if shelf.offered[j] else 1.0, 0.0
    for e in range(c.entry_start[j], c.entry_start[j + 1]):
        room = shelf.room[c.entry_row[e]]
        total += min(room, 0.0) - min(room - sign * c.coefficient[e], 0.0)
    return total


@noalloc_kernel
def flip(c: Columns, shelf: Shelf, j: int) -> None:
    sign = -1.0 if shelf.offered[j] else 1.0
    shelf.offered[j] = not shelf.offered[j]
    for p in range(c.pair_start[j], c.pair_start[j + 1]):
        i = c.pair_class[p]
        shelf.attraction[i] = max(shelf.attraction[i] + sign * c.preference[p], c.base_weight[i])
        shelf.earned[i] += sign * c.gain[p]
        shelf.revenue[i] = shelf.earned[i] / shelf.attraction[i]
    for e in range(c.entry_start[j], c.entry_start[j + 1]):
        shelf.room[c.entry_row[e]] -= sign * c.coefficient[e]


@fastmath_kernel
def shelf_of(c: Columns, offered: Flags) -> Shelf:
    """Built afresh, since taking large preferences off again leaves errors behind."""
    shelf = empty_shelf(c)
    for j in range(len(offered)):
        if offered[j]:
            flip(c, shelf, j)
    return shelf


@fastmath_kernel
def _is_better(violation: float, gain: float, noise: float) -> bool:
    """Meeting the rows comes first, and revenue second."""
    return violation < -NOTICEABLE or (violation <= NOTICEABLE and gain > noise)


@fastmath_kernel
def best_prefix(c: Columns, order: Indices) -> Flags:
    """Add the products in `order`, skipping those that do not fit, and stop at the best moment."""
    shelf = empty_shelf(c)
    violation, gain, best = 0.0, 0.0, 0  # the first two are counted from the best moment
    for k in range(len(order)):
        added = flip_violation(c, shelf, signed(order[k]))
        if added <= 0:
            violation += added
            gain += flip_gain(c, shelf, signed(order[k]))
            flip(c, shelf, signed(order[k]))
            if _is_better(violation, gain, 0.0):
                violation, gain, best = 0.0, 0.0, k + 1
    for k in range(best, len(order)):
        shelf.offered[order[k]] = False
    return shelf.offered


@fastmath_kernel
def greedy(c: Columns) -> Flags:
    """Add the product that gains most. Past twenty, add a tenth more between pricings."""
    shelf, size = empty_shelf(c), 0
    loss = np.empty(len(shelf.offered))
    while True:
        for j in range(len(loss)):
            fits = not shelf.offered[j] and flip_violation(c, shelf, j) <= 0
            loss[j] = -flip_gain(c, shelf, j) if fits else 0.0
        before = size
        for _ in range(max(size // 10, 1)):
            j = signed(np.argmin(loss))
            if loss[j] < 0 and flip_violation(c, shelf, j) <= 0 and flip_gain(c, shelf, j) > 0:
                flip(c, shelf, j)
                size += 1
            loss[j] = 0.0
        if size == before:
            return shelf.offered


@noalloc_kernel
def _swap_in(c: Columns, shelf: Shelf, j: int, drops: Indices, noise: float) -> bool:
    """Add j for the best of the first few `drops` that make room for it, if that is better."""
    violation, gain = flip_violation(c, shelf, j), flip_gain(c, shelf, j)
    flip(c, shelf, j)
    best, best_violation, best_gain, tried = -1, 0.0, 0.0, 0
    for position in range(len(drops)):
        k = signed(drops[position])
        if not shelf.offered[k] or k == j:
            continue
        left = violation + flip_violation(c, shelf, k)
        if left <= NOTICEABLE:
            total = gain + flip_gain(c, shelf, k)
            if _is_better(left - best_violation, total - best_gain, noise):
                best, best_violation, best_gain = k, left, total
            tried += 1
            if tried == SHORTLIST:
                break
    flip(c, shelf, best if best >= 0 else j)
    return best >= 0


@fastmath_kernel
def local_search(c: Columns, start: Flags) -> Flags:
    """Add, drop and swap until no move on the shortlists helps."""
    shelf = shelf_of(c, start)
    gain = np.empty(len(start))
    order, drops = np.empty(len(start), np.uint32), np.empty(len(start), np.uint32)
    for j in range(len(start)):
        order[j] = j
    for _ in range(MOST_PASSES):
        noise, moved = 0.0, False
        for i in range(len(shelf.revenue)):
            noise += NOTICEABLE * abs(shelf.revenue[i])
        for j in range(len(start)):
            gain[j] = flip_gain(c, shelf, j)
        sort_first(order, gain, len(order))
        for position in range(len(order)):
            j = signed(order[position])
            violation = flip_violation(c, shelf, j)
            if _is_better(violation, gain[j], noise) and _is_better(
                violation, flip_gain(c, shelf, j), noise
            ):
                flip(c, shelf, j)
                moved = True
        offered, failures = 0, 0
        for position in range(len(order)):
            drops[offered] = order[position]
            offered += shelf.offered[order[position]]
        for position in range(len(order)):
            j = signed(order[position])
            if not shelf.offered[j] and failures < SHORTLIST * (1 + len(c.limit)):
                swapped = _swap_in(c, shelf, j, drops[:offered], noise)
                moved |= swapped
                failures += not swapped
        if not moved:
            break
    return shelf.offered
