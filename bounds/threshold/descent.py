"""Looking for the thresholds with the lowest bound, by primal-dual steps.

The bound is the saddle value of Σ θ_i + Σ H_j(θ) x_j. Each step moves x up its gradient, looking
ahead as Chambolle and Pock's method does, and then θ down its own. A node starts from its parent's
x and θ. Steps see only a working set of products, and may be as inexact as they like: the bound
comes from pricing all the free products afterwards.
"""

import numpy as np

from bounds.arrays import Indices, single
from bounds.jit import noalloc_kernel
from bounds.phases import AFTER_IN
from bounds.sorting import sort_first
from bounds.threshold.pairs import Pairs
from bounds.threshold.projection import project
from bounds.threshold.row_roles import RowRoles
from bounds.threshold.selection import select, settle
from bounds.threshold.stack import Choice, Stack
from bounds.threshold.terms import ONE, TINY, ZERO, positive, prepare, price_products, terms_of
from bounds.threshold.tuning import (
    EXTRA,
    EXTRA_SHARE,
    MISSED,
    MOMENTUM,
    MOST_ROUNDS,
    NEARLY_CLOSED,
    OVERSHOOT,
    OWN_SCALE,
    SHRINKING,
    STEEPEST,
    X_STEP,
)


@noalloc_kernel
def _working_set(stack: Stack, choice: Choice, level: int) -> int:
    """Move the last selection's best products, and those that x uses, to the front. How many?"""
    here, x = stack.levels[level], stack.x[level]
    products = stack.free[level, : here.free]
    count = min(here.reach + EXTRA + int(EXTRA_SHARE * here.free), here.free)
    sort_first(products, choice.reduced, count)
    for k in range(count, here.free):
        if x[products[k]] > 0:
            products[k], products[count] = products[count], products[k]
            count += 1
    return count


@noalloc_kernel
def _scale_classes(pairs: Pairs, stack: Stack, level: int, products: Indices) -> None:
    """A class moves in proportion to its largest gain from one product, and starts at rest."""
    direction, scale = stack.by_class[2], stack.by_class[4]
    for i in range(len(scale)):
        direction[i] = scale[i] = ZERO
    for j in products:
        root_d, _, alone = terms_of(pairs, stack, level, j)
        classes, is_dense = pairs.pair_class[pairs.start[j] :], len(root_d) == len(scale)
        for k in range(len(root_d)):
            i = k if is_dense else classes[k]
            scale[i] += positive(alone[k] - scale[i])  # max() would compile to a slow masked store
        stack.counters[0].work += 0.5 * pairs.work[j]


@noalloc_kernel
def _move_thresholds(
    pairs: Pairs, stack: Stack, level: int, products: Indices, length: float
) -> None:
    """The slope in θ_i is 1 less the rates at which the h_ij fall, weighted by x."""
    root, scale, x, work = stack.root[level], stack.by_class[4], stack.x[level], 0.0
    slope, per_root, direction = stack.by_class[0], stack.by_class[1], stack.by_class[2]
    for i in range(len(root)):
        slope[i], per_root[i] = ONE, ONE / (root[i] + TINY)
    for j in products:
        if x[j] > 0:
            root_d, u, _ = terms_of(pairs, stack, level, j)
            classes, is_dense = pairs.pair_class[pairs.start[j] :], len(root_d) == len(root)
            part = single(x[j])
            for k in range(len(root_d)):
                i = k if is_dense else classes[k]
                rate = u[k] * positive(root_d[k] - root[i]) * per_root[i]
                slope[i] -= part * (rate if rate < ONE else ONE)
            work += pairs.work[j]
    stride = single(length)
    for i in range(len(root)):
        theta = root[i] * root[i]
        direction[i] = (slope[i] if slope[i] > STEEPEST else STEEPEST) + MOMENTUM * direction[i]
        root[i] = np.sqrt(positive(theta - stride * direction[i] * (scale[i] + OWN_SCALE * theta)))
    stack.counters[0].work += work + 5 * len(root)


@noalloc_kernel
def _descend(
    pairs: Pairs,
    roles: RowRoles,
    stack: Stack,
    choice: Choice,
    level: int,
    cutoff: float,
    steps: int,
    length: float,
) -> float:
    """Take the steps, or fewer if they are enough. Returns the working set's own bound."""
    here, now, x, gain = stack.levels[level], stack.counters[0], stack.x[level], stack.gain[level]
    products = stack.free[level, : _working_set(stack, choice, level)]
    point, last_gain = stack.by_product[0], stack.by_product[1]
    if now.phase == AFTER_IN:
        price_products(pairs, stack, level, len(products))
    typical, leading = 1e-300, products[: max(here.reach, 1)]
    for j in leading:
        typical += (abs(gain[j]) + abs(pairs.fixed_cost[j])) / len(leading)
    for j in products:
        last_gain[j] = gain[j]
    _scale_classes(pairs, stack, level, products)
    value, enough = here.value, cutoff - OVERSHOOT * (here.value - cutoff)
    for step in range(steps):
        for j in products:
            point[j] = x[j] + X_STEP / typical * (2 * gain[j] - last_gain[j])
            last_gain[j] = gain[j]
        now.work += project(roles, choice, point, products, here.room, x)
        _move_thresholds(pairs, stack, level, products, length * (1 - SHRINKING * step / steps))
        price_products(pairs, stack, level, len(products))
        now.steps += 1
        if (steps - step) % 2:
            value = select(roles, stack, choice, level, len(products))
            if value <= enough:
                break
    return value


@noalloc_kernel
def improve(
    pairs: Pairs,
    roles: RowRoles,
    stack: Stack,
    choice: Choice,
    level: int,
    cutoff: float,
    steps: int,
    length: float,
) -> bool:
    """After `settle`: look for better thresholds. False if they close the level."""
    here = stack.levels[level]
    if here.terms_end == 0:
        prepare(pairs, stack, level)
    for _ in range(MOST_ROUNDS):
        before = here.value
        hoped = _descend(pairs, roles, stack, choice, level, cutoff, steps, length)
        price_products(pairs, stack, level, here.free)
        if not settle(roles, stack, choice, level, cutoff):
            return False
        was_near = hoped - cutoff <= NEARLY_CLOSED * (before - cutoff)
        if not was_near and here.value - hoped < MISSED * (here.value - cutoff):
            break
    here.outs, here.improved_at = 0, stack.counters[0].work
    return True
