"""Bringing a point x back near the rows. It only steers, so it need not be exact."""

import numpy as np

from bounds.arrays import Floats, Indices
from bounds.jit import noalloc_kernel
from bounds.threshold.row_roles import RowRoles
from bounds.threshold.stack import Choice
from bounds.threshold.tuning import COUNT_TOLERANCE, MOST_TRIES, SWEEPS


@noalloc_kernel
def _fit_count(x: Floats, products: Indices, room: int) -> None:
    """Lower all entries alike until, cut to [0, 1], they add up to at most `room`."""
    low, high, shift = 0.0, 0.0, 0.0
    for j in products:
        high = max(high, x[j])
    for _ in range(MOST_TRIES):  # Newton's method, kept within a bracket
        total, inside = 0.0, 1e-9
        for j in products:
            total += min(max(x[j] - shift, 0.0), 1.0)
            inside += (x[j] > shift) & (x[j] < shift + 1)
        if total < room + COUNT_TOLERANCE and (shift == 0 or total > room - COUNT_TOLERANCE):
            break
        low, high = (shift, high) if total > room else (low, shift)
        shift += (total - room) / inside
        shift = shift if low < shift < high else (low + high) / 2
    for j in products:
        x[j] = min(max(x[j] - shift, 0.0), 1.0)


@noalloc_kernel
def _update_multipliers(roles: RowRoles, choice: Choice, x: Floats, products: Indices) -> None:
    """One Newton step on the multiplier of each row that these products are in."""
    for j in products:
        for e in range(roles.start[j], roles.start[j + 1]):
            choice.use[roles.row[e]], choice.curvature[roles.row[e]] = 0.0, 1e-9
    for j in products:
        for e in range(roles.start[j], roles.start[j + 1]):
            a = roles.coefficient[e]
            choice.use[roles.row[e]] += a * x[j]
            choice.curvature[roles.row[e]] += a * a if x[j] > 0 or a < 0 else 0.0
    for j in products:
        for r in roles.row[roles.start[j] : roles.start[j + 1]]:
            if roles.is_steering[r]:
                excess = (choice.use[r] - choice.room[r]) / choice.curvature[r]
                choice.multiplier[r], choice.curvature[r] = (
                    max(choice.multiplier[r] + excess, 0.0),
                    np.inf,
                )


@noalloc_kernel
def project(
    roles: RowRoles, choice: Choice, point: Floats, products: Indices, room: int, x: Floats
) -> float:
    """Write x, and return the work. The rows' multipliers carry over from one call to the next."""
    sweeps = SWEEPS if roles.has_groups or len(roles.priced) else 1
    for _ in range(sweeps):
        for j in products:
            x[j] = point[j]
            for e in range(roles.start[j], roles.start[j + 1] if sweeps > 1 else roles.start[j]):
                x[j] -= roles.coefficient[e] * choice.multiplier[roles.row[e]]
        _fit_count(x, products, room)
        if sweeps > 1:
            _update_multipliers(roles, choice, x, products)
    return len(products) * (100.0 if sweeps == 1 else 600.0)
