"""The levels of a dive on the smooth CONIC bound. Each has fixings, an x and prices of its own.

`bound`, `push` and `pop` are the three kernels that `bounds/dive.py` asks of a bound.
"""

from typing import Any, NamedTuple

import numpy as np

from bounds.arrays import FREE, IN, OUT, Fixings, Floats, Rows
from bounds.by_reference import by_reference
from bounds.columns import Columns
from bounds.jit import kernel, noalloc_kernel
from bounds.phases import BRANCHING, LEAF, WARMING
from bounds.rows import propagate
from bounds.smooth import tuning
from bounds.smooth.descent import evaluate, set_curvatures, step, tangent_bound
from bounds.smooth.projection import project, set_charges
from bounds.smooth.score import cone_gap
from bounds.smooth.workspace import Workspace, load_products, load_rows

LEVEL = np.dtype(
    [
        ("bound", "f8"),
        ("product", "i8"),  # the one that the next level has put in
        ("steps", "i8"),  # since its fixings last changed by a branching
        ("idle_calls", "i8"),  # in a row, that have hardly lowered the bound
        ("is_exact", "?"),  # whether the relaxation's own value is wanted, even under the cutoff
    ],
    align=True,
)
_score = noalloc_kernel(cone_gap)


@by_reference
class Arrays(NamedTuple):
    """All that the kernels read and write."""

    columns: Columns
    revenue: Floats  # ρ, for each pair in the order of the columns
    scale: float  # Σ_i max_j |ρ_ij| and the sizes of all fixed costs
    rows: Rows
    is_static: bool  # whether fixings only bound x: nothing is propagated, and ρ̄ stays the root's
    space: Workspace
    counters: Any
    levels: Any  # records of the type LEVEL
    fixings: Fixings  # levels × products
    x: Floats  # levels × products
    prices: Floats  # levels × rows


@noalloc_kernel
def _descend(arrays: Arrays, level: int, cutoff: float) -> tuple[float, bool]:
    """Take some steps. Return the best bound, whose reduced costs are kept, and whether to stop."""
    space, columns, here = arrays.space, arrays.columns, arrays.levels[level]
    count, best, length, moved = space.sizes[0].products, np.inf, 1.0, 1.0
    allowed = tuning.EXACT_VIOLATION if here.is_exact else tuning.ROUGH_VIOLATION
    set_charges(space)
    for number in range(tuning.STEPS_PER_CALL):
        value = evaluate(space, columns)
        if number == 0:
            set_curvatures(space, columns)
        for k in range(count):
            space.stride[k] = length / space.curvature[k]
        project(space, max(tuning.SWEEP_SHARE * min(moved, 1.0), 0.01 * tuning.EXACT_VIOLATION))
        bound, error, violation = tangent_bound(space, value, arrays.scale)
        here.steps += 1
        arrays.counters[0].steps += 1
        arrays.counters[0].work += tuning.PAIR_WORK * (space.sizes[0].pairs + 4 * len(space.top))
        if bound < best:
            best = bound
            for k in range(count):
                space.reduced_cost[k] = space.gradient[k] + space.charge[k]
        wanted = tuning.EXACT * abs(value) + 1e-12 * arrays.scale
        if not here.is_exact:
            wanted = max(wanted, tuning.LEEWAY * (bound - cutoff))
        has_converged = error <= wanted and violation <= allowed
        # No assortment loses more than `scale`, so a lower bound shows that there is none.
        if has_converged or best <= (-2 * arrays.scale if here.is_exact else cutoff):
            return best, True
        # After a branching x breaks the rows, and must reach them whatever that costs in value. A
        # violation that is smaller than the last step is only the projection's own error.
        is_outside = violation > max(allowed, moved if number > 0 else 0.0)
        length, moved = step(space, columns, is_outside)
    here.idle_calls = 0 if best < here.bound - tuning.EXACT * abs(best) else here.idle_calls + 1
    most = tuning.MOST_EXACT_STEPS if here.is_exact else tuning.MOST_STEPS
    return best, here.steps >= most or here.idle_calls >= tuning.MOST_IDLE_CALLS


