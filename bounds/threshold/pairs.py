"""The pairs product by product, laid out so that a pass over a product's classes vectorises."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Demand, Floats, Indices, Singles
from bounds.by_reference import by_reference
from bounds.jit import kernel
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


@kernel
def pairs_by_product(demand: Demand, fixed_cost: Floats) -> Pairs:
    """For the demand of a whole instance, in which no product has been fixed."""
    m, products = len(demand.base_weight), len(fixed_cost)
    padded = (m + LANES - 1) // LANES * LANES
    count, largest = np.zeros(products, np.int64), 1e-300
    for p in range(len(demand.product)):
        count[demand.product[p]] += 1
        largest = max(largest, abs(demand.gain[p]) / demand.preference[p])
    for cost in fixed_cost:  # costs stay in double precision, and need only not overflow
        largest = max(largest, 1e-12 * abs(cost))
    unit = 2.0 ** np.ceil(np.log2(largest))
    start, work = np.zeros(products + 1, np.uint32), np.empty(products)
    for j in range(products):
        is_dense = count[j] >= DENSE_SHARE * padded
        start[j + 1] = start[j] + (padded if is_dense else count[j])
        work[j] = PRODUCT_WORK + (padded if is_dense else SPARSE_PAIR_WORK * count[j])
        count[j] = 0
    pair_class, rough = np.zeros(start[-1], np.uint32), np.zeros((2, start[-1]), np.float32)
    preference, price, magnitude = np.zeros(start[-1]), np.zeros(start[-1]), np.zeros(products)
    is_narrow = True
    for i in range(m):
        for p in range(demand.start[i], demand.start[i + 1]):
            j, nu = demand.product[p], demand.preference[p] / demand.base_weight[i]
            at = start[j] + (i if start[j + 1] - start[j] == padded else count[j])
            rho = demand.gain[p] / demand.preference[p] / unit
            pair_class[at], preference[at], price[at] = i, nu, rho
            rough[0, at] = np.inf if nu > STRONGEST else nu if nu > FAINTEST else 0.0
            rough[1, at] = rho + SINGLE_ROUNDING * abs(rho)
            is_narrow &= nu <= STRONGEST
            magnitude[j] += abs(rho) * nu / (1 + nu)
            count[j] += 1
    lowered = np.empty(products)
    for j in range(products):
        lowered[j] = (fixed_cost[j] - ROUNDING * abs(fixed_cost[j])) / unit
        magnitude[j] += abs(lowered[j])
    exact = start, pair_class, preference, price
    return Pairs(*exact, rough[0], rough[1], is_narrow, padded, magnitude, lowered, work, unit)
