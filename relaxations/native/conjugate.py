"""Conjugate gradients, for many products in small classes, where a whole factor would fill in.

A step takes one pass over the terms. The residual that is left goes into the slopes of the safe
bound, where it costs at most its absolute sum. So it need only be small beside the duality gap,
and an inexact solution can only slow the search: bounds hold for any multipliers.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats, Indices, Rows, unsigned
from bounds.jit import fastmath_kernel, noalloc_kernel
from relaxations.native.tuning import MOST_STEPS, SHARE_OF_GAP


class Conjugate(NamedTuple):
    schur: Indices  # per class: its first term. The terms after the classes' are constraints
    scale: Floats  # per product: the inverse of its diagonal entry
    solution: Floats  # of the last solve with this matrix, where the next one starts
    steps: Indices  # one number: the steps taken with this matrix


def allocate_conjugate(products: int, schur: Indices) -> Conjugate:
    return Conjugate(schur, np.empty(products), np.empty(products), np.zeros(1, np.uint32))


@fastmath_kernel
def precondition(diagonal: Floats, terms: Rows, c: Conjugate) -> None:
    total = diagonal.copy()
    for r in range(len(terms.limit)):
        # A constraint that spans most products would swamp the diagonal, and costs few steps.
        if r < c.schur[-1] or 4 * (terms.start[r + 1] - terms.start[r]) < len(total):
            for e in range(terms.start[r], terms.start[r + 1]):
                total[terms.product[e]] += terms.limit[r] * terms.coefficient[e] ** 2
    for j in range(len(total)):
        c.scale[j], c.solution[j] = 1 / max(total[j], 1e-12 * diagonal[j]), 0.0
    c.steps[0] = 0


@noalloc_kernel
def _add_term(terms: Rows, r: int, x: Floats, image: Floats) -> None:
    entries, total = range(terms.start[r], terms.start[r + 1]), 0.0
    for e in entries:
        total += terms.coefficient[e] * x[terms.product[e]]
    total *= terms.limit[r]
    for e in entries:
        image[terms.product[e]] += total * terms.coefficient[e]


@noalloc_kernel
def _add_three_terms(terms: Rows, r: int, x: Floats, image: Floats) -> None:
    """Terms of one class share their products, so that these are looked up once for all three."""
    entries, coefficient = range(terms.start[r], terms.start[r + 1]), terms.coefficient
    apart = unsigned(len(entries))
    first, second, third = 0.0, 0.0, 0.0
    for e in entries:
        value = x[terms.product[e]]
        first += coefficient[e] * value
        second += coefficient[e + apart] * value
        third += coefficient[e + apart + apart] * value
    first *= terms.limit[r]
    second *= terms.limit[r + 1]
    third *= terms.limit[r + 2]
    for e in entries:
        image[terms.product[e]] += (
            first * coefficient[e]
            + second * coefficient[e + apart]
            + third * coefficient[e + apart + apart]
        )


@noalloc_kernel
def _multiply(diagonal: Floats, terms: Rows, schur: Indices, x: Floats, image: Floats) -> None:
    """image = (diag(diagonal) + Σ sign · row rowᵀ) x. Every class has three terms or more."""
    for j in range(len(x)):
        image[j] = diagonal[j] * x[j]
    for i in range(len(schur) - 1):
        _add_three_terms(terms, schur[i], x, image)
        for r in range(schur[i] + 3, schur[i + 1]):
            _add_term(terms, r, x, image)
    for r in range(schur[-1], len(terms.limit)):
        _add_term(terms, r, x, image)


@fastmath_kernel
def conjugate_gradients(
    diagonal: Floats, terms: Rows, c: Conjugate, side: Floats, gap: float
) -> None:
    """Overwrite `side` with a solution that is good enough for an iterate with this duality gap."""
    n, x, work = len(side), c.solution, np.zeros((3, len(side)))
    residual, direction, image = work[0], work[1], work[2]
    _multiply(diagonal, terms, c.schur, x, image)
    for j in range(n):
        residual[j] = side[j] - image[j]
    previous = np.inf
    for _ in range(MOST_STEPS):
        size, left = 0.0, 0.0
        for j in range(n):
            size += c.scale[j] * residual[j] ** 2
            left += abs(residual[j])
        if not left > SHARE_OF_GAP * gap:
            break
        for j in range(n):
            direction[j] = c.scale[j] * residual[j] + size / previous * direction[j]
        _multiply(diagonal, terms, c.schur, direction, image)
        c.steps[0] += 1
        curvature = 0.0
        for j in range(n):
            curvature += direction[j] * image[j]
        if not curvature > 0:
            break
        for j in range(n):
            x[j] += size / curvature * direction[j]
            residual[j] -= size / curvature * image[j]
        previous = size
    for j in range(n):
        side[j] = x[j]
