"""The native node solver: on a working set of products while that is small, and else on all."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from bounds.arrays import Flags, Floats, Ranges
from bounds.groups import find_groups, no_groups
from bounds.rounding import ROUNDING
from bounds.rows import taken_rows
from bounds.safe_bound import SafeBound
from relaxations.column_generation import on_working_sets
from relaxations.formulations import Compact, Grouped
from relaxations.group_rows import make_cells
from relaxations.isolation import ChildDied, call_stoppably, tiny_model
from relaxations.model import Model
from relaxations.native import tuning
from relaxations.native.layout import Layout, with_interior
from relaxations.native.restricted_layout import RestrictedLayout
from relaxations.native.stopping import Solution, iterate_until_done, tolerance
from relaxations.relax import Goal, Relaxed, SolverFailure, SolverUnavailable


def layout_of(model: Model) -> tuple[Layout, np.ndarray]:
    """The layout, and where each of the subproblem's rows stands in it."""
    node, y = model.subproblem, with_interior(model.y_ranges)
    rows, products, order = node.rows, len(node.products), np.arange(len(node.rows.limit))
    groups = no_groups(products)
    if isinstance(model.formulation, Grouped):
        groups = find_groups(rows, products, np.diff(rows.start) <= tuning.LARGEST_GROUP)
        order = np.concatenate([np.setdiff1d(order, groups.row), groups.row])
        rows = taken_rows(rows, order)
    parts = model.blocks, y, rows, model.block_rows, products, model.revenue_unit
    return Layout(*parts, groups, make_cells(model.blocks, groups), node.fixed_cost), np.argsort(
        order
    )


class NativeSolver:
    """Relaxes `compact`, `grouped` and `sliced` models."""

    name = "native"

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        (layout, place), settled = layout_of(model), model.subproblem.settled_revenue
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
            layout.unit * found.row_prices[place],
            found.point,
            settled + layout.unit * found.value,
            self.name,
            found.status,
            spent + found.iterations,
            has_converged=found.status == "solved",
        )


def _solve(
    layout: Layout, y: Ranges, cutoff: float, should_stop: Callable[[], bool]
) -> Solution | None:
    """Iterate, and if the layout is large, then where the iterations can be ended."""
    if len(layout.blocks.pair) + len(layout.rows.product) < tuning.LARGE_LAYOUT:
        return iterate_until_done(layout, y, cutoff, should_stop)
    tiny = tiny_model(Compact())
    iterate_until_done(layout_of(tiny)[0], tiny.y_ranges, 0.0, lambda: True)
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
    pairs, spent = len(layout.blocks.pair_product), 0
    if goal.shortlist is None or pairs < max(
        tuning.FEWEST_PAIRS, tuning.FEWEST_PER_CLASS * len(model.slices)
    ):
        return None, 0

    def solve(kept: Flags) -> tuple[Solution, Floats | None] | None:
        nonlocal spent
        working = RestrictedLayout(layout, model.y_ranges, kept)
        if goal.should_stop():  # lifting a starting point would be slow, and its bound poor
            return None
        if (small := _solve(working.layout, working.y, cutoff, goal.should_stop)) is None:
            return None
        full, missed = working.lift(small)
        near = small.safe.bound + 2 * tolerance(small.safe.bound, cutoff)
        if full.safe.bound <= max(near, cutoff) or (
            goal.should_stop() and math.isfinite(full.safe.bound)
        ):
            return full, None
        spent += small.iterations
        return full, missed

    return on_working_sets(goal.shortlist, solve), spent
