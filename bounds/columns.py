"""The pairs and rows product by product."""

from typing import NamedTuple

from bounds.arrays import Demand, Floats, Indices, Rows
from bounds.jit import fastmath_kernel
from bounds.rows import transposed


class Columns(NamedTuple):
    """A subproblem by product."""

    pair_start: Indices
    pair_class: Indices
    preference: Floats
    gain: Floats
    entry_start: Indices
    entry_row: Indices
    coefficient: Floats
    base_weight: Floats
    base_gain: Floats
    limit: Floats
    fixed_cost: Floats


@fastmath_kernel
def by_product(demand: Demand, rows: Rows, fixed_cost: Floats) -> Columns:
    products = len(fixed_cost)
    pair_start, pair_class, pair = transposed(demand.start, demand.product, products)
    entry_start, entry_row, entry = transposed(rows.start, rows.product, products)
    return Columns(
        pair_start,
        pair_class,
        demand.preference[pair],
        demand.gain[pair],
        entry_start,
        entry_row,
        rows.coefficient[entry],
        demand.base_weight,
        demand.base_gain,
        rows.limit,
        fixed_cost,
    )
