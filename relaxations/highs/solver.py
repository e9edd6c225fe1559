"""A node's relaxation by the dual simplex method, with rounds of tangent cuts for its cones."""

import math
import time
from dataclasses import replace

import numpy as np

from bounds.arrays import Floats
from relaxations import tuning
from relaxations.highs.linear_program import INFEASIBLE, OPTIMAL, STOPPED, LinearProgram
from relaxations.highs.starts import Keys, Start, Starts, keys_of
from relaxations.model import Model
from relaxations.program import Program
from relaxations.relax import Answer, Goal, Relaxed, SolverFailure, certified, checked_answer
from relaxations.tangents import first_tangents, violated_tangents


class HighsRelaxer:
    """A `Relaxer` that keeps one highspy model through a search.

    Under static bounds, all nodes have the same rows, and only the bounds of x change. Otherwise,
    and with a separator's cuts, each node loads its own rows. Either way the simplex method starts
    from the parent's basis.

    With `has_separators`, the cones are approximated only roughly in each solve, since the
    separators' cuts usually gain more than further tangents would.
    """

    def __init__(self, has_separators: bool = False, starts: Starts | None = None) -> None:
        self._has_separators = has_separators
        self._linear: LinearProgram | None = None  # made when it is first needed
        self._keys: Keys | None = None  # of the program that is loaded
        self._starts, self._last_ticket = starts or Starts(), object()
        # Probes get a highspy model of their own, which reads the starts and adds none.
        self._prober = None if starts else HighsRelaxer(has_separators, self._starts)

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        """Return the safe bound of the `model`, with a ticket to its basis."""
        if goal.is_probe and self._prober:
            return self._prober.relax(model, goal)
        try:
            return self._relax(model, goal)
        except SolverFailure:
            self._keys = None  # the next node loads its rows afresh
            raise

    def _relax(self, model: Model, goal: Goal) -> Relaxed:
        self._linear = linear = self._linear or LinearProgram()
        keys, before = self._prepare(linear, model, goal.start), linear.iterations
        status, point, duals = _cutting_planes(linear, goal, self._least_gain(model, goal))
        program, iterations = linear.program, linear.iterations - before
        answer = checked_answer(
            program, Answer(point, linear.multipliers(duals), status, iterations)
        )
        relaxed, basis = certified(program, answer, "highs"), linear.basis(point)
        if not goal.is_probe:
            self._last_ticket = self._starts.add(Start.of(basis, keys, linear.cuts))
        linear.drop_cuts(basis.rows[linear.fixed_rows :])
        effort = tuning.EFFORT_PER_PIVOT * iterations / linear.fixed_rows + 1
        value = -math.inf if status == INFEASIBLE else relaxed.value
        return replace(relaxed, value=value, effort=effort, start=self._last_ticket)

    def _least_gain(self, model: Model, goal: Goal) -> float | None:
        """Return the share of the gap that a round of tangents must close, or None to converge."""
        if self._has_separators:
            return tuning.NODE_CUT_GAIN
        if model.fixings is not None:  # static bounds promise the published relaxation's own value
            return None
        return tuning.ROOT_CUT_GAIN if goal.start is None else tuning.NODE_CUT_GAIN

    def _prepare(self, linear: LinearProgram, model: Model, ticket: object) -> Keys:
        """Give the linear program the `model`'s rows and bounds, and the start of the `ticket`."""
        is_loaded = model.fixings is not None and self._keys is not None
        is_loaded = is_loaded and linear.program.model.blocks is model.blocks
        is_loaded = is_loaded and linear.program.model.cuts is model.cuts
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
    linear: LinearProgram, goal: Goal, least_gain: float | None
) -> tuple[str, Floats, Floats]:
    """Solve, cut off the point, and repeat. Return the last status, point and duals.

    With a `least_gain`, this ends at the cutoff, or once a round closes a smaller share of the gap.
    """
    program, deadline = linear.program, time.monotonic() + goal.seconds_left
    cutoff = (goal.cutoff - program.settled_revenue) / program.unit if least_gain else -math.inf
    value, last_optimum = math.inf, None
    for rounds_left in reversed(range(tuning.MOST_CUT_ROUNDS)):
        status = linear.run(
            cutoff - tuning.CUTOFF_LEAD, deadline - time.monotonic(), goal.should_stop
        )
        point, duals = linear.solution()
        if status == INFEASIBLE:
            return status, np.zeros(program.width), linear.proof_of_infeasibility()
        if status == STOPPED and last_optimum:  # duals from the middle of a run can be useless
            point, duals = last_optimum
            return status, point, np.pad(duals, (0, linear.rows - len(duals)))
        if status != OPTIMAL or goal.should_stop() or not rounds_left:
            break
        before, value = value, float(program.objective.at(point)[0])
        has_stalled = (
            least_gain and cutoff > -math.inf and before - value < least_gain * (value - cutoff)
        )
        cuts = violated_tangents(program, point)
        if has_stalled or not len(cuts.cone):
            break
        last_optimum = point, duals
        linear.add_cuts(cuts)
    return status, point, duals
