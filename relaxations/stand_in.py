"""Clarabel for callers that must not import cvxpy until it is needed, which takes a second."""

from relaxations import tuning
from relaxations.model import Model
from relaxations.program import Program
from relaxations.relax import Answer, Goal, Relaxed, SolverFailure


class ClarabelIfSmall:
    """The second opinion on a native solve that has not converged."""

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        if len(model.blocks.pair) > tuning.STAND_IN_COPIES:
            raise SolverFailure("too large for a second opinion")
        from relaxations.cvxpy_solver import CvxpyRelaxer

        return CvxpyRelaxer("clarabel").relax(model, goal)


class ClarabelSolver:
    """Clarabel as a `NodeSolver`, for a plug-in that wraps it or solves a program of its own."""

    name = "clarabel"

    def solve(self, program: Program, goal: Goal | None = None) -> Answer:
        """Return the solution of the `program`, within any time limit that the `goal` has."""
        from relaxations.cvxpy_solver import CvxpySolver

        return CvxpySolver(self.name).solve(program, goal or Goal())
