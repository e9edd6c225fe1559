"""Why an instance is infeasible: an irreducible infeasible set (IIS) of constraints."""

import time

import highspy
import numpy as np
from scipy import sparse

from bnb.model.breakdown import constraint_names
from bnb.model.instance import Instance
from bounds.arrays import Floats


def find_conflict(instance: Instance, seconds: float) -> list[str]:
    """The names of constraints that conflict. Given the time, none of them can be spared.

    Ever smaller runs of constraints are dropped, as long as the rest stay infeasible.
    """
    matrix, sizes, lower, upper = instance.arrays.rows
    largest = sizes.max(axis=1).toarray().ravel()
    scale = 1 / np.where(largest > 0, largest, 1.0)
    matrix, lower, upper = sparse.diags_array(scale) @ matrix, lower * scale, upper * scale
    deadline = time.monotonic() + seconds

    def is_infeasible(rows: list[int]) -> bool:
        left = deadline - time.monotonic()
        if not rows or left <= 0:
            return False
        if np.any(lower[rows] > upper[rows]):
            return True
        return _proves_infeasible(matrix[rows], lower[rows], upper[rows], left)

    kept = list(range(len(lower)))
    run = len(kept)
    while run > 1:
        run, at = (run + 1) // 2, 0
        while at < len(kept):
            if is_infeasible(rest := kept[:at] + kept[at + run :]):
                kept = rest
            else:
                at += run
    names = constraint_names(instance)
    return [names[k] for k in kept]


def _proves_infeasible(
    matrix: sparse.csr_array, lower: Floats, upper: Floats, seconds: float
) -> bool:
    model, n = highspy.Highs(), matrix.shape[1]
    model.setOptionValue("output_flag", False)
    model.setOptionValue("time_limit", seconds)
    model.addVars(n, np.zeros(n), np.ones(n))
    model.changeColsIntegrality(n, np.arange(n), np.ones(n, np.uint8))
    model.addRows(
        len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    model.run()
    return bool(model.getModelStatus() == highspy.HighsModelStatus.kInfeasible)
