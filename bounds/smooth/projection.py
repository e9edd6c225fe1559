"""The projected Newton step, found through the prices of the rows.

For given prices π, each product moves by its `stride` times its reduced cost, within 0 and 1. The
prices are raised and lowered one row at a time until that point meets the rows (Hildreth's method).
They also serve as the multipliers of the bound, which is valid for any π ≥ 0.
"""

import numpy as np

from bounds.jit import noalloc_kernel
from bounds.smooth import tuning
from bounds.smooth.workspace import Workspace

MOST_TRIALS = 60  # of one row's price


@noalloc_kernel
def target(space: Workspace, k: int) -> float:
    """Return where free product k would move at the present prices, before it is clipped."""
    return space.x[k] - space.stride[k] * (space.gradient[k] + space.charge[k])


@noalloc_kernel
def set_charges(space: Workspace) -> None:
    """Compute each product's charge from the prices."""
    rows = space.rows
    for k in range(space.sizes[0].products):
        space.charge[k] = 0.0
    for r in range(space.sizes[0].rows):
        for e in range(rows.start[r], rows.start[r + 1]):
            space.charge[rows.product[e]] += space.price[r] * rows.coefficient[e]


@noalloc_kernel
def _settle_row(space: Workspace, r: int, tolerance: float) -> float:
    """Set the price at which row r is just met, or 0. Return by how much it was off before.

    The row's excess falls piecewise linearly with its price, so this is a guarded Newton's method.
    """
    rows, old = space.rows, space.price[r]
    entries = range(rows.start[r], rows.start[r + 1])
    price, low, high, error, reach = old, -1.0, np.inf, 0.0, 1.0
    for trial in range(MOST_TRIALS):
        excess, slope, steepest = -rows.limit[r], 0.0, 0.0
        for e in entries:
            k, a = rows.product[e], rows.coefficient[e]
            rate = space.stride[k] * a
            moved = target(space, k) - rate * (price - old)
            excess += a * min(max(moved, 0.0), 1.0)
            slope += a * rate * (0.0 < moved < 1.0)
            steepest += a * rate
        space.sizes[0].passes += len(entries)
        off = abs(excess) if price > 0 else max(excess, 0.0)
        error = off if trial == 0 else error
        if off <= tolerance or not steepest > 0:
            break
        low, high = (price, high) if excess > 0 else (low, price)
        # Where no product is between its bounds, the step grows until one is.
        reach *= 1.0 if slope > 0 else 4.0
        price = max(price + (excess / slope if slope > 0 else reach * excess / steepest), 0.0)
        if not low < price < high:
            price = 0.5 * (max(low, 0.0) + high) if high < np.inf else low
    space.price[r] = price
    for e in entries:
        space.charge[rows.product[e]] += (price - old) * rows.coefficient[e]
    return error


@noalloc_kernel
def project(space: Workspace, tolerance: float) -> None:
    """Adjust the prices until the products' targets meet the rows within the `tolerance`."""
    count = space.sizes[0].rows
    for _ in range(tuning.MOST_SWEEPS if count > 1 else count):
        error = 0.0
        for r in range(count):
            error += _settle_row(space, r, 0.1 * tolerance / count)
        if error <= tolerance:
            break
    set_charges(space)  # afresh, as the bound must not rest on running sums
