"""Solving with diag(d) + blocks + Σ sign · row rowᵀ, in whichever way its shape makes cheapest."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats, Indices, Rows, unsigned
from bounds.by_reference import by_reference
from bounds.jit import fastmath_kernel, kernel, noalloc_kernel
from relaxations.native import lapack, tuning
from relaxations.native.conjugate import (
    Conjugate,
    allocate_conjugate,
    conjugate_gradients,
    precondition,
)
from relaxations.native.group_blocks import (
    GroupBlocks,
    add_blocks,
    factor_blocks,
    solve_blocks,
    solve_lower,
    subtract_blocks,
)
from relaxations.native.terms import add_terms, apply_terms, spread

BY_PRODUCT = 0  # Cholesky of the products × products matrix
BY_TERM = 1  # the Woodbury identity, which factors a terms × terms matrix
ITERATIVE = 2  # conjugate gradients, whose work follows the number of entries


@by_reference
class Factor(NamedTuple):
    method: int
    matrix: Floats
    rows: Floats  # dense copies of terms
    pivots: np.ndarray
    conjugate: Conjugate


def choose_method(products: int, terms: Rows, steps: float = tuning.USUAL_STEPS) -> int:
    """The cheapest method, if conjugate gradients would take this many steps."""
    count = len(terms.limit)
    work = min(products, count) ** 2 * products / 3
    if products > 100 and work > steps * tuning.OPERATIONS_PER_ENTRY * len(terms.product):
        return ITERATIVE
    return BY_TERM if 2 * count < products > 100 else BY_PRODUCT


def allocate_factor(products: int, terms: Rows, schur: Indices, method: int) -> Factor:
    size = dense = {BY_PRODUCT: products, BY_TERM: len(terms.limit), ITERATIVE: 0}[method]
    if method == BY_PRODUCT:
        dense = int(
            np.count_nonzero(terms.start[1:] - terms.start[:-1] >= tuning.DENSE_SHARE * products)
        )
    conjugate = allocate_conjugate(products, schur)
    matrix, rows = np.empty((size, size)), np.empty((dense, products))
    return Factor(method, matrix, rows, np.empty(size, np.int32), conjugate)


def factor_after(last: Factor, terms: Rows) -> Factor:
    """Steps grow as the gap shrinks. Once they cost more than a factorisation, it takes over."""
    products, steps = len(last.conjugate.scale), int(last.conjugate.steps[0])
    if last.method != ITERATIVE or (method := choose_method(products, terms, steps)) == ITERATIVE:
        return last
    return allocate_factor(products, terms, last.conjugate.schur, method)


@noalloc_kernel
def _add_short_rows(terms: Rows, f: Factor) -> int:
    """The long rows go to `f.rows` instead, the positive ones first. Returns how many those are."""
    positive, negative = 0, len(f.rows)
    for r in range(len(terms.limit)):
        first, last = terms.start[r], terms.start[r + 1]
        if last - first < tuning.DENSE_SHARE * len(f.matrix):
            for e in range(first, last):
                j, factor = terms.product[e], terms.limit[r] * terms.coefficient[e]
                for other in range(first, unsigned(e + 1)):
                    f.matrix[j, terms.product[other]] += factor * terms.coefficient[other]
        elif terms.limit[r] > 0:
            spread(terms, r, f.rows[positive])
            positive += 1
        else:
            negative -= 1
            spread(terms, r, f.rows[negative])
    return positive


@fastmath_kernel
def _factor_by_product(diagonal: Floats, blocks: GroupBlocks, terms: Rows, f: Factor) -> None:
    # Rounding can make the matrix indefinite. A heavier diagonal then gives a shorter step.
    for boost in (1e-15, 1e-11, 1e-7, 1e-2):
        f.matrix[:] = 0.0
        add_blocks(blocks, f.matrix)
        positive = _add_short_rows(terms, f)
        lapack.add_products(f.matrix, f.rows[:positive], 1.0, True)
        lapack.add_products(f.matrix, f.rows[positive:], -1.0, True)
        for j in range(len(diagonal)):
            f.matrix[j, j] = (f.matrix[j, j] + diagonal[j]) * (1 + boost)
        if lapack.cholesky(f.matrix):
            return


@fastmath_kernel
def _factor_by_term(diagonal: Floats, blocks: GroupBlocks, terms: Rows, f: Factor) -> None:
    factor_blocks(diagonal, blocks)
    f.matrix[:] = 0.0
    for r in range(len(f.rows)):
        spread(terms, r, f.rows[r])
        solve_lower(blocks, f.rows[r])
        f.matrix[r, r] = terms.limit[r]
    lapack.add_products(f.matrix, f.rows, 1.0, False)
    lapack.factor_indefinite(f.matrix, f.pivots)


@fastmath_kernel
def _solve_by_term(
    diagonal: Floats, blocks: GroupBlocks, terms: Rows, f: Factor, side: Floats
) -> None:
    # The identity loses digits where the diagonal is small; a second pass restores them.
    x, residual = np.zeros(len(side)), side.copy()
    for refining in range(2):
        if refining:
            add_terms(terms, -apply_terms(terms, x), residual)
            subtract_blocks(blocks, x, residual)
        alone = residual.copy()
        solve_blocks(blocks, alone)
        weights = apply_terms(terms, alone)
        lapack.solve_indefinite(f.matrix, f.pivots, weights)
        for r in range(len(weights)):
            weights[r] *= -terms.limit[r]
        add_terms(terms, weights, residual)
        solve_blocks(blocks, residual)
        for j in range(len(x)):
            x[j] += residual[j]
            residual[j] = side[j] - diagonal[j] * x[j]
    for j in range(len(x)):
        side[j] = x[j]


@kernel
def factorise(diagonal: Floats, blocks: GroupBlocks, terms: Rows, f: Factor) -> None:
    if f.method == BY_PRODUCT:
        _factor_by_product(diagonal, blocks, terms, f)
    elif f.method == BY_TERM:
        _factor_by_term(diagonal, blocks, terms, f)
    else:
        precondition(diagonal, terms, f.conjugate)


@kernel
def solve(
    diagonal: Floats, blocks: GroupBlocks, terms: Rows, f: Factor, side: Floats, gap: float
) -> None:
    """Overwrite `side` with the solution. The duality gap says how exact it need be."""
    if f.method == BY_PRODUCT:
        lapack.solve_cholesky(f.matrix, side)
    elif f.method == BY_TERM:
        _solve_by_term(diagonal, blocks, terms, f, side)
    else:
        conjugate_gradients(diagonal, terms, f.conjugate, side, gap)
