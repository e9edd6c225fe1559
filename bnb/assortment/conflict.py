"""Why an instance is infeasible: a few constraints that cannot hold together."""

import time

import numpy as np
from scipy import optimize, sparse

from bnb.assortment.breakdown import constraint_names
from bnb.assortment.instance import Instance

INFEASIBLE = 2  # a status of scipy's milp


def find_conflict(instance: Instance, seconds: float) -> list[str]:
    """The names of constraints that conflict. Given the time, none of them can be spared.

    Ever smaller runs of constraints are dropped, as long as the rest stay infeasible.
    """
    matrix, sizes, lower, upper = instance._rows
    largest = sizes.max(axis=1).toarray().ravel()
    scale = 1 / np.where(largest > 0, largest, 1.0)
    matrix, lower, upper = sparse.diags_array(scale) @ matrix, lower * scale, upper * scale
    n, deadline = matrix.shape[1], time.monotonic() + seconds

    def is_infeasible(rows: list[int]) -> bool:
        left = deadline - time.monotonic()
        if not rows or left <= 0:
            return False
        if np.any(lower[rows] > upper[rows]):
            return True
        constraints = optimize.LinearConstraint(matrix[rows], lower[rows], upper[rows])
        settings = {"integrality": 1, "bounds": (0, 1), "options": {"time_limit": left}}
        return optimize.milp(np.zeros(n), constraints=constraints, **settings).status == INFEASIBLE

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
