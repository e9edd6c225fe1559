"""A program with some products held at 0, and its answer as one of the full program.

Such a product's variables go, with its box, its McCormick rows and its cones. At x = 0 a cone
z w ≥ x² has no slope, so zeros are the right multipliers for all that has gone.
"""

import copy
from dataclasses import replace

import numpy as np

from bounds.arrays import Flags
from relaxations.algebra import Affine, RotatedCone
from relaxations.program import Multipliers, Program
from relaxations.relax import Answer

NOTICEABLE_VIOLATION = 1e-7


class RestrictedProgram:
    """For the built-in formulations, with no class sliced."""

    def __init__(self, full: Program, kept: Flags) -> None:
        model, self.full = full.model, full
        owner = np.full(full.width, -1)
        owner[model.columns["x"]], owner[model.columns["z"]] = (
            range(len(kept)),
            model.blocks.product,
        )
        self.columns = np.append(kept, True)[owner]

        def owner_of(rows: Affine) -> np.ndarray:
            """The product of each row that has only one."""
            found = np.full(len(rows), -1)
            row_of = np.repeat(np.arange(len(rows)), np.diff(rows.matrix.indptr))
            np.maximum.at(found, row_of, owner[rows.matrix.indices])
            return found

        self.row_owner = owner_of(full.inequalities)
        self.row_owner[: full.priced_rows] = -1
        self.rows = np.append(kept, True)[self.row_owner]
        self.cones = np.append(kept, True)[owner_of(full.cones.first)]
        self.program = small = copy.copy(full)
        small.width, small.products = int(self.columns.sum()), int(kept.sum())
        small.objective, small.equations = self._cut(full.objective), self._cut(full.equations)
        small.inequalities = self._cut(full.inequalities[self.rows])
        small.cones = RotatedCone(
            *(self._cut(leg[self.cones]) for leg in vars(full.cones).values())
        )

    def _cut(self, rows: Affine) -> Affine:
        return Affine(rows.matrix[:, self.columns], rows.constant)

    def lift(self, small: Answer) -> Answer:
        point, on_rows = np.zeros(len(self.columns)), np.zeros(len(self.rows))
        on_cones = np.zeros((3, len(self.cones)))
        point[self.columns], on_rows[self.rows] = small.point, small.multipliers.inequalities
        on_cones[:, self.cones] = small.multipliers.cones
        multipliers = Multipliers(on_rows, small.multipliers.equations, on_cones)
        return replace(small, point=point, multipliers=multipliers)

    def broken_products(self, lifted: Answer) -> Flags:
        """Those whose rows, which were left out, the point does not meet."""
        is_broken = self.full.inequalities.at(lifted.point) < -NOTICEABLE_VIOLATION
        return np.isin(np.arange(self.full.products), self.row_owner[is_broken & ~self.rows])
