"""An assortment as a point of a program, to see whether a formulation's rows are valid."""

import numpy as np

from bounds.arrays import Flags, Floats
from bounds.ranges import class_totals
from bounds.rounding import ROUNDING
from relaxations.algebra import Affine, RotatedCone
from relaxations.model import Model
from relaxations.program import Program


def point_of(model: Model, offered: Flags) -> Floats | None:
    """The variables at an assortment of the free products; None if no slice holds its w."""
    blocks, columns = model.blocks, model.columns
    attraction, _ = class_totals(model.subproblem.demand, offered.astype(float))
    w, owner = attraction[model.class_of_block], model.class_of_block
    outside = np.maximum(model.slice_low / w, w / model.slice_high)
    chosen = np.lexsort((outside, owner))[blocks.first_block[:-1]]
    if np.any(outside[chosen] > 1 + 1e-9):
        return None
    weight = np.isin(np.arange(len(w)), chosen).astype(float)
    y, copy = weight * blocks.scale / w, weight[model.block_of_copy] * offered[blocks.product]
    point = np.zeros(model.width + 1)  # the last takes the weights that are no variables
    point[columns["weight"]], point[columns["copy"]] = weight, copy
    point[columns["y"]], point[columns["w"]] = y, weight * w / blocks.scale
    point[columns["x"]], point[columns["z"]] = offered, copy * y[model.block_of_copy]
    return point[:-1]


def is_met_by(program: Program, point: Floats, tolerance: float) -> bool:
    """Return whether a point meets every row of a program, within the `tolerance` of `are_met`."""
    equations = program.equations
    rows = Affine.stack([program.inequalities, equations, -equations], program.width)
    return are_met(rows, program.cones, point, tolerance)


def are_met(inequalities: Affine, cones: RotatedCone, point: Floats, tolerance: float) -> bool:
    """Return whether a point meets each row, to within this share of the size of its terms."""

    def slack(rows: Affine) -> Floats:
        terms = abs(rows.matrix) @ np.abs(point) + np.abs(rows.constant)
        return tolerance * terms + ROUNDING * rows.size

    first, second = (leg.at(point) + slack(leg) for leg in (cones.first, cones.second))
    root = np.maximum(np.abs(cones.root.at(point)) - slack(cones.root), 0.0)
    return bool(
        np.all(inequalities.at(point) >= -slack(inequalities))
        and np.all((first >= 0) & (second >= 0) & (first * second >= root**2))
    )
