"""The low-rank part of the system in x, Σ sign · row rowᵀ, as an operator."""

import numpy as np

from bounds.arrays import Floats, Rows, unsigned
from bounds.jit import fastmath_kernel, noalloc_kernel


@fastmath_kernel
def apply_terms(terms: Rows, x: Floats) -> Floats:
    """row · x for each row."""
    values = np.empty(len(terms.limit))
    for r in range(len(values)):
        first, total = terms.start[r], 0.0
        if terms.start[r + 1] - first == len(x):
            for j in range(len(x)):
                total += terms.coefficient[first + unsigned(j)] * x[j]
        else:
            for e in range(first, terms.start[r + 1]):
                total += terms.coefficient[e] * x[terms.product[e]]
        values[r] = total
    return values


@noalloc_kernel
def add_terms(terms: Rows, weights: Floats, total: Floats) -> None:
    """total += Σ sign · weight · row."""
    for r in range(len(weights)):
        first, factor = terms.start[r], terms.limit[r] * weights[r]
        if terms.start[r + 1] - first == len(total):
            for j in range(len(total)):
                total[j] += factor * terms.coefficient[first + unsigned(j)]
        else:
            for e in range(first, terms.start[r + 1]):
                total[terms.product[e]] += factor * terms.coefficient[e]


@noalloc_kernel
def spread(terms: Rows, r: int, dense: Floats) -> None:
    """Write row r with its zeros."""
    first = terms.start[r]
    if terms.start[r + 1] - first == len(dense):
        for j in range(len(dense)):
            dense[j] = terms.coefficient[first + unsigned(j)]
    else:
        for j in range(len(dense)):
            dense[j] = 0.0
        for e in range(first, terms.start[r + 1]):
            dense[terms.product[e]] = terms.coefficient[e]
