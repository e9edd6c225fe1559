"""Following known assortments through a search, to catch the step that loses one without right."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from bnb.engine.problem import Context
from bnb.node.encoding import left_sides
from bnb.node.reason import Reason
from bnb.node.root import Root
from bnb.node.state import NodeState
from bounds.arrays import FREE, Fixings, Flags, Floats, Rows
from bounds.ranges import class_totals
from relaxations.model import Model
from relaxations.points import are_met, is_met_by, point_of
from relaxations.program import Program
from relaxations.separation import GivenRows
from relaxations.subproblem import Subproblem

TOLERANCE = 1e-9  # as a share of the terms: above rounding, and below any real slip


class WrongCutOff(RuntimeError):
    """A step has cut off a feasible assortment without right.

    Args:
        assortment: its product numbers.
        node, step, plug_in: where it happened. `plug_in` is None for a built-in step, and `node`
            for a fixing that the trees of a race share.
        how: what it no longer meets.
    """

    def __init__(
        self, assortment: list[int], node: int | None, step: str, plug_in: str | None, how: str
    ) -> None:
        super().__init__(assortment, node, step, plug_in, how)
        self.assortment, self.node, self.step, self.plug_in, self.how = self.args

    def __str__(self) -> str:
        who = f"the step {self.step!r}" + (f" ({self.plug_in})" if self.plug_in else "")
        where = "" if self.node is None else f"at node {self.node}, "
        return f"{where}{who} cuts off the assortment {self.assortment}: {self.how}"


class Remainder(NamedTuple):
    """All that says which assortments a node still holds."""

    state: NodeState
    lazy_rows: Rows | None
    subproblem: Subproblem | None
    bound: float


class DebugAssortments:
    """Feasible assortments, as the rows of x, with each one's revenue and attractions."""

    def __init__(self, root: Root, x: Floats) -> None:
        arrays, demand = root.instance.arrays, root.subproblem.demand
        totals = [class_totals(demand, each) for each in x]
        self.x, self.attraction = x, np.array([w for w, _ in totals])
        sizes = np.array([abs(earned).sum() for _, earned in totals]) + x @ abs(arrays.fixed_cost)
        self.least_revenue = np.array([arrays.revenue_at(each) for each in x]) - TOLERANCE * sizes
        self.assortments = [tuple(np.flatnonzero(each).tolist()) for each in x]

    def tests(self, left: Remainder) -> dict[str, Flags]:
        """For each way of losing an assortment, those that are not lost by it."""
        state, x, w = left.state, self.x, self.attraction
        room = state.cut.b + TOLERANCE * (x @ abs(state.cut.a).T + abs(state.cut.b))
        tests = {
            "a product is fixed against it": self.agree(state.fixings),
            "its w is outside a class's range": np.all(_within(w, state.low, state.high), axis=1),
            "it breaks an added row": self.meet(state.rows) & self.meet(left.lazy_rows),
            "it breaks the objective cut": np.all(x @ state.cut.a.T <= room, axis=1),
            "the bound is under its revenue": left.bound >= self.least_revenue,
        }
        if (free := left.subproblem) is not None:
            is_in, r = x[:, free.products[free.demand.product]] > 0, free.ranges
            by_pair = np.repeat(w[:, free.classes], np.diff(free.demand.start), axis=1)
            ends = np.where(is_in, r.low_in, r.low_out), np.where(is_in, r.high_in, r.high_out)
            tests["its w is outside a conditional range"] = np.all(_within(by_pair, *ends), axis=1)
        return tests

    def agree(self, fixings: Fixings) -> Flags:
        """Return which of the assortments have every fixed product as the `fixings` say."""
        return np.all((fixings == FREE) | (fixings == self.x), axis=1)

    def meet(self, rows: Rows | None) -> Flags:
        if rows is None:
            return np.ones(len(self.x), bool)
        return np.array([np.all(left_sides(rows, x) <= rows.limit + TOLERANCE) for x in self.x])


def _within(w: Floats, low: Floats, high: Floats) -> Flags:
    return (w >= low * (1 - TOLERANCE)) & (w <= high * (1 + TOLERANCE))


class Watch:
    """The debug assortments that one node holds."""

    def __init__(self, known: DebugAssortments, start: Remainder, context: Context) -> None:
        self._known, self._context = known, context
        self._held = np.all(list(known.tests(start).values()), axis=0)

    def check(self, left: Remainder, reason: Reason) -> None:
        if self._held.any():
            for how, are_kept in self._known.tests(left).items():
                self._keep(are_kept, reason, how)

    def check_rows(self, rows: Rows, reason: Reason) -> None:
        self._keep(self._known.meet(rows), reason, "it breaks a row that was given")

    def check_formulation(self, model: Model, reason: Reason) -> None:
        """A wrong row may leave the bound high enough by luck, so the rows themselves are tried."""
        if self._held.any():
            is_met = partial(is_met_by, Program(model), tolerance=100 * TOLERANCE)
            self._keep(self._passing(model, is_met), reason, "it breaks a row of the relaxation")

    def check_cuts(self, model: Model, rows: GivenRows, reason: Reason) -> None:
        """Try all `rows` of a separator, also those that are not added."""
        is_met = partial(are_met, *rows, tolerance=TOLERANCE)
        self._keep(self._passing(model, is_met), reason, "it breaks a row that was given")

    def _passing(self, model: Model, test: Callable[[Floats], bool]) -> Flags:
        """Return which of the held assortments pass a `test`, as points of the `model`."""
        passes = self._held.copy()
        for k in np.flatnonzero(self._held):
            point = point_of(model, self._known.x[k, model.subproblem.products] > 0)
            passes[k] = point is not None and test(point)
        return passes

    def _keep(self, are_kept: Flags, reason: Reason, how: str) -> None:
        known, wrong = self._known, self._held & ~are_kept
        if reason.uses_cutoff and not reason.plug_in:
            kept = {solution for _, solution in self._context.kept()}
            wrong &= known.least_revenue > self._context.cutoff()
            wrong &= [each not in kept for each in known.assortments]
        if wrong.any() and not (reason.keeps_a_better or reason.breaks_ties):
            assortment = list(known.assortments[np.argmax(wrong)])
            raise WrongCutOff(assortment, self._context.node, reason.name, reason.plug_in, how)
        self._held &= are_kept