@noalloc_kernel
def _fix(space: Workspace, fixings: Fixings, gap: float) -> float:
    """Fix each product whose other value would cost the `gap`. Return how far that moves x."""
    moved = 0.0
    for k in range(space.sizes[0].products):
        if abs(space.reduced_cost[k]) > gap:
            value = OUT if space.reduced_cost[k] > 0 else IN
            fixings[space.product[k]], moved = value, moved + abs(space.x[k] - value)
    return moved


@noalloc_kernel
def _branching_product(space: Workspace, fixings: Fixings) -> int:
    """Return the free product with the highest score, or -1 if none is free."""
    best, best_score = -1, -np.inf
    for k in range(space.sizes[0].products):
        score = _score(space.curvature[k], space.x[k])
        if fixings[space.product[k]] == FREE and (best < 0 or score > best_score):
            best, best_score = space.product[k], score
    return best


@kernel
def bound(arrays: Arrays, level: int, cutoff: float) -> bool:
    """Improve a level's bound, and set its next phase. Return False if that closes the level."""
    here, now, space = arrays.levels[level], arrays.counters[0], arrays.space
    fixings, x, prices = arrays.fixings[level], arrays.x[level], arrays.prices[level]
    now.work += tuning.ENTRY_WORK * (2 * len(arrays.rows.product) + 3 * len(fixings))
    if not arrays.is_static and propagate(arrays.rows, fixings) < 0:
        return False
    load_products(space, arrays.columns, arrays.revenue, fixings, arrays.is_static)
    if not load_rows(space, arrays.rows, fixings, prices):
        return False
    sizes = space.sizes[0]
    sizes.passes = 0.0
    for k in range(sizes.products):
        space.x[k] = x[space.product[k]]
    found, is_done = _descend(arrays, level, cutoff)
    now.work += tuning.ENTRY_WORK * sizes.passes + 2 * tuning.PAIR_WORK * sizes.pairs
    here.bound = min(here.bound, found)
    # An exact value is converged first, even though the node is already sure to close.
    if here.bound <= cutoff and (is_done or not here.is_exact):
        return False
    for k in range(sizes.products):
        x[space.product[k]] = space.x[k]
    for r in range(sizes.rows):
        prices[space.row_number[r]] = space.price[r] if np.isfinite(space.price[r]) else 0.0
    now.phase = WARMING
    if is_done and (
        not now.is_fixing or _fix(space, fixings, found - cutoff) < tuning.NOTICEABLE_MOVE
    ):
        here.product = _branching_product(space, fixings)
        # A leaf's rows are checked when it comes here again, with no free product.
        now.phase = BRANCHING if here.product >= 0 else WARMING if sizes.products else LEAF
    return True


@noalloc_kernel
def push(arrays: Arrays, level: int, cutoff: float) -> bool:
    """Open the next level. Return False, since only a leaf is offered as an assortment."""
    here, below, j = arrays.levels[level], arrays.levels[level + 1], arrays.levels[level].product
    for k in range(arrays.x.shape[1]):
        arrays.fixings[level + 1, k] = arrays.fixings[level, k]
        arrays.x[level + 1, k] = arrays.x[level, k]
    for r in range(arrays.prices.shape[1]):
        arrays.prices[level + 1, r] = arrays.prices[level, r]
    arrays.fixings[level + 1, j] = IN
    below.bound, below.steps, below.idle_calls, below.is_exact = here.bound, 0, 0, False
    return False


@noalloc_kernel
def pop(arrays: Arrays, level: int, cutoff: float) -> None:
    """Go back to a level, with its product out."""
    here = arrays.levels[level]
    arrays.fixings[level, here.product] = OUT
    here.steps, here.idle_calls, here.is_exact = 0, 0, False
