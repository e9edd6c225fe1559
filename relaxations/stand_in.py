"""The second opinion on a native solve that has not converged."""

from relaxations.model import Model
from relaxations.relax import Goal, Relaxed, SolverFailure

# Clarabel takes several seconds for this many copies, and branching is then the quicker way on.
MOST_COPIES = 30_000


class ClarabelIfSmall:
    def relax(self, model: Model, goal: Goal) -> Relaxed:
        if len(model.blocks.pair) > MOST_COPIES:
            raise SolverFailure("too large for a second opinion")
        from relaxations.cvxpy_solver import CvxpyRelaxer  # importing cvxpy takes a second

        return CvxpyRelaxer("clarabel").relax(model, goal)
