"""An assortment as a point of a program, to see whether a formulation's rows are valid."""

import numpy as np

from bounds.arrays import Flags, Floats
from bounds.ranges import class_totals
from relaxations.algebra import Affine
from relaxations.program import Program


def point_of(program: Program, offered: Flags) -> Floats | None:
    """The variables at an assortment of the free products; None if no slice holds its w."""
    model, blocks, columns = program.model, program.model.blocks, program.model.columns
    attraction, _ = class_totals(model.subproblem.demand, offered.astype(float))
    w, owner = attraction[model.class_of_block], model.class_of_block
    outside = np.maximum(model.slice_low / w, w / model.slice_high)
    chosen = np.lexsort((outside, owner))[blocks.first_block[:-1]]
    if np.any(outside[chosen] > 1 + 1e-9):
        return None
    weight = np.isin(np.arange(len(w)), chosen).astype(float)
    y, copy = weight * blocks.scale / w, weight[model.block_of_copy] * offered[blocks.product]
    point = np.zeros(program.width + 1)  # the last takes the weights that are no variables
    point[columns["weight"]], point[columns["copy"]] = weight, copy
    point[columns["y"]], point[columns["w"]] = y, weight * w / blocks.scale
    point[columns["x"]], point[columns["z"]] = offered, copy * y[model.block_of_copy]
    return point[:-1]


def is_met_by(program: Program, point: Floats, tolerance: float) -> bool:
    """Whether a point meets every row, to within this share of the size of the row's terms."""

    def slack(rows: Affine) -> Floats:
        return tolerance * (abs(rows.matrix) @ np.abs(point) + np.abs(rows.constant))

    first, second, root = (leg.at(point) for leg in vars(program.cones).values())
    return bool(
        np.all(program.inequalities.at(point) >= -slack(program.inequalities))
        and np.all(np.abs(program.equations.at(point)) <= slack(program.equations))
        and np.all(
            (first + slack(program.cones.first)) * (second + slack(program.cones.second))
            >= np.maximum(np.abs(root) - slack(program.cones.root), 0.0) ** 2
        )
    )
