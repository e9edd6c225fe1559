"""Clarabel, ECOS, HiGHS and Gurobi as node solvers, through cvxpy."""

import math
import signal
import warnings
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from relaxations.algebra import Affine
from relaxations.formulations import is_built_in
from relaxations.isolation import call_stoppably, tiny_model
from relaxations.model import Model
from relaxations.program import Multipliers, Program
from relaxations.relax import Answer, Checked, Goal, Relaxed, SolverFailure, SolverUnavailable

# From this many variables on, one solve can outlast a time limit, so it runs where it can be ended.
LARGE_PROGRAM = 3000
# From this many copies on, so can the writing of the program.
LARGE_MODEL = 200_000
# What a unit of violation costs in the elastic program, in units of the objective.
ELASTIC_PRICE = 1e4
ECOS_INTERRUPTED = -4


@dataclass(frozen=True)
class CvxpyRelaxer:
    """A `Relaxer` for one of cvxpy's solvers."""

    name: str

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        checked = Checked(CvxpySolver(self.name))
        # Errors from a plug-in formulation must reach the user, and so must Gurobi's.
        stays = self.name == "gurobi" or not is_built_in(model.formulation)
        if stays or len(model.blocks.pair) < LARGE_MODEL:
            return checked.relax(model, goal)
        checked.relax(tiny_model(model.formulation), Goal())
        return call_stoppably(lambda _: checked.relax(model, goal), goal.should_stop)


class CvxpySolver:
    """A `NodeSolver` for one of cvxpy's solvers."""

    def __init__(self, name: str) -> None:
        self.name = name

    def solve(self, program: Program, goal: Goal) -> Answer:
        # Gurobi keeps to its time limit, and its licence errors must reach the user.
        if program.width < LARGE_PROGRAM or self.name == "gurobi":
            return self._solve_or_prove_infeasible(program, goal)
        return call_stoppably(
            lambda _: self._solve_or_prove_infeasible(program, goal), goal.should_stop
        )

    def _solve_or_prove_infeasible(self, program: Program, goal: Goal) -> Answer:
        """A status is no proof. The elastic program's multipliers give a very low bound instead."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                answer = self._solve(program, goal, elastic=False)
                answer = answer or self._solve(program, goal, elastic=True)
        except (KeyboardInterrupt, SystemExit, SolverFailure, SolverUnavailable):
            raise
        except BaseException as error:  # a panic in Clarabel is not an Exception
            raise SolverFailure(f"{self.name}: {error}") from error
        if answer is None:
            raise SolverFailure(f"{self.name} found even the elastic program infeasible")
        return answer

    def _solve(self, program: Program, goal: Goal, elastic: bool) -> Answer | None:
        """The answer, or None if the solver says that the program is infeasible."""
        v = cp.Variable(program.width)

        def expression(rows: Affine) -> Any:
            return rows.matrix @ v + rows.constant

        violation = cp.Variable(nonneg=True) if elastic else 0.0
        constraints = [
            expression(program.inequalities) + violation >= 0,
            expression(program.equations) == 0,
        ]
        cones = program.cones
        if len(cones.root):
            # first · second ≥ root² is ‖(2 root, first − second)‖ ≤ first + second.
            legs = cp.vstack([expression(2 * cones.root), expression(cones.first - cones.second)])
            constraints.append(cp.SOC(expression(cones.first + cones.second), legs, axis=0))
        cost = -program.objective.matrix.toarray()[0] @ v + ELASTIC_PRICE * violation
        problem = cp.Problem(cp.Minimize(cost), constraints)
        self._run(problem, goal)

        if problem.status in (*cp.settings.INF_OR_UNB,):
            return None
        if v.value is None or any(row.dual_value is None for row in constraints):
            raise SolverFailure(f"{self.name} ended with status {problem.status}")
        on_cones = np.zeros((3, 0))
        if len(cones.root):
            on_sum, on_legs = constraints[2].dual_value
            on_sum, (on_root, on_difference) = np.ravel(on_sum), np.reshape(on_legs, (2, -1))
            on_cones = np.array([on_sum + on_difference, on_sum - on_difference, 2 * on_root])
        multipliers = Multipliers(
            np.ravel(constraints[0].dual_value), -np.ravel(constraints[1].dual_value), on_cones
        )
        status = "infeasible" if elastic else problem.status
        return Answer(v.value, multipliers, status, problem.solver_stats.num_iters or 0)

    def _run(self, problem: Any, goal: Goal) -> None:
        seconds = max(goal.seconds_left, 1e-3) if math.isfinite(goal.seconds_left) else 1e9
        if self.name == "clarabel":
            problem.solve(cp.CLARABEL, time_limit=seconds, direct_solve_method="qdldl")
        elif self.name == "highs":
            problem.solve(cp.HIGHS, time_limit=seconds)
        elif self.name == "gurobi":
            _run_gurobi(problem, seconds)
        else:
            # ECOS catches Ctrl-C itself, and only its raw answer tells.
            data, chain, inverse = problem.get_problem_data(cp.ECOS)
            raw = chain.solve_via_data(problem, data)
            if raw["info"]["exitFlag"] == ECOS_INTERRUPTED:
                signal.raise_signal(signal.SIGINT)
            problem.unpack_results(raw, chain, inverse)


def _run_gurobi(problem: Any, seconds: float) -> None:
    import gurobipy

    codes = gurobipy.GRB.Error
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env:
            data, chain, inverse = problem.get_problem_data(cp.GUROBI)
            settings = {"TimeLimit": seconds, "Threads": 1, "QCPDual": 1, "env": env}
            raw = chain.solve_via_data(problem, data, solver_opts=settings)
            if raw["model"].Status == gurobipy.GRB.LOADED:
                raw["model"].optimize()  # to see the error that cvxpy swallowed
            problem.unpack_results(raw, chain, inverse)
    except gurobipy.GurobiError as error:
        if error.errno == codes.SIZE_LIMIT_EXCEEDED:
            raise SolverUnavailable("a node's model is too large for this Gurobi licence") from None
        if error.errno == codes.NO_LICENSE:
            raise SolverUnavailable(f"Gurobi: {error}") from None
        raise
