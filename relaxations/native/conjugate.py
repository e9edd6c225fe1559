"""Conjugate gradients, for many products in small classes, where a factor would fill in.

An inexact step can only slow the search: bounds hold for any multipliers.
"""

import numpy as np

from bounds.arrays import Floats, Rows
from bounds.jit import fast_kernel
from relaxations.native.terms import add_terms, apply_terms

TOLERANCE = 1e-5
MOST_STEPS = 400


@fast_kernel
def _preconditioner(diagonal: Floats, terms: Rows) -> Floats:
    """The inverse diagonal, without the few rows that span most products: each costs one step."""
    total = diagonal.copy()
    for r in range(len(terms.limit)):
        if 4 * (terms.start[r + 1] - terms.start[r]) < len(diagonal):
            for e in range(terms.start[r], terms.start[r + 1]):
                total[terms.product[e]] += terms.limit[r] * terms.coefficient[e] ** 2
    for j in range(len(total)):
        total[j] = 1 / max(total[j], 1e-12 * diagonal[j])
    return total


@fast_kernel
def conjugate_gradients(diagonal: Floats, terms: Rows, side: Floats) -> int:
    """Overwrite `side` with the solution. Returns the number of steps."""
    n, scale = len(side), _preconditioner(diagonal, terms)
    residual, direction, image = side.copy(), np.zeros(n), np.empty(n)
    side[:] = 0.0
    previous, gained = np.inf, 0.0
    for steps in range(MOST_STEPS):
        size = 0.0
        for j in range(n):
            size += scale[j] * residual[j] ** 2
        if not size > TOLERANCE**2 * gained:
            return steps
        for j in range(n):
            direction[j] = scale[j] * residual[j] + size / previous * direction[j]
            image[j] = diagonal[j] * direction[j]
        add_terms(terms, apply_terms(terms, direction), image)
        curvature = 0.0
        for j in range(n):
            curvature += direction[j] * image[j]
        if not curvature > 0:
            return steps
        for j in range(n):
            side[j] += size / curvature * direction[j]
            residual[j] -= size / curvature * image[j]
        previous, gained = size, gained + size**2 / curvature
    return MOST_STEPS
