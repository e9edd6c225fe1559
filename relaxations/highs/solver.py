"""A node's relaxation by the dual simplex method, with rounds of tangent cuts for its cones."""

import math
import time
from dataclasses import replace

import numpy as np

from bounds.arrays import Floats
from relaxations import tuning
from relaxations.highs.linear_program import INFEASIBLE, OPTIMAL, LinearProgram
from relaxations.highs.starts import Keys, Start, Starts, keys_of
from relaxations.model import Model
from relaxations.program import Program
from relaxations.relax import Answer, Goal, Relaxed, SolverFailure, certified, checked_answer
from relaxations.tangents import first_tangents, violated_tangents


class HighsRelaxer:
    """A `Relaxer` that keeps one highspy model through a search.

    Under static bounds, all nodes have the same rows, and only the bounds of x change. Otherwise
    each node loads its own rows. Either way the simplex method starts from the parent's basis.
    """

    def __init__(self) -> None:
        self._linear: LinearProgram | None = None  # made when it is first needed
        self._keys: Keys | None = None  # of the program that is loaded
        self._starts, self._last_ticket = Starts(), object()

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        """Return the safe bound of the `model`, with a ticket to its basis."""
        try:
            return self._relax(model, goal)
        except SolverFailure:
            self._keys = None  # the next node loads its rows afresh
            raise

    def _relax(self, model: Model, goal: Goal) -> Relaxed:
        self._linear = linear = self._linear or LinearProgram()
        keys, is_static = self._prepare(linear, model, goal.start), model.fixings is not None
        before = linear.iterations
        status, point, duals = _cutting_planes(linear, goal, is_exact=is_static)
        program, iterations = linear.program, linear.iterations - before
        answer = checked_answer(
            program, Answer(point, linear.multipliers(duals), status, iterations)
        )
        relaxed, basis = certified(program, answer, "highs"), linear.basis(point)
        self._last_ticket = self._starts.add(Start.of(basis, keys, linear.cuts))
        linear.drop_cuts(basis.rows[linear.fixed_rows :])
        effort = tuning.EFFORT_PER_PIVOT * iterations / linear.fixed_rows + 1
        value = -math.inf if status == INFEASIBLE else relaxed.value
        return replace(relaxed, value=value, effort=effort, start=self._last_ticket)

    def _prepare(self, linear: LinearProgram, model: Model, ticket: object) -> Keys:
        """Give the linear program the `model`'s rows and bounds, and the start of the `ticket`."""
        is_loaded = model.fixings is not None and self._keys is not None
        is_loaded = is_loaded and linear.program.model.blocks is model.blocks
        if self._keys is None or not is_loaded:
            self._keys = None
            linear.load(Program(model))
            self._keys = keys_of(linear)
        if model.fixings is not None:
            linear.fix(model.fixings)
        start = self._starts.get(ticket)
        # No basis is set if HiGHS still has the parent's, or if that has been forgotten. With the
        # same rows, the basis of whichever node came last is dual feasible too.
        if start and not (is_loaded and ticket is self._last_ticket):
            basis, cuts = start.for_program(self._keys)
            linear.drop_cuts(np.ones(len(linear.cuts.cone), bool))
            linear.add_cuts(cuts)
            linear.set_basis(basis, is_foreign=start.keys is not self._keys)
        if not is_loaded:
            linear.add_cuts(first_tangents(linear.program))
        return self._keys


def _cutting_planes(
    linear: LinearProgram, goal: Goal, is_exact: bool
) -> tuple[str, Floats, Floats]:
    """Solve, cut off the point, and repeat. Return the last status, point and duals.

    Unless the bound `is_exact`, this ends at the cutoff, or once a round gains little.
    """
    program, deadline = linear.program, time.monotonic() + goal.seconds_left
    cutoff = -math.inf if is_exact else (goal.cutoff - program.settled_revenue) / program.unit
    least_gain = tuning.ROOT_CUT_GAIN if goal.start is None else tuning.NODE_CUT_GAIN
    value = math.inf
    for rounds_left in reversed(range(tuning.MOST_CUT_ROUNDS)):
        status = linear.run(
            cutoff - tuning.CUTOFF_LEAD, deadline - time.monotonic(), goal.should_stop
        )
        point, duals = linear.solution()
        if status == INFEASIBLE:
            return status, np.zeros(program.width), linear.proof_of_infeasibility()
        if status != OPTIMAL or goal.should_stop() or not rounds_left:
            break
        before, value = value, float(program.objective.at(point)[0])
        has_stalled = cutoff > -math.inf and before - value < least_gain * (value - cutoff)
        cuts = violated_tangents(program, point)
        if has_stalled or not len(cuts.cone):
            break
        linear.add_cuts(cuts)
    return status, point, duals
