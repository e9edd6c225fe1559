"""Maximising Σ H_j x_j over the rows, and the products that this rules out.

A limit on the count and disjoint groups form a matroid, on which the greedy choice is exact.
Other rows are moved into the objective at the prices of a linear program, and any prices are valid.
"""

from typing import Any

import numpy as np

from bounds.arrays import Floats, Indices, signed
from bounds.dual_simplex import find_multipliers
from bounds.jit import noalloc_kernel
from bounds.rounding import PER_TERM, ROUNDING
from bounds.sorting import sort_first
from bounds.threshold.row_roles import NO_ROW, RowRoles
from bounds.threshold.stack import NO_PRODUCT, Choice, Stack
from bounds.threshold.tuning import PRICE_TOLERANCE, PRICE_TRIES


@noalloc_kernel
def _group_is_full(roles: RowRoles, choice: Choice, j: int) -> bool:
    group = roles.group[j]
    return group != NO_ROW and choice.taken[group] + 1 > choice.room[group]


@noalloc_kernel
def _greedy(roles: RowRoles, choice: Choice, products: Indices, room: int, here: Any) -> float:
    """The most that `room` reduced gains add up to. Notes in the level where the choice ended."""
    reduced, wanted, total, is_done = choice.reduced, max(here.reach, room) + 1, 0.0, False
    while not is_done:
        sort_first(products, reduced, wanted)
        for j in products:
            choice.is_taken[j] = False
            if roles.group[j] != NO_ROW:
                choice.taken[roles.group[j]] = 0.0
        total, count, here.reach, here.weakest, here.next_best = 0.0, 0, 0, 0.0, 0.0
        for j in products[:wanted]:
            is_done = count == room or reduced[j] <= 0
            if is_done or _group_is_full(roles, choice, j):
                here.next_best = max(here.next_best, reduced[j])
                if is_done:
                    break
            else:
                total, count, choice.is_taken[j] = total + reduced[j], count + 1, True
                here.weakest = reduced[j] if count == room else 0.0
                if roles.group[j] != NO_ROW:
                    choice.taken[roles.group[j]] += 1
                    choice.last_taken[roles.group[j]] = reduced[j]
            here.reach += 1
        is_done, wanted = is_done or wanted >= len(products), 2 * wanted
    return total


@noalloc_kernel
def _reduce(roles: RowRoles, choice: Choice, products: Indices, gain: Floats) -> float:
    """Write the reduced gains, and return what the priced rows' room is worth, rounded up."""
    worth, size = 0.0, 0.0
    for j in products:
        choice.reduced[j] = gain[j]
    for k in range(len(roles.priced_rows)):
        price, room = choice.prices[k], choice.room[roles.priced_rows[k]]
        worth, size = worth + price * room, size + price * (abs(room) + len(products))
        for j in products:
            choice.reduced[j] -= price * roles.priced[k, j]
    return worth + (ROUNDING + PER_TERM * len(products)) * size


@noalloc_kernel
def _price_rows(
    roles: RowRoles, choice: Choice, products: Indices, gain: Floats, here: Any
) -> None:
    """Solve the LP of the priced rows and the count for their prices.

    Of a group it sees only those that were best at the last prices.
    """
    count, last = 0, len(roles.priced_rows)
    if roles.has_groups:
        _reduce(roles, choice, products, gain)
        _greedy(roles, choice, products, len(products), here)
    for j in products:
        if choice.is_taken[j] or not _group_is_full(roles, choice, j):
            choice.lp_gain[count] = gain[j]
            for k in range(last):
                choice.lp_rows[k, count] = roles.priced[k, j]
            choice.lp_rows[last, count] = 1.0
            count += 1
    for k in range(last):
        choice.lp_room[k] = choice.room[roles.priced_rows[k]]
    choice.lp_room[last] = here.room
    find_multipliers(
        choice.lp_gain, choice.lp_rows, choice.lp_room, count, choice.simplex, choice.prices
    )


@noalloc_kernel
def _along(
    roles: RowRoles, choice: Choice, products: Indices, gain: Floats, here: Any, share: float
) -> tuple[float, float]:
    """The selection's value and its slope, this share of the way from the old prices to the new."""
    old, new, slope = choice.old_prices, choice.new_prices, 0.0
    for k in range(len(roles.priced_rows)):
        choice.prices[k] = max(old[k] + share * (new[k] - old[k]), 0.0)
    value = _reduce(roles, choice, products, gain) + _greedy(
        roles, choice, products, here.room, here
    )
    for k in range(len(roles.priced_rows)):
        left = choice.room[roles.priced_rows[k]]
        for j in products[: here.reach]:
            left -= roles.priced[k, j] * choice.is_taken[j]
        slope += left * (new[k] - old[k])
    return value, slope


