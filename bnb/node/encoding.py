"""From an instance to the arrays that the kernels work on."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from bnb.model.constraint import FEASIBILITY, ConstraintRows
from bnb.model.instance import Instance
from bounds.arrays import FREE, Demand, Floats, Rows
from bounds.rounding import PER_TERM
from bounds.rows import taken_rows
from relaxations.subproblem import Subproblem

DECIMALS = 1e-2, 1e-4, 1e-6


def full_problem(instance: Instance, round_limits: bool = True) -> Subproblem:
    """The instance before any decision. Classes without weight have no pairs."""
    owner, pairs, class_weight = (
        instance.arrays.class_of_pair,
        instance.arrays.scaled,
        instance.class_weight,
    )
    kept = (class_weight[owner] > 0) & (pairs.data > 0)
    start = np.concatenate([[0], np.cumsum(kept)])[pairs.indptr]
    demand = Demand(
        start.astype(np.uint32),
        pairs.indices[kept].astype(np.uint32),
        pairs.data[kept],
        (class_weight[owner] * instance.arrays.earning.data)[kept],
        instance.arrays.scaled_no_purchase.copy(),
        np.zeros(len(class_weight)),
    )
    matrix, _, lower, upper = instance.arrays.rows
    rows = as_rows(matrix, lower, upper, round_limits)
    return Subproblem.full(demand, rows, instance.arrays.fixed_cost.copy(), top_revenues(instance))


def published_problem(instance: Instance) -> Subproblem:
    """Return the instance as the paper models it: with its own limits, and the paper's ranges."""
    full = full_problem(instance, round_limits=False)
    root = full.fixed(np.full(len(instance.products), FREE, np.int8))
    return replace(root, ranges=root.published_ranges())


def top_revenues(instance: Instance) -> Floats:
    """γ_i max_j ρ_ij, and at least 0."""
    top = instance.arrays.revenue.max(axis=-1)
    return instance.class_weight * np.maximum(top.toarray() if sparse.issparse(top) else top, 0.0)


def as_rows(matrix: sparse.csr_array, lower: Floats, upper: Floats, round_limits: bool) -> Rows:
    """lower ≤ matrix x ≤ upper as rows ≤ limit, with entries of at most 1 in size.

    Limits are eased so that whatever the instance accepts as feasible meets these rows. With
    `round_limits`, a row of multiples of one step gets a limit that its left side can reach.
    """
    products, coefficients, limits = [], [], []
    for r in range(len(lower)):
        entries = slice(matrix.indptr[r], matrix.indptr[r + 1])
        for sign, limit in ((1.0, upper[r]), (-1.0, -lower[r])):
            if limit == np.inf:
                continue
            row = sign * matrix.data[entries]
            sizes = np.abs(row)
            largest, total = sizes.max(initial=0.0) or 1.0, sizes.sum()
            slack = 2 * (FEASIBILITY + PER_TERM * len(row)) * total
            if round_limits and total > 0:
                limit = _reachable(sizes, limit, slack)
            products.append(matrix.indices[entries])
            coefficients.append(row / largest)
            limits.append(np.clip(limit + slack, -2 * total - largest, 2 * total) / largest)
    return Rows(
        np.cumsum([0, *map(len, products)], dtype=np.uint32),
        np.concatenate([np.zeros(0, int), *products]).astype(np.uint32),
        np.concatenate([np.zeros(0), *coefficients]),
        np.array(limits, float),
    )


def _reachable(sizes: Floats, limit: float, slack: float) -> float:
    """The step may be a whole number, a short decimal, or the smallest coefficient."""
    for unit in (1.0, sizes.min(), *DECIMALS):
        if sizes.sum() >= 2**40 * unit:
            continue
        whole = np.round(sizes / unit)
        error = np.abs(sizes - whole * unit).sum()
        if error <= slack and whole.min() > 0:
            step = unit * np.gcd.reduce(whole.astype(np.int64))
            return min(np.floor((limit + slack + error) / step) * step + error, limit + slack)
    return limit


def joined(first: Rows, second: Rows) -> Rows:
    return Rows(
        np.concatenate([first.start, first.start[-1] + second.start[1:]]),
        np.concatenate([first.product, second.product]),
        np.concatenate([first.coefficient, second.coefficient]),
        np.concatenate([first.limit, second.limit]),
    )


def exact_rows(constraints: ConstraintRows) -> Rows:
    """The constraints as rows ≤ limit, neither scaled nor eased."""
    matrix, _, lower, upper = constraints
    pattern = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    both = joined(Rows(*pattern, matrix.data, upper), Rows(*pattern, -matrix.data, -lower))
    return taken_rows(both, np.flatnonzero(np.isfinite(both.limit)))


def left_sides(rows: Rows, x: Floats) -> Floats:
    row_of = np.repeat(np.arange(len(rows.limit)), np.diff(rows.start))
    return np.bincount(row_of, rows.coefficient * x[rows.product], len(rows.limit)).astype(float)
