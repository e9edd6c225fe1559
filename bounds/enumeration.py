"""Trying every assortment of a few free products, which is then quicker than one relaxation."""

import numpy as np

from bounds.arrays import Demand, Flags, Floats, Indices, Rows
from bounds.jit import fastmath_kernel, kernel, noalloc_kernel
from bounds.rounding import margin


@kernel
def _by_product(start: Indices, product: Indices, values: Floats, products: int) -> Floats:
    dense = np.zeros((products, len(start) - 1))
    for r in range(len(start) - 1):
        for e in range(start[r], start[r + 1]):
            dense[product[e], r] = values[e]
    return dense


@noalloc_kernel
def _revenue(attraction: Floats, earned: Floats) -> float:
    total = 0.0
    for i in range(len(attraction)):
        total += earned[i] / attraction[i]
    return total


@noalloc_kernel
def _add(totals: Floats, depth: int, terms: Floats, j: int) -> None:
    for k in range(totals.shape[1]):
        totals[depth + 1, k] = totals[depth, k] + terms[j, k]


@noalloc_kernel
def _fits(use: Floats, relief: Floats, limit: Floats) -> bool:
    fits = True
    for r in range(len(limit)):
        fits &= use[r] + relief[r] <= limit[r]
    return fits


@fastmath_kernel
def best_assortment(demand: Demand, rows: Rows, fixed_cost: Floats) -> tuple[float, Flags]:
    """A bound on every assortment that meets the rows, and the best one; -inf if there is none.

    Each subset is its parent plus a later product, so totals are only ever added to.
    """
    n, paid = len(fixed_cost), np.zeros(len(fixed_cost) + 1)
    preference = _by_product(demand.start, demand.product, demand.preference, n)
    gain = _by_product(demand.start, demand.product, demand.gain, n)
    coefficient = _by_product(rows.start, rows.product, rows.coefficient, n)
    m, count = len(demand.base_weight), len(rows.limit)
    attraction, earned, use = np.empty((n + 1, m)), np.empty((n + 1, m)), np.zeros((n + 1, count))
    relief, size = np.zeros((n + 1, count)), 0.0  # what products from j on can take off a row
    for j in range(n - 1, -1, -1):
        size += abs(fixed_cost[j])
        for r in range(count):
            relief[j, r] = relief[j + 1, r] + min(coefficient[j, r], 0.0)
    for i in range(m):
        attraction[0, i], earned[0, i] = demand.base_weight[i], demand.base_gain[i]
        size += abs(earned[0, i]) / attraction[0, i]
        for j in range(n):
            size += abs(gain[j, i]) / (attraction[0, i] + preference[j, i])
    best, best_set = -np.inf, 0
    if _fits(use[0], relief[n], rows.limit):
        best = _revenue(attraction[0], earned[0])
    path, subset, depth, j = np.zeros(n + 1, np.int64), 0, 0, 0
    while j < n or depth > 0:
        if j == n:
            depth -= 1
            j = path[depth]
            subset ^= 1 << j
        else:
            _add(use, depth, coefficient, j)
            if _fits(use[depth + 1], relief[j + 1], rows.limit):
                _add(attraction, depth, preference, j)
                _add(earned, depth, gain, j)
                paid[depth + 1] = paid[depth] + fixed_cost[j]
                path[depth], subset, depth = j, subset | 1 << j, depth + 1
                if _fits(use[depth], relief[n], rows.limit):
                    revenue = _revenue(attraction[depth], earned[depth]) - paid[depth]
                    if revenue > best:
                        best, best_set = revenue, subset
        j += 1
    offered = np.zeros(n, np.bool_)
    for j in range(n):
        offered[j] = best_set >> j & 1
    return best + margin(m + n) * size, offered
