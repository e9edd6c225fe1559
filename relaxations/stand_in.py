"""The second opinion on a native solve that has not converged."""

from relaxations import tuning
from relaxations.model import Model
from relaxations.relax import Goal, Relaxed, SolverFailure


class ClarabelIfSmall:
    def relax(self, model: Model, goal: Goal) -> Relaxed:
        if len(model.blocks.pair) > tuning.STAND_IN_COPIES:
            raise SolverFailure("too large for a second opinion")
        from relaxations.cvxpy_solver import CvxpyRelaxer  # importing cvxpy takes a second

        return CvxpyRelaxer("clarabel").relax(model, goal)
