"""The native node solver: on a working set of products while that is small, and else on all."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bounds.arrays import Ranges
from bounds.rounding import ROUNDING
from bounds.safe_bound import SafeBound
from relaxations.formulations import Compact
from relaxations.isolation import ChildDied, call_stoppably, tiny_model
from relaxations.model import Model
from relaxations.native.layout import Layout, with_interior
from relaxations.native.stopping import Solution, iterate_until_done, tolerance
from relaxations.native.working_set import WorkingSet
from relaxations.relax import Goal, Relaxed, SolverFailure, SolverUnavailable

# Working sets are tried while their sizes add up to at most this share of the products.
WORKING_SHARE = 0.8
# From this many copies and row entries on, one iteration can outlast a time limit.
LARGE_LAYOUT = 500_000


def layout_of(model: Model) -> Layout:
    node, y = model.subproblem, with_interior(model.y_ranges)
    products = len(node.products)
    return Layout(model.blocks, y, node.rows, model.block_rows, products, model.revenue_unit)


class NativeSolver:
    """Relaxes `compact` and `sliced` models."""

    name = "native"

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        layout, settled = layout_of(model), model.subproblem.settled_revenue
        cutoff = (goal.cutoff - settled) / layout.unit
        with np.errstate(all="ignore"):
            found, spent = _try_working_sets(layout, model, goal, cutoff)
        found = found or _solve(layout, model.y_ranges, cutoff, goal.should_stop)
        if found is None:
            raise SolverFailure("the native solver found no finite bound")
        bound = settled + layout.unit * found.safe.bound
        bound += ROUNDING * (abs(settled) + abs(bound))
        return Relaxed(
            SafeBound(bound, *(layout.unit * np.asarray(part) for part in found.safe[1:])),
            layout.unit * found.row_prices,
            found.point,
            settled + layout.unit * found.value,
            self.name,
            found.status,
            spent + found.iterations,
        )


def _solve(
    layout: Layout, y: Ranges, cutoff: float, should_stop: Callable[[], bool]
) -> Solution | None:
    """Iterate, and if the layout is large, then where the iterations can be ended."""
    if len(layout.blocks.pair) + len(layout.rows.product) < LARGE_LAYOUT:
        return iterate_until_done(layout, y, cutoff, should_stop)
    tiny = tiny_model(Compact())
    iterate_until_done(layout_of(tiny), tiny.y_ranges, 0.0, lambda: True)
    try:
        return call_stoppably(
            partial(iterate_until_done, layout, y, cutoff, should_stop), should_stop
        )
    except ChildDied:  # no other solver stands in, and every node would go the same way
        raise SolverUnavailable("the native solver died, probably for lack of memory") from None


def _try_working_sets(
    layout: Layout, model: Model, goal: Goal, cutoff: float
) -> tuple[Solution | None, int]:
    """A solution that the missing products cannot improve, and the iterations of failed tries."""
    if goal.shortlist is None or model.is_slice.any():
        return None, 0
    kept, budget, spent = goal.shortlist.copy(), WORKING_SHARE * layout.products, 0
    while (budget := budget - kept.sum()) >= 0:
        working = WorkingSet(layout, model.y_ranges, kept)
        if goal.should_stop():  # lifting a starting point would be slow, and its bound poor
            break
        small = _solve(working.layout, working.y, cutoff, goal.should_stop)
        if small is None:
            break
        full = working.lift(small)
        if not math.isfinite(full.safe.bound):
            break
        near = small.safe.bound + 2 * tolerance(small.safe.bound, cutoff)
        if full.safe.bound <= max(near, cutoff) or goal.should_stop():
            return full, spent
        spent += small.iterations
        missed = np.flatnonzero(~kept & (full.safe.slope > 0))
        if len(missed) == 0:
            break
        kept[missed[np.argsort(-full.safe.slope[missed], kind="stable")[: kept.sum()]]] = True
    return None, spent
