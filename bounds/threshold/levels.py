"""The levels of a dive on the threshold bound."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import FREE, IN, Fixings, Singles, single
from bounds.by_reference import by_reference
from bounds.jit import noalloc_kernel
from bounds.phases import AFTER_IN, AFTER_OUT, BRANCHING, WARMING
from bounds.rounding import PER_TERM, ROUNDING
from bounds.threshold.branching import branching_product
from bounds.threshold.descent import improve
from bounds.threshold.pairs import Pairs
from bounds.threshold.row_roles import RowRoles
from bounds.threshold.selection import propagate, settle
from bounds.threshold.stack import Choice, Stack
from bounds.threshold.terms import positive, prepare, price_products, scan_products
from bounds.threshold.tuning import (
    COLD_LENGTH,
    COLD_ROUNDS,
    COLD_STEPS,
    DRIFT_KEPT,
    IN_LENGTH,
    IN_STEPS,
    OUT_LENGTH,
    OUT_STEPS,
    OUT_STEPS_AT_LEVEL_0,
    OUTS_BETWEEN,
    PASSES_BETWEEN,
)


@by_reference
class Arrays(NamedTuple):
    pairs: Pairs
    roles: RowRoles
    stack: Stack
    choice: Choice


@noalloc_kernel
def _add_product(
    pairs: Pairs, roles: RowRoles, stack: Stack, choice: Choice, level: int, j: int
) -> None:
    attraction, earned = stack.attraction[level], stack.earned[level]
    first, last = pairs.start[j], pairs.start[j + 1]
    nu, price = pairs.preference[first:last], pairs.price[first:last]
    classes, is_dense = pairs.pair_class[first:last], len(nu) == len(attraction)
    for k in range(len(nu)):
        i = k if is_dense else classes[k]
        total = attraction[i] + nu[k]
        earned[i], attraction[i] = (earned[i] * attraction[i] + nu[k] * price[k]) / total, total
    stack.levels[level].magnitude += pairs.magnitude[j]
    stack.levels[level].paid += pairs.fixed_cost[j]
    for e in range(roles.start[j], roles.start[j + 1]):
        choice.room_before[e] = choice.room[roles.row[e]]
        choice.room[roles.row[e]] -= roles.coefficient[e]


@noalloc_kernel
def _sum_revenue(pairs: Pairs, stack: Stack, level: int) -> None:
    here, earned, total = stack.levels[level], stack.earned[level], 0.0
    for i in range(len(earned)):
        total += earned[i]
    share = ROUNDING + PER_TERM * (len(earned) + 4 * len(pairs.work))
    here.revenue = total - here.paid + share * here.magnitude


@noalloc_kernel
def load(
    pairs: Pairs,
    roles: RowRoles,
    stack: Stack,
    choice: Choice,
    fixings: Fixings,
    target: Singles,
    x: Singles,
    stride: float,
) -> None:
    """Make a node level 0, with thresholds that bring each R_i + θ_i to its `target`."""
    here, now = stack.levels[0], stack.counters[0]
    for i in range(pairs.classes):
        stack.attraction[0, i], stack.earned[0, i] = 1.0, 0.0
    for r in range(len(roles.limit)):
        choice.room[r], choice.multiplier[r] = roles.limit[r], 0.0
    for k in range(len(choice.prices)):
        choice.prices[k] = 0.0
    now.level, now.deepest, now.phase, is_cold = 0, 0, AFTER_IN, len(target) == 0
    now.stride = stride
    now.cold_rounds, now.nodes, now.steps, now.work = COLD_ROUNDS * is_cold, 0, 0, 0.0
    here.paid, here.magnitude, here.free, here.reach, here.bound = 0.0, 0.0, 0, 0, np.inf
    for j in range(len(fixings)):
        if fixings[j] == IN:
            _add_product(pairs, roles, stack, choice, now.level, j)
        elif fixings[j] == FREE:
            stack.free[0, here.free], stack.x[0, j] = j, 0.0 if is_cold else x[j]
            here.free += 1
    _sum_revenue(pairs, stack, now.level)
    for i in range(pairs.classes):
        stack.root[0, i] = (
            np.sqrt(max(target[i] - stack.earned[0, i], 0.0)) if i < len(target) else 0.0
        )


@noalloc_kernel
def _push(pairs: Pairs, roles: RowRoles, stack: Stack, choice: Choice, level: int, j: int) -> None:
    """Open the next level with j in. This level keeps the rest of its node, with j out."""
    here, child, kept = stack.levels[level], stack.levels[level + 1], 0
    for k in range(here.free):
        other = stack.free[level, k]
        stack.free[level, kept] = stack.free[level + 1, kept] = other
        stack.gain[level + 1, other] = stack.gain[level, other]
        stack.x[level + 1, other] = stack.x[level, other]
        kept += other != j
    here.product, here.free = j, kept
    child.free, child.reach, child.magnitude = kept, here.reach, here.magnitude
    child.paid = here.paid
    child.constant, child.bound = here.constant + stack.gain[level, j], here.bound
    earned, earned_before = stack.earned[level + 1], stack.earned[level]
    attraction, attraction_before = stack.attraction[level + 1], stack.attraction[level]
    for i in range(len(earned)):
        attraction[i], earned[i] = attraction_before[i], earned_before[i]
    _add_product(pairs, roles, stack, choice, level + 1, j)
    _sum_revenue(pairs, stack, level + 1)
    root, root_before, drift = stack.root[level + 1], stack.root[level], stack.drift[level + 1]
    if level == stack.counters[0].deepest:
        stack.counters[0].deepest += 1
        for i in range(len(drift)):
            drift[i] = 0.0
    for i in range(len(earned)):
        rise = positive(single(earned[i] - earned_before[i]))
        root[i] = np.sqrt(positive(root_before[i] * root_before[i] - rise + drift[i]))
    stack.counters[0].work += 15 * len(earned) + 15 * kept


@noalloc_kernel
def _beats(roles: RowRoles, stack: Stack, choice: Choice, level: int, cutoff: float) -> bool:
    """Whether the products that are in may be a better assortment by themselves."""
    beats = stack.levels[level].revenue > cutoff
    for r in roles.signed_rows:
        beats &= choice.room[r] >= 0
    return beats


@noalloc_kernel
def _bound(
    pairs: Pairs, roles: RowRoles, stack: Stack, choice: Choice, level: int, cutoff: float
) -> bool:
    """Bound the top level, after a product has gone in or out. False if that closes it."""
    here, now = stack.levels[level], stack.counters[0]
    if not propagate(roles, stack, choice, level) or here.free == 0:
        return False
    # The last gains still hold, and drop many products before any pair is looked at.
    if (level or now.phase != AFTER_IN) and not settle(roles, stack, choice, level, cutoff):
        return False
    steps, length = IN_STEPS, IN_LENGTH
    if now.phase == WARMING:
        steps, length = COLD_STEPS, COLD_LENGTH
    elif now.phase == AFTER_OUT:
        here.outs += 1
        passes = (now.work - here.improved_at) / (here.free * pairs.work[stack.free[level, 0]] + 1)
        is_due = here.outs >= OUTS_BETWEEN or passes > PASSES_BETWEEN
        if here.room == 1 or not is_due:
            return True
        steps, length = OUT_STEPS if level else OUT_STEPS_AT_LEVEL_0, OUT_LENGTH
    elif here.room == 1 and pairs.is_narrow:
        scan_products(pairs, stack, level)
        return settle(roles, stack, choice, level, cutoff)
    else:
        prepare(pairs, stack, level)
        if level == 0:
            price_products(pairs, stack, level, here.free)
            if not settle(roles, stack, choice, level, cutoff):
                return False
            if now.cold_rounds:
                return True
    root, start, drift = stack.root[level], stack.by_class[3], stack.drift[level]
    for i in range(len(root)):
        start[i] = root[i] * root[i]
    is_open = improve(pairs, roles, stack, choice, level, cutoff, steps, length * now.stride)
    for i in range(len(root) if level and now.phase == AFTER_IN else 0):
        drift[i] = DRIFT_KEPT * (drift[i] + root[i] * root[i] - start[i])
    return is_open


@noalloc_kernel
def bound(arrays: Arrays, level: int, cutoff: float) -> bool:
    pairs, roles, stack, choice = arrays.pairs, arrays.roles, arrays.stack, arrays.choice
    here, now = stack.levels[level], stack.counters[0]
    if not _bound(pairs, roles, stack, choice, level, cutoff) or here.free == 0:
        return False
    now.cold_rounds -= now.phase == WARMING
    now.cold_rounds *= here.room > 1
    now.phase = WARMING if now.cold_rounds else BRANCHING
    return True


@noalloc_kernel
def push(arrays: Arrays, level: int, cutoff: float) -> bool:
    pairs, roles, stack, choice = arrays.pairs, arrays.roles, arrays.stack, arrays.choice
    _push(pairs, roles, stack, choice, level, branching_product(pairs, stack, level))
    return _beats(roles, stack, choice, level + 1, cutoff)


@noalloc_kernel
def pop(arrays: Arrays, level: int, cutoff: float) -> None:
    """`push` has taken the product off the level's list already."""
    roles, choice, j = arrays.roles, arrays.choice, arrays.stack.levels[level].product
    for e in range(roles.start[j], roles.start[j + 1]):
        choice.room[roles.row[e]] = choice.room_before[e]
