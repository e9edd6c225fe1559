"""Conjugate gradients, for many products in small classes, where a whole factor would fill in.

Products near 0 or 1 are held by their own diagonal entry. Only the *softest* ones act on each
other, so the preconditioner factors their part of the matrix and takes the diagonal of the rest.
An inexact step can only slow the search: bounds hold for any multipliers.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats, Indices, Rows, signed
from bounds.jit import fast_kernel, inner_kernel
from relaxations.native import lapack

TOLERANCE = 1e-4
MOST_STEPS = 200


class Conjugate(NamedTuple):
    border: Indices  # per class: its first term. The terms after the classes' are constraints
    squares: Floats  # the terms of a class share their products, and add up to a small square
    scale: Floats  # per product: the inverse of its diagonal entry
    soft: Indices
    lower: Floats  # the Cholesky factor for the soft products


def square_entries(terms: Rows, border: Indices) -> int:
    sizes = (terms.start[border[:-1] + 1] - terms.start[border[:-1]]).astype(np.int64)
    return int(sizes @ sizes)


def allocate_conjugate(products: int, terms: Rows, border: Indices) -> Conjugate:
    entries = square_entries(terms, border)
    # So many that using their factor costs about as much as one product with the matrix.
    soft = min(products, int(1.2 * entries**0.5))
    room = np.empty(entries), np.empty(products), np.empty(soft, np.uint32), np.empty((soft, soft))
    return Conjugate(border, *room)


@inner_kernel
def _sum_by_class(terms: Rows, c: Conjugate, diagonal: Floats) -> None:
    """Fill the squares, and add their diagonals to `diagonal`."""
    at = np.uint64(0)
    for i in range(len(c.border) - 1):
        first = terms.start[c.border[i]]
        size = np.uint64(terms.start[c.border[i] + 1] - first)
        for k in range(size):
            for other in range(k + np.uint64(1)):
                total = 0.0
                for r in range(c.border[i], c.border[i + 1]):
                    row = terms.start[r]
                    total += (
                        terms.limit[r] * terms.coefficient[row + k] * terms.coefficient[row + other]
                    )
                c.squares[at + k * size + other] = c.squares[at + other * size + k] = total
            diagonal[terms.product[first + k]] += total
        at += size * size


@inner_kernel
def _gather_soft(terms: Rows, c: Conjugate, place: np.ndarray) -> None:
    """Add the terms to `lower` for the products that have a place in it."""
    at = 0
    for i in range(len(c.border) - 1):
        first, last = signed(terms.start[c.border[i]]), signed(terms.start[c.border[i] + 1])
        for e in range(first, last):
            row = place[terms.product[e]]
            for other in range(first, last if row >= 0 else first):
                if place[terms.product[other]] >= 0:
                    c.lower[row, place[terms.product[other]]] += c.squares[at + other - first]
            at += last - first
    for r in range(c.border[-1], len(terms.limit)):
        for e in range(terms.start[r], terms.start[r + 1]):
            row = place[terms.product[e]]
            for other in range(terms.start[r], terms.start[r + (row >= 0)]):
                if place[terms.product[other]] >= 0:
                    entry = terms.coefficient[e] * terms.coefficient[other]
                    c.lower[row, place[terms.product[other]]] += entry


@fast_kernel
def precondition(diagonal: Floats, terms: Rows, c: Conjugate) -> None:
    total = diagonal.copy()
    _sum_by_class(terms, c, total)
    for r in range(c.border[-1], len(terms.limit)):
        # A row that spans most products would swamp the diagonal, and costs only a step.
        if 4 * (terms.start[r + 1] - terms.start[r]) < len(total):
            for e in range(terms.start[r], terms.start[r + 1]):
                total[terms.product[e]] += terms.coefficient[e] ** 2
    for j in range(len(total)):
        c.scale[j] = 1 / max(total[j], 1e-12 * diagonal[j])
    softest, place = np.argsort(-c.scale, kind="mergesort"), np.full(len(total), -1)
    for k in range(len(c.soft)):
        c.soft[k], place[softest[k]] = softest[k], k
    for boost in (1e-13, 1e-8, 1e-2):
        c.lower[:] = 0.0
        _gather_soft(terms, c, place)
        for k in range(len(c.soft)):
            c.lower[k, k] = (c.lower[k, k] + diagonal[c.soft[k]]) * (1 + boost)
        if lapack.cholesky(c.lower):
            return


@inner_kernel
def _add_image(terms: Rows, c: Conjugate, x: Floats, own: Floats, image: Floats) -> None:
    """image += (Σ sign · row rowᵀ) x."""
    at = np.uint64(0)
    for i in range(len(c.border) - 1):
        first = terms.start[c.border[i]]
        size = np.uint64(terms.start[c.border[i] + 1] - first)
        for k in range(size):
            own[k] = x[terms.product[first + k]]
        for k in range(size):
            total = 0.0
            for other in range(size):
                total += c.squares[at + other] * own[other]
            image[terms.product[first + k]] += total
            at += size
    for r in range(c.border[-1], len(terms.limit)):
        total = 0.0
        for e in range(terms.start[r], terms.start[r + 1]):
            total += terms.coefficient[e] * x[terms.product[e]]
        for e in range(terms.start[r], terms.start[r + 1]):
            image[terms.product[e]] += total * terms.coefficient[e]


@inner_kernel
def _guess(c: Conjugate, residual: Floats, soft: Floats, guess: Floats) -> float:
    """The preconditioner's solution, and its product with the residual."""
    for k in range(len(soft)):
        soft[k] = residual[c.soft[k]]
    lapack.solve_cholesky(c.lower, soft)
    for j in range(len(guess)):
        guess[j] = c.scale[j] * residual[j]
    for k in range(len(soft)):
        guess[c.soft[k]] = soft[k]
    size = 0.0
    for j in range(len(guess)):
        size += guess[j] * residual[j]
    return size


@fast_kernel
def conjugate_gradients(diagonal: Floats, terms: Rows, c: Conjugate, side: Floats) -> int:
    """Overwrite `side` with the solution. Returns the number of steps."""
    n, residual, work = len(side), side.copy(), np.zeros((4, len(side)))
    guess, direction, image, scratch = work[0], work[1], work[2], work[3]
    side[:] = 0.0
    previous, gained = np.inf, 0.0
    for steps in range(MOST_STEPS):
        size = _guess(c, residual, scratch[: len(c.soft)], guess)
        if not size > TOLERANCE**2 * gained:
            return steps
        for j in range(n):
            direction[j] = guess[j] + size / previous * direction[j]
            image[j] = diagonal[j] * direction[j]
        _add_image(terms, c, direction, scratch, image)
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
