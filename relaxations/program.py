"""A formulation's rows gathered into one conic program, and the Lagrangian of its multipliers."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bounds.arrays import IN, OUT, Floats, Variables
from bounds.safe_bound import Lagrangian
from relaxations.algebra import Affine, Equation, McCormick, NotNegative, RotatedCone
from relaxations.model import Model


class Multipliers(NamedTuple):
    """Multipliers of a `Program`, signed so that objective + Σ multiplier · row is stationary.

    Args:
        inequalities, equations: one for each of the program's.
        cones: (3, cones), on `first`, `second` and `root`.
    """

    inequalities: Floats
    equations: Floats
    cones: Floats


class Program:
    """Maximise `objective` with `inequalities` ≥ 0, `equations` = 0 and `cones`.

    Variables are free: the box is among the inequalities. The first `products` variables are x.
    The node's revenue is `settled_revenue` + `unit` · objective.

    It is made from a `model`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.width = model.width
        self.products = len(model.subproblem.products)
        self.unit = model.revenue_unit
        self.settled_revenue = model.subproblem.settled_revenue
        blocks, rows = model.blocks, list(model.formulation.rows(model))
        for row in rows:
            if not isinstance(row, NotNegative | Equation | RotatedCone | McCormick):
                raise TypeError(f"a formulation gave {row!r}, which is not a row")

        earned = blocks.base_gain * model.y + model.sum_by_block(blocks.gain, model.z)
        priced = [self._constraints()]
        priced += [row.expression for row in rows if isinstance(row, NotNegative)]
        equations = []
        objective = earned.combined(np.ones((1, len(earned))))
        if model.subproblem.fixed_cost.any():
            objective -= model.x.combined(model.subproblem.fixed_cost[np.newaxis])
        for row in rows:
            if isinstance(row, Equation) and row.penalty is None:
                equations.append(row.expression)
            elif isinstance(row, Equation) and row.penalty is not None:
                priced.append(row.expression)
                objective -= row.expression.combined(row.penalty[np.newaxis])
        priced += [] if model.cuts is None else [model.cuts]  # the last of the priced rows
        self.objective = objective * (1 / self.unit)

        self.has_mccormick = any(isinstance(row, McCormick) for row in rows)
        kept = [*self._box(), *(self._mccormick() if self.has_mccormick else [])]
        self.priced_rows = sum(map(len, priced))  # the first so many go into the Lagrangian
        self.inequalities = Affine.stack(priced + kept, self.width)

        # w is a variable of its own so that the cones stay sparse.
        self._w = blocks.base_weight * model.weight
        self._w += model.sum_by_block(blocks.preference, model.copy)
        self.equations = Affine.stack([*equations, model.w - self._w], self.width)

        cones = [row for row in rows if isinstance(row, RotatedCone)]
        self.cones = RotatedCone(
            Affine.stack([cone.first for cone in cones], self.width),
            Affine.stack([cone.second for cone in cones], self.width),
            Affine.stack([cone.root for cone in cones], self.width),
        )

    def _constraints(self) -> Affine:
        """limit − A x."""
        rows = self.model.subproblem.rows
        entries = (-rows.coefficient, rows.product.astype(int), rows.start.astype(int))
        return Affine(sparse.csr_array(entries, (len(rows.limit), self.width)), rows.limit)

    def _box(self) -> list[Affine]:
        """Return x − lower and upper − x, where the bounds are 0 and 1 unless x is fixed."""
        x, fixings = self.model.x, self.model.fixings
        return [x, 1 - x] if fixings is None else [x - (fixings == IN), (fixings != OUT) - x]

    def _mccormick(self) -> list[Affine]:
        """L1 x ≤ z ≤ U1 x and L0 (1 − x) ≤ y − z ≤ U0 (1 − x)."""
        model, y = self.model, self.model.y_ranges
        x, z = model.copy, model.z
        not_x, not_z = model.weight[model.block_of_copy] - x, model.y[model.block_of_copy] - z
        return [
            z - y.low_in * x,
            y.high_in * x - z,
            not_z - y.low_out * not_x,
            y.high_out * not_x - not_z,
        ]

    def variables(self, point: Floats) -> Variables:
        """A point of the program, by symbol."""
        padded = np.append(point, 1.0)
        return Variables(*(padded[self.model.columns[name]] for name in Variables._fields))

    def lagrangian(self, multipliers: Multipliers) -> tuple[Lagrangian, Floats]:
        """The objective plus the rows times their projected multipliers, in units of revenue.

        Also returns the multipliers π of the instance's constraints.
        """
        on_rows = np.maximum(multipliers.inequalities, 0.0)
        copies = len(self.model.blocks.pair)
        split = np.zeros(copies)
        if self.has_mccormick and copies:
            split = on_rows[-copies:] - on_rows[-2 * copies : -copies]
        on_rows[self.priced_rows :] = 0.0
        first, second = np.maximum(multipliers.cones[:2], 0.0)
        reach = 2 * np.sqrt(first) * np.sqrt(second)
        terms = [
            (self.objective, np.ones(1)),
            (self.inequalities, on_rows),
            (self.equations, multipliers.equations),
            (self.cones.first, first),
            (self.cones.second, second),
            (self.cones.root, np.clip(multipliers.cones[2], -reach, reach)),
        ]
        slope, constant, size = np.zeros(self.width), 0.0, 0.0
        largest = self.model.largest_values
        for rows, weights in terms:
            slope += weights @ rows.matrix
            constant += weights @ rows.constant
            size += np.abs(weights) @ (abs(rows.matrix) @ largest + np.abs(rows.constant))
        on_w = slope[self.model.columns["w"]]
        slope += on_w @ self._w.matrix
        constant += on_w @ self._w.constant

        coefficients = self.variables(self.unit * slope)
        # Outside slices a weight is the constant 1 and a copy is x: both are counted already.
        coefficients.weight[~self.model.is_slice] = 0.0
        coefficients.copy[~self.model.is_slice[self.model.block_of_copy]] = 0.0
        lagrangian = Lagrangian(
            float(self.settled_revenue + self.unit * constant),
            coefficients,
            self.unit * split,
            float(self.unit * size),
        )
        return lagrangian, self.unit * on_rows[: len(self.model.subproblem.rows.limit)]
