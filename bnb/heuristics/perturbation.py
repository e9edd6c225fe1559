"""Iterated local search: drop a few products at random, refill, and exchange until nothing helps.

Unlike `moves.local_search`, an exchange prices every product *after* the drop. Where classes are
nearly rankings, a product's best replacement adds almost nothing until it has gone.
"""

import numpy as np

from bnb.heuristics.moves import NOTICEABLE, Shelf, flip, flip_gain, flip_violation, shelf_of
from bnb.heuristics.tuning import (
    FULL_SCAN_EVERY,
    MOST_DROPPED,
    NOTED_PER_SCAN,
    PAIR_WORK,
    PRODUCT_WORK,
    TOLERATED,
)
from bounds.arrays import Flags, Floats, Indices, signed
from bounds.columns import Columns
from bounds.jit import fastmath_kernel, noalloc_kernel


@noalloc_kernel
def _random(state: Floats, below: int) -> int:
    """Lehmer's generator. Numba's own is shared with the user's code."""
    state[0] = state[0] * 48271 % 2147483647
    return int(state[0]) % below


@noalloc_kernel
def _add_best(c: Columns, shelf: Shelf, barred: int, notes: Floats, state: Floats) -> int:
    """Add the product that gains most, or that the rows need. Returns it, or -1."""
    is_full, best, best_gain = _random(state, FULL_SCAN_EVERY) == 0 or state[2] > 0, -1, 0.0
    gain, is_noted = notes[0], notes[1]
    for j in range(len(gain)):
        gain[j] = -np.inf
        if (is_full or is_noted[j]) and not shelf.offered[j] and j != barred:
            violation = flip_violation(c, shelf, j)
            state[1] += PRODUCT_WORK
            if violation <= 0:
                gain[j] = flip_gain(c, shelf, j)
                state[1] += PAIR_WORK * (c.pair_start[j + 1] - c.pair_start[j])
                merit = gain[j] - 1e200 * violation if violation < -NOTICEABLE else gain[j]
                best, best_gain = (j, merit) if merit > best_gain else (best, best_gain)
    for _ in range(NOTED_PER_SCAN if is_full and best >= 0 else 0):
        top = 0
        for j in range(len(gain)):
            top = j if gain[j] > gain[top] else top
        is_noted[top], gain[top] = 1.0, -np.inf
    state[1], state[2] = state[1] + 10 * len(gain), state[2] - 1
    if best >= 0:
        flip(c, shelf, best)
    return best


@noalloc_kernel
def _list_offered(shelf: Shelf, members: Indices) -> int:
    count = 0
    for j in range(len(members)):
        members[count] = j
        count += shelf.offered[j]
    return count


@noalloc_kernel
def _value(c: Columns, shelf: Shelf) -> float:
    total = 0.0
    for j in range(len(c.fixed_cost)):
        total -= c.fixed_cost[j] * shelf.offered[j]
    for revenue in shelf.revenue:
        total += revenue
    for room in shelf.room:
        total = total if room >= 0 else -np.inf
    return total


@fastmath_kernel
def iterated_search(c: Columns, start: Flags, work: float, seed: int) -> Flags:
    """The best assortment that this much work reaches from `start`."""
    notes, members = np.zeros((2, len(start))), np.empty(len(start), np.uint32)
    state = np.zeros(3)  # the random number, the work done, and full scans that are owed
    state[0], state[2] = 1 + seed % 2147483646, start.sum() + MOST_DROPPED
    current = best = start
    best_value, rounds = _value(c, shelf_of(c, start)), 0
    while state[1] < work and len(start):
        shelf, barred = shelf_of(c, current), -1
        for _ in range(1 + _random(state, MOST_DROPPED) if rounds else 0):
            count = _list_offered(shelf, members)
            if count:
                barred = signed(members[_random(state, count)])
                flip(c, shelf, barred)
        while _add_best(c, shelf, barred, notes, state) >= 0 and state[1] < work:
            pass
        at, unchanged = _random(state, len(start)), 0
        while unchanged < _list_offered(shelf, members) and state[1] < work:
            at, before = at + 1, _value(c, shelf)
            j = signed(members[at % shelf.offered.sum()])
            flip(c, shelf, j)
            notes[1, j] = 1.0
            _add_best(c, shelf, signed(-1), notes, state)
            unchanged = 0 if _value(c, shelf) > before + NOTICEABLE * abs(before) else unchanged + 1
        value, rounds = _value(c, shelf), rounds + 1
        state[1] += 5000 + 10 * len(shelf.attraction) * shelf.offered.sum()
        if value > best_value:
            best, best_value = shelf.offered, value
        if not value < best_value - TOLERATED * abs(best_value):
            current = shelf.offered
    return best
