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
        solves = _Solves(layout, goal, cutoff)
        with np.errstate(all="ignore"):
            found = _try_working_sets(layout, model, solves)
        found = found or solves.solve(layout, model.y_ranges)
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
            solves.iterations,
            has_converged=found.status == "solved",
            effort=solves.effort,
        )


class _Solves:
    """Those of one relaxation, on working sets and on the whole layout, and what they have cost."""

    def __init__(self, whole: Layout, goal: Goal, cutoff: float) -> None:
        self.goal, self.cutoff, self._copies = goal, cutoff, len(whole.blocks.pair)
        self.iterations, self.effort = 0, 0.0

    def should_stop(self) -> bool:
        return self.effort >= self.goal.effort or self.goal.should_stop()

    def solve(self, layout: Layout, y: Ranges) -> Solution | None:
        size = (len(layout.blocks.pair) + 1) / (self._copies + 1)
        most, should_stop = (self.goal.effort - self.effort) / size, self.goal.should_stop
        iterate = partial(iterate_until_done, layout, y, self.cutoff, should_stop, most=most)
        is_large = len(layout.blocks.pair) + len(layout.rows.product) >= tuning.LARGE_LAYOUT
        found = _where_it_can_be_ended(iterate, should_stop) if is_large else iterate()
        if found is not None:
            self.iterations += found.iterations
            self.effort += size * found.iterations
        return found


def _where_it_can_be_ended(
    iterate: Callable[..., Solution | None], should_stop: Callable[[], bool]
) -> Solution | None:
    tiny = tiny_model(Compact())
    iterate_until_done(layout_of(tiny)[0], tiny.y_ranges, 0.0, lambda: True)
    try:
        return call_stoppably(iterate, should_stop)
    except ChildDied:  # no other solver stands in, and every node would go the same way
        raise SolverUnavailable("the native solver died, probably for lack of memory") from None


def _try_working_sets(layout: Layout, model: Model, solves: _Solves) -> Solution | None:
    """A solution that the missing products cannot improve."""
    shortlist, cutoff = solves.goal.shortlist, solves.cutoff
    fewest = max(tuning.FEWEST_PAIRS, tuning.FEWEST_PER_CLASS * len(model.slices))
    if shortlist is None or len(layout.blocks.pair_product) < fewest:
        return None

    def solve(kept: Flags) -> tuple[Solution, Floats | None] | None:
        working = RestrictedLayout(layout, model.y_ranges, kept)
        if solves.should_stop():  # lifting a starting point would be slow, and its bound poor
            return None
        if (small := solves.solve(working.layout, working.y)) is None:
            return None
        full, missed = working.lift(small)
        solves.effort += tuning.LIFT_EFFORT
        near = small.safe.bound + 2 * tolerance(small.safe.bound, cutoff)
        is_last = solves.should_stop() and math.isfinite(full.safe.bound)
        return full, None if is_last or full.safe.bound <= max(near, cutoff) else missed

    return on_working_sets(shortlist, solve)
