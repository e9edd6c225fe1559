"""Why an instance is infeasible: an irreducible infeasible set (IIS) of constraints."""

from collections.abc import Callable, Sequence

import highspy
import numpy as np
from scipy import sparse

from bnb.model.breakdown import constraint_names
from bnb.model.constraint import Constraint
from bnb.model.instance import Instance
from bounds.arrays import Floats
from bounds.compiling import clock

# Whether an exact search proves, within some seconds, that constraints cannot hold together.
Refutation = Callable[[Sequence[Constraint], float], bool]


def find_conflict(instance: Instance, seconds: float, refutes: Refutation) -> list[str]:
    """The names of constraints that conflict. Given the time, none of them can be spared.

    HiGHS finds such a set quickly, but can err either way. So our search has the last word.
    """
    matrix, sizes, lower, upper = instance.arrays.rows
    largest = sizes.max(axis=1).toarray().ravel()
    scale = 1 / np.where(largest > 0, largest, 1.0)
    matrix, lower, upper = sparse.diags_array(scale) @ matrix, lower * scale, upper * scale
    deadline = clock() + seconds

    def by_highs(rows: list[int]) -> bool:
        if (left := deadline - seconds / 2 - clock()) <= 0:
            return False
        is_empty = np.any(lower[rows] > upper[rows])
        return bool(is_empty) or _proves_infeasible(matrix[rows], lower[rows], upper[rows], left)

    def by_search(rows: list[int]) -> bool:
        left = deadline - clock()
        return left > 0 and refutes([instance.constraints[k] for k in rows], left / 2)

    every = list(range(len(lower)))
    kept = _deletion_filter(every, by_highs)
    kept = _deletion_filter(kept if kept == every or by_search(kept) else every, by_search)
    names = constraint_names(instance)
    return [names[k] for k in kept]


def _deletion_filter(kept: list[int], is_infeasible: Callable[[list[int]], bool]) -> list[int]:
    """Ever smaller runs of constraints are dropped, as long as the rest stay infeasible."""
    run = len(kept)
    while run > 1:
        run, at = (run + 1) // 2, 0
        while at < len(kept):
            if (rest := kept[:at] + kept[at + run :]) and is_infeasible(rest):
                kept = rest
            else:
                at += run
    return kept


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
