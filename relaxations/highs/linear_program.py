"""One highspy model, which holds a program's linear rows and some tangent cuts of its cones."""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np
from highspy import HighsBasisStatus, HighsModelStatus, HighsStatus

from bounds.arrays import IN, OUT, Fixings, Flags, Floats
from relaxations import tuning
from relaxations.algebra import Affine
from relaxations.program import Multipliers, Program
from relaxations.relax import SolverFailure
from relaxations.tangents import NO_TANGENTS, Tangents

OPTIMAL, CUT_OFF, INFEASIBLE, STOPPED = "optimal", "cut off", "infeasible", "stopped"
_OUTCOMES = {
    HighsModelStatus.kOptimal: OPTIMAL,
    HighsModelStatus.kObjectiveBound: CUT_OFF,
    HighsModelStatus.kInfeasible: INFEASIBLE,
    HighsModelStatus.kIterationLimit: STOPPED,
    HighsModelStatus.kTimeLimit: STOPPED,
}
_STATUSES = np.array([HighsBasisStatus.kLower, HighsBasisStatus.kBasic, HighsBasisStatus.kUpper])
_OPTIONS = {
    "output_flag": False,
    "solver": "simplex",
    "simplex_strategy": 1,  # the serial dual simplex method
    "presolve": "off",  # it would discard the basis
    # Devex pricing. Steepest-edge weights would have to be computed anew for each parent's basis.
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_scale_strategy": 0,  # a `Model` is scaled already
    "simplex_iteration_limit": tuning.SIMPLEX_SLICE,
    "primal_feasibility_tolerance": tuning.SIMPLEX_TOLERANCE,
    "dual_feasibility_tolerance": tuning.SIMPLEX_TOLERANCE,
}


class Basis(NamedTuple):
    """A simplex basis: the basic columns and rows, and the columns at their upper bound."""

    columns: Flags
    at_upper: Flags
    rows: Flags  # the program's rows, and then the cuts


class LinearProgram:
    """The model minimises minus the objective. Its rows are the program's, and then the `cuts`."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self.iterations = 0

    def load(self, program: Program) -> None:
        """Replace the model's columns and rows by those of the `program`."""
        self.program, self.cuts, highs = program, NO_TANGENTS, self._highs
        rows, n = program.inequalities, program.products
        # Every variable is at least 0, and x has bounds, so rows that say no more are left out.
        is_implied = (rows.matrix.minimum(0).sum(axis=1) == 0) & (rows.constant >= 0)
        is_implied[program.priced_rows : program.priced_rows + 2 * n] = True
        self.inequalities = np.flatnonzero(~is_implied)
        self.fixed_rows = len(self.inequalities) + len(program.equations)
        upper = np.where(np.arange(program.width) < n, 1.0, math.inf)
        highs.clearModel()
        highs.addVars(program.width, np.zeros(program.width), upper)
        costs = -program.objective.matrix.toarray()[0]
        _check(highs.changeColsCost(program.width, np.arange(program.width), costs))
        self._add(rows[self.inequalities])
        self._add(program.equations, are_equations=True)

    @property
    def rows(self) -> int:
        """The number of rows, the cuts included."""
        return self.fixed_rows + len(self.cuts.cone)

    def fix(self, fixings: Fixings) -> None:
        """Set the bounds of x."""
        lower, upper = (fixings == IN).astype(float), (fixings != OUT).astype(float)
        self._highs.changeColsBounds(len(fixings), np.arange(len(fixings)), lower, upper)

    def add_cuts(self, cuts: Tangents) -> None:
        """Add rows for the `cuts`. The basis stays, and so does its dual feasibility."""
        if len(cuts.cone):
            self._add(cuts.rows(self.program.cones))
            self.cuts = self.cuts.joined(cuts)

    def drop_cuts(self, which: Flags) -> None:
        """Delete some cuts. The basis stays if none of them is tight."""
        if which.any():
            self._highs.deleteRows(int(which.sum()), self.fixed_rows + np.flatnonzero(which))
            self.cuts = self.cuts.taken(~which)

    def basis(self, point: Floats) -> Basis:
        """Return the basis at which the last run ended, at this `point`."""
        status, basic = self._highs.getBasicVariables()
        _check(status)
        columns = np.zeros(self.program.width, bool)
        rows = np.zeros(self.rows, bool)
        columns[basic[basic >= 0]] = rows[-1 - basic[basic < 0]] = True
        is_x = np.arange(len(point)) < self.program.products
        return Basis(columns, is_x & ~columns & (point > 0.5), rows)

    def set_basis(self, basis: Basis, is_foreign: bool) -> None:
        """Start the next run from a `basis`. HiGHS repairs a foreign one, of other rows."""
        own = highspy.HighsBasis()
        own.col_status = _STATUSES[basis.columns + 2 * basis.at_upper].tolist()
        own.row_status = _STATUSES[basis.rows.astype(int)].tolist()
        own.valid, own.alien = True, is_foreign
        self._highs.setBasis(own)

    def run(self, cutoff: float, seconds: float, should_stop: Callable[[], bool]) -> str:
        """Run the dual simplex method until it is done or its bound reaches `cutoff`."""
        highs = self._highs
        highs.setOptionValue("objective_bound", self.program.objective.constant[0] - cutoff)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 1e-3))
        # Python sees Ctrl-C only between calls, so each call takes a limited number of iterations.
        for _ in range(tuning.MOST_SIMPLEX_SLICES):
            highs.run()
            self.iterations += max(highs.getInfoValue("simplex_iteration_count")[1], 0)
            status = highs.getModelStatus()
            if status != HighsModelStatus.kIterationLimit or should_stop():
                break
        if status not in _OUTCOMES:
            raise SolverFailure(f"highs ended with status {highs.modelStatusToString(status)}")
        return _OUTCOMES[status]

    def solution(self) -> tuple[Floats, Floats]:
        """Return the last run's point and the duals of its rows."""
        found = self._highs.getSolution()
        return np.array(found.col_value), np.array(found.row_dual)

    def proof_of_infeasibility(self) -> Floats:
        """Return duals that give a very low bound: a large multiple of a Farkas ray."""
        _, has_ray, ray = self._highs.getDualRay()
        if not has_ray or not np.any(ray):
            raise SolverFailure("highs has no proof of infeasibility")
        return np.asarray(tuning.RAY_LENGTH * ray / np.abs(ray).max())

    def multipliers(self, duals: Floats) -> Multipliers:
        """Return the `duals` of the model's rows as multipliers of the conic program."""
        program, first = self.program, len(self.inequalities)
        on_inequalities = np.zeros(len(program.inequalities))
        on_inequalities[self.inequalities] = duals[:first]
        on_cones = self.cuts.cone_multipliers(duals[self.fixed_rows :], len(program.cones.root))
        return Multipliers(on_inequalities, duals[first : self.fixed_rows], on_cones)

    def _add(self, rows: Affine, are_equations: bool = False) -> None:
        matrix, upper = rows.matrix, -rows.constant if are_equations else np.full(len(rows), np.inf)
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        _check(self._highs.addRows(len(rows), -rows.constant, upper, *entries))


def _check(status: HighsStatus) -> None:
    if status == HighsStatus.kError:
        raise SolverFailure("highs refuses the program")
