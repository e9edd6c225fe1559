"""The levels of a dive on the marginal bound. Each has fixings of its own."""

from typing import Any, NamedTuple

import numpy as np

from bounds.arrays import FREE, IN, OUT, Demand, Fixings, Flags, Floats, Indices, Rows
from bounds.by_reference import by_reference
from bounds.jit import kernel, noalloc_kernel
from bounds.marginal.marginals import Marginals, marginal_bounds
from bounds.marginal.score import marginal_score
from bounds.phases import BRANCHING, LEAF, WARMING
from bounds.rows import free_moves, propagate

LEVEL = np.dtype([("bound", "f8"), ("product", "i8")])  # the one that the next level has put in
_score = noalloc_kernel(marginal_score)


@by_reference
class Arrays(NamedTuple):
    demand: Demand
    fixed_cost: Floats
    order: Indices  # as `revenue_order` gives it
    rows: Rows  # all that propagate
    exact_rows: Rows  # the instance's own, for marginal fixing
    fixes_by_marginals: bool
    counters: Any
    levels: Any  # records of the type LEVEL
    # Levels × products:
    fixings: Fixings
    unsettled: Flags  # those whose marginal revenue could still fix them, or close the level


@kernel
def _fix(arrays: Arrays, level: int, found: Marginals, cutoff: float) -> int:
    """Returns how many products were fixed, or -1 if that closes the level."""
    fixings, unsettled, count = arrays.fixings[level], arrays.unsettled[level], 0
    may_add, may_drop = free_moves(arrays.exact_rows, fixings)
    for j in range(len(fixings)):
        goes_in = arrays.fixes_by_marginals and may_add[j] and found.least[j] > 0
        goes_out = arrays.fixes_by_marginals and may_drop[j] and found.most[j] < 0
        unsettled[j] &= not (goes_in or goes_out)
        if fixings[j] == FREE and arrays.counters[0].is_fixing:
            goes_in |= found.bound_out[j] <= cutoff
            goes_out |= found.bound_in[j] <= cutoff
        if (goes_in and (goes_out or fixings[j] == OUT)) or (goes_out and fixings[j] == IN):
            return -1
        if fixings[j] == FREE and (goes_in or goes_out):
            fixings[j], count = IN if goes_in else OUT, count + 1
    return count


@noalloc_kernel
def _branching_product(fixings: Fixings, found: Marginals) -> int:
    """Or -1 if none is free."""
    best, best_score = -1, -np.inf
    for j in range(len(fixings)):
        score = _score(max(found.bound - found.bound_in[j], 0.0), found.loss_out[j])
        if fixings[j] == FREE and (best < 0 or score > best_score):
            best, best_score = j, score
    return best


@kernel
def bound(arrays: Arrays, level: int, cutoff: float) -> bool:
    """One pass. The level is WARMING for as long as passes fix products."""
    here, now, fixings = arrays.levels[level], arrays.counters[0], arrays.fixings[level]
    now.work += 20 * (len(arrays.rows.product) + len(fixings))
    if propagate(arrays.rows, fixings) < 0:
        return False
    found = marginal_bounds(
        arrays.demand, arrays.fixed_cost, arrays.order, fixings, arrays.unsettled[level]
    )
    now.work, here.bound = now.work + found.work, min(here.bound, found.bound)
    fixed = -1 if here.bound <= cutoff else _fix(arrays, level, found, cutoff)
    now.phase = WARMING
    if fixed == 0:
        here.product = _branching_product(fixings, found)
        now.phase = BRANCHING if here.product >= 0 else LEAF
    return fixed >= 0


@noalloc_kernel
def push(arrays: Arrays, level: int, cutoff: float) -> bool:
    """Only a leaf is offered."""
    for j in range(arrays.fixings.shape[1]):
        arrays.fixings[level + 1, j] = arrays.fixings[level, j]
        arrays.unsettled[level + 1, j] = arrays.unsettled[level, j]
    arrays.fixings[level + 1, arrays.levels[level].product] = IN
    arrays.levels[level + 1].bound = arrays.levels[level].bound
    return False


@noalloc_kernel
def pop(arrays: Arrays, level: int, cutoff: float) -> None:
    arrays.fixings[level, arrays.levels[level].product] = OUT
