"""The pairs product by product, laid out so that a pass over a product's classes vectorises."""

import math
from typing import NamedTuple

import numpy as np

from bounds.arrays import Demand, Floats, Indices, Singles, signed
from bounds.by_reference import by_reference
from bounds.jit import noalloc_kernel
from bounds.rounding import ROUNDING, SINGLE_ROUNDING
from bounds.threshold.tuning import DENSE_SHARE, PRODUCT_WORK, SPARSE_PAIR_WORK

LANES = 16  # classes are padded to a multiple of this, so that no loop has a scalar tail
# Beside buying nothing, single precision holds preferences between these. Others are rounded up.
FAINTEST, STRONGEST = 1e-24, 1e30


@by_reference
class Pairs(NamedTuple):
    """The pairs of product j are start[j] to start[j + 1]. Money is in multiples of `unit`."""

    start: Indices
    pair_class: Indices
    preference: Floats  # ν_ij / ν_i0
    price: Floats  # γ_i ρ_ij, at most 1 in size
    single_preference: Singles
    single_price: Singles  # rounded up
    is_narrow: bool  # whether no preference is over STRONGEST
    classes: int  # with the padding
    magnitude: Floats  # per product: the most that it adds to the size of a revenue's terms
    fixed_cost: Floats  # per product, rounded down
    work: Floats  # per product: of one pass
    unit: float


def pairs_by_product(demand: Demand, fixed_cost: Floats) -> Pairs:
    """For the demand of a whole instance, in which no product has been fixed."""
    padded = (len(demand.base_weight) + LANES - 1) // LANES * LANES
    count = np.zeros(len(fixed_cost), np.uint32)
    unit = 2.0 ** math.ceil(math.log2(_count_pairs(demand, fixed_cost, count)))
    is_dense, start = count >= DENSE_SHARE * padded, np.zeros(len(count) + 1, np.uint32)
    start[1:] = np.where(is_dense, padded, count).cumsum()
    work = PRODUCT_WORK + np.where(is_dense, float(padded), SPARSE_PAIR_WORK * count)
    lowered = (fixed_cost - ROUNDING * abs(fixed_cost)) / unit
    exact = np.zeros(start[-1], np.uint32), np.zeros(start[-1]), np.zeros(start[-1])
    rough = np.zeros(start[-1], np.float32), np.zeros(start[-1], np.float32)
    pairs = Pairs(start, *exact, *rough, True, padded, abs(lowered), lowered, work, unit)
    return pairs._replace(is_narrow=_fill(pairs, demand, np.zeros_like(count)))


@noalloc_kernel
def _count_pairs(demand: Demand, fixed_cost: Floats, count: Indices) -> float:
    """Of each product. Returns the largest sum of money."""
    largest = 1e-300
    for p in range(len(demand.product)):
        count[demand.product[p]] += 1
        largest = max(largest, abs(demand.gain[p]) / demand.preference[p])
    for cost in fixed_cost:  # costs stay in double precision, and need only not overflow
        largest = max(largest, 1e-12 * abs(cost))
    return largest


@noalloc_kernel
def _fill(pairs: Pairs, demand: Demand, filled: Indices) -> bool:
    """Returns whether the pairs are narrow."""
    start, is_narrow = pairs.start, True
    for i in range(len(demand.base_weight)):
        for p in range(demand.start[i], demand.start[i + 1]):
            j, nu = demand.product[p], demand.preference[p] / demand.base_weight[i]
            at = start[j] + (i if start[j + 1] - start[j] == pairs.classes else signed(filled[j]))
            rho = demand.gain[p] / demand.preference[p] / pairs.unit
            pairs.pair_class[at], pairs.preference[at], pairs.price[at] = i, nu, rho
            pairs.single_preference[at] = np.inf if nu > STRONGEST else nu if nu > FAINTEST else 0.0
            pairs.single_price[at] = rho + SINGLE_ROUNDING * abs(rho)
            is_narrow &= nu <= STRONGEST
            pairs.magnitude[j] += abs(rho) * nu / (1 + nu)
            filled[j] += 1
    return is_narrow
