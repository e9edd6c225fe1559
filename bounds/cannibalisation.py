"""What each product adds to a relaxed assortment, and takes from it. It only steers branching."""

import numpy as np

from bounds.arrays import Demand, Floats
from bounds.jit import fastmath_kernel


@fastmath_kernel
def gains_and_losses(demand: Demand, x: Floats, attraction: Floats, revenue: Floats) -> Floats:
    """(2, products): over the classes that would earn more with all of it, and those that less."""
    sums = np.zeros((2, len(x)))
    for i in range(len(attraction)):
        for p in range(demand.start[i], demand.start[i + 1]):
            j, nu = demand.product[p], demand.preference[p]
            change = (demand.gain[p] - revenue[i] * nu) / (attraction[i] + (1 - x[j]) * nu)
            sums[0, j] += max(change, 0.0)
            sums[1, j] += max(-change, 0.0)
    return sums