@noalloc_kernel
def _search_prices(
    roles: RowRoles, choice: Choice, products: Indices, gain: Floats, here: Any
) -> int:
    """With groups, the LP's prices overshoot. Kelley's method finds the best on the way to them.

    Returns how many selections that took.
    """
    for k in range(len(roles.priced_rows)):
        choice.old_prices[k] = choice.prices[k]
    _price_rows(roles, choice, products, gain, here)
    change = 0.0
    for k in range(len(roles.priced_rows)):
        choice.new_prices[k] = choice.prices[k]
        change += abs(choice.new_prices[k] - choice.old_prices[k])
    if change == 0:
        return 0
    near, far, best, tries = 0.0, 1.0, 0.0, 1
    near_value, near_slope = _along(roles, choice, products, gain, here, near)
    least, far_value, far_slope, share = near_value, 0.0, 0.0, 1.0
    while near_slope < 0 and tries < PRICE_TRIES:
        (value, slope), tries = _along(roles, choice, products, gain, here, share), tries + 1
        best, least = (share, value) if value < least else (best, least)
        if slope > 0:
            far, far_value, far_slope = share, value, slope
        else:
            near, near_value, near_slope = share, value, slope
        if near == far:
            break
        share = far_value - near_value + near_slope * near - far_slope * far
        share = min(max(share / (near_slope - far_slope), near), far)
        if least - near_value - near_slope * (share - near) <= PRICE_TOLERANCE * abs(least):
            break
    for k in range(len(roles.priced_rows)):
        old = choice.old_prices[k]
        choice.prices[k] = max(old + best * (choice.new_prices[k] - old), 0.0)
    return tries


@noalloc_kernel
def select(roles: RowRoles, stack: Stack, choice: Choice, level: int, count: int) -> float:
    """The bound, if only the first `count` free products could be added."""
    here, products, gain = stack.levels[level], stack.free[level, :count], stack.gain[level]
    if len(roles.priced) and roles.has_groups:
        stack.counters[0].work += 60 * count * _search_prices(roles, choice, products, gain, here)
    elif len(roles.priced):
        _price_rows(roles, choice, products, gain, here)
    worth = _reduce(roles, choice, products, gain)
    total = _greedy(roles, choice, products, here.room, here)
    stack.counters[0].work += 600 + count * (50 + 200 * len(roles.priced) + 40 * roles.has_groups)
    return here.constant + worth + total * (1 + ROUNDING + PER_TERM * count)


@noalloc_kernel
def fix_by_reduced_gain(
    roles: RowRoles, stack: Stack, choice: Choice, level: int, gap: float
) -> None:
    """After `select` on all: drop what costs `gap` to put in, and note what costs that to leave."""
    here, products, reduced = stack.levels[level], stack.free[level], choice.reduced
    if reduced[products[0]] - here.next_best >= gap:
        here.forced = products[0]
    kept = 0
    for k in range(here.free):
        j, displaced = products[k], here.weakest
        if _group_is_full(roles, choice, j):
            displaced = choice.last_taken[roles.group[j]]
        products[kept] = j
        kept += displaced - reduced[j] < gap
    here.free = kept


@noalloc_kernel
def propagate(roles: RowRoles, stack: Stack, choice: Choice, level: int) -> bool:
    """Drop the products that no longer fit, and note one that a row needs. False if none can do."""
    here, products = stack.levels[level], stack.free[level]
    room, relief = choice.room, choice.relief
    here.forced = NO_PRODUCT
    if len(roles.signed_rows):
        for r in roles.signed_rows:
            relief[r] = 0.0
        for j in products[: here.free]:
            for e in range(roles.start[j], roles.start[j + 1]):
                relief[roles.row[e]] -= min(roles.coefficient[e], 0.0)
        for r in roles.signed_rows:
            if room[r] + relief[r] < 0:
                return False
    kept = 0
    for k in range(here.free):
        j, fits, is_needed = products[k], True, False
        for e in range(roles.start[j], roles.start[j + 1]):
            slack = room[roles.row[e]] + relief[roles.row[e]]
            fits &= roles.coefficient[e] <= slack
            is_needed |= -roles.coefficient[e] > slack
        if is_needed:
            if not fits:
                return False
            here.forced = j
        products[kept] = j
        kept += fits
    here.free = here.room = kept
    for r in roles.covering_rows:
        smallest = 1.0
        for k in range(len(roles.priced_rows)):
            if roles.priced_rows[k] == r:
                for j in products[:kept]:
                    smallest = min(smallest, roles.priced[k, j])
        here.room = signed(min(np.floor(room[r] / smallest * (1 + ROUNDING)), here.room))
    stack.counters[0].work += 400 + 30 * kept
    return True


@noalloc_kernel
def settle(roles: RowRoles, stack: Stack, choice: Choice, level: int, cutoff: float) -> bool:
    """Bound the level by the gains that it holds, and fix products. False if that closes it."""
    here = stack.levels[level]
    here.value = select(roles, stack, choice, level, here.free)
    here.bound = min(here.bound, here.value)
    if here.bound <= cutoff:
        return False
    if stack.counters[0].is_fixing:
        fix_by_reduced_gain(roles, stack, choice, level, here.value - cutoff)
    return True
