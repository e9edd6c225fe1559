"""Clarabel, ECOS and Gurobi as node solvers, through cvxpy."""

import math
import time
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from bounds.arrays import Flags, Floats
from relaxations import tuning
from relaxations.algebra import Affine
from relaxations.backends import run_backend
from relaxations.column_generation import on_working_sets
from relaxations.formulations import is_built_in
from relaxations.isolation import call_stoppably, tiny_model
from relaxations.model import Model
from relaxations.program import Multipliers, Program
from relaxations.relax import (
    Answer,
    Goal,
    Relaxed,
    SolverFailure,
    SolverUnavailable,
    certified,
    checked_answer,
)
from relaxations.restricted_program import RestrictedProgram


@dataclass(frozen=True)
class CvxpyRelaxer:
    """A `Relaxer` for one of cvxpy's solvers."""

    name: str

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        # Errors from a plug-in formulation must reach the user as they are.
        if not is_built_in(model.formulation) or len(model.blocks.pair) < tuning.LARGE_MODEL:
            return self._relax(model, goal)
        self._relax(tiny_model(model.formulation), Goal())
        return call_stoppably(lambda _: self._relax(model, goal), goal.should_stop)

    def _relax(self, model: Model, goal: Goal) -> Relaxed:
        program, solver, iterations = Program(model), CvxpySolver(self.name), 0

        def on_working_set(kept: Flags) -> tuple[Relaxed, Floats | None] | None:
            nonlocal iterations
            restricted = RestrictedProgram(program, kept)
            small = checked_answer(restricted.program, solver.solve(restricted.program, goal))
            lifted, iterations = restricted.lift(small), iterations + small.iterations
            found = replace(certified(program, lifted, self.name), iterations=iterations)
            broken, worth = restricted.broken_products(lifted), found.safe.cost_out[~kept].sum()
            is_exact = worth <= tuning.PRICED_OUT * program.unit and small.status == "optimal"
            distance = found.safe.bound - goal.cutoff
            is_near = found.safe.bound - found.value <= goal.leeway * distance < math.inf
            is_enough = distance <= 0 or (is_near and goal.leeway > 0) or goal.should_stop()
            if is_enough or (is_exact and not broken.any()):
                return found, None
            return found, np.where(broken, np.inf, found.safe.cost_out)

        can_restrict = is_built_in(model.formulation) and not model.is_slice.any()
        shortlist = goal.shortlist if can_restrict else None
        if shortlist is not None and (found := on_working_sets(shortlist, on_working_set)):
            return found
        return certified(program, checked_answer(program, solver.solve(program, goal)), self.name)


class CvxpySolver:
    """A `NodeSolver` for one of cvxpy's solvers."""

    def __init__(self, name: str) -> None:
        self.name = name

    def solve(self, program: Program, goal: Goal) -> Answer:
        if program.width < tuning.LARGE_PROGRAM:
            return self._solve_or_prove_infeasible(program, goal)
        return call_stoppably(
            lambda _: self._solve_or_prove_infeasible(program, goal), goal.should_stop
        )

    def _solve_or_prove_infeasible(self, program: Program, goal: Goal) -> Answer:
        """A status is no proof. The elastic program's multipliers give a very low bound instead."""
        started = time.monotonic()
        try:
            with np.errstate(all="ignore"):
                answer = self._solve(program, goal, elastic=False)
                goal = replace(goal, seconds_left=goal.seconds_left - (time.monotonic() - started))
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
        cost = -program.objective.matrix.toarray()[0] @ v + tuning.ELASTIC_PRICE * violation
        problem = cp.Problem(cp.Minimize(cost), constraints)
        seconds = max(goal.seconds_left, 1e-3) if math.isfinite(goal.seconds_left) else 1e9
        solution = run_backend(self.name, problem, seconds)
        if solution.status in cp.settings.INF_OR_UNB:
            return None
        if solution.status in cp.settings.SOLUTION_PRESENT:
            problem.unpack(solution)
        if v.value is None or any(row.dual_value is None for row in constraints):
            raise SolverFailure(f"{self.name} ended with status {solution.status}")
        on_cones = np.zeros((3, 0))
        if len(cones.root):
            on_sum, on_legs = constraints[2].dual_value
            on_sum, (on_root, on_difference) = np.ravel(on_sum), np.reshape(on_legs, (2, -1))
            on_cones = np.array([on_sum + on_difference, on_sum - on_difference, 2 * on_root])
        multipliers = Multipliers(
            np.ravel(constraints[0].dual_value), -np.ravel(constraints[1].dual_value), on_cones
        )
        status = "infeasible" if elastic else solution.status
        return Answer(v.value, multipliers, status, solution.attr.get(cp.settings.NUM_ITERS) or 0)
