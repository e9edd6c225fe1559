"""One node as the descent sees it: its free products, numbered from 0, and the rows that bind."""

from typing import Any, NamedTuple

import numpy as np

from bounds.arrays import FREE, IN, Fixings, Floats, Indices, Rows
from bounds.columns import Columns
from bounds.jit import noalloc_kernel
from bounds.rounding import margin

SIZES = np.dtype(
    [
        ("products", "i8"),  # that are free
        ("pairs", "i8"),  # of those products
        ("rows", "i8"),  # that can still be broken
        ("constant", "f8"),  # Σ ρ̄_i, less the fixed costs of the products that are in
        ("passes", "f8"),  # over an entry of a row, for the counted work
    ]
)


class Workspace(NamedTuple):
    """Arrays with room for the whole instance, of which a node uses the start."""

    sizes: Any  # one record of the type SIZES
    # By class:
    top: Floats  # ρ̄
    base_weight: Floats  # w and the revenue's numerator, with only the products that are in
    base_gain: Floats
    weight: Floats  # w at x
    lost: Floats  # t · w at x
    inverse: Floats  # 1 / w
    pull: Floats  # t / w
    weight_change: Floats  # these three give w and t · w along a step
    lost_slope: Floats
    lost_curve: Floats
    # By free product:
    product: Indices  # its number in the instance
    x: Floats
    gradient: Floats  # of the shortfalls and fixed costs, which are minimised
    curvature: Floats  # about the Hessian's diagonal
    stride: Floats  # how far x moves for a unit of reduced cost
    charge: Floats  # Σ π · coefficient over the rows
    reduced_cost: Floats  # gradient + charge, at the best bound so far
    position: Indices  # by the instance's number: the product's place among the free ones
    # The rows, on the free products:
    rows: Rows
    row_number: Indices
    price: Floats  # π


def new_workspace(classes: int, products: int, rows: Rows) -> Workspace:
    """Return a workspace for any node of a problem with these sizes and rows."""
    numbers, count = np.zeros((2, products), np.uint32), len(rows.limit)
    by_class, by_product = np.zeros((10, classes)), np.zeros((6, products))
    by_row = Rows(*map(np.zeros_like, rows)), np.zeros(count, np.uint32), np.zeros(count)
    parts: Any = *by_class, numbers[0], *by_product, numbers[1], *by_row
    return Workspace(np.zeros(1, SIZES), *parts)


@noalloc_kernel
def load_products(
    space: Workspace, columns: Columns, revenue: Floats, fixings: Fixings, keeps_top: bool
) -> None:
    """Fold in the products that are in, and list the free ones. `revenue` has ρ for each pair.

    Unless it `keeps_top`, ρ̄ is the highest revenue that a class can still pay, which tightens the
    bound. Any ρ̄ is valid if it leaves no c negative.
    """
    sizes, classes = space.sizes[0], len(space.top)
    sizes.products, sizes.pairs, sizes.constant = 0, 0, 0.0
    for i in range(classes):
        space.base_weight[i], space.base_gain[i] = columns.base_weight[i], columns.base_gain[i]
        space.top[i] = 0.0 if keeps_top else -np.inf
    for j in range(len(fixings)):
        pairs = range(columns.pair_start[j], columns.pair_start[j + 1])
        if fixings[j] == FREE:
            space.product[sizes.products], space.position[j] = j, sizes.products
            sizes.products, sizes.pairs = sizes.products + 1, sizes.pairs + len(pairs)
        elif fixings[j] == IN:
            sizes.constant -= columns.fixed_cost[j]
            for p in pairs:
                space.base_weight[columns.pair_class[p]] += columns.preference[p]
                space.base_gain[columns.pair_class[p]] += columns.gain[p]
        if fixings[j] == FREE or keeps_top:
            for p in pairs:
                space.top[columns.pair_class[p]] = max(space.top[columns.pair_class[p]], revenue[p])
    for i in range(classes):
        top = max(space.top[i], space.base_gain[i] / space.base_weight[i])
        space.top[i] = top + 1e-15 * abs(top)  # so that rounding leaves no c negative
        sizes.constant += space.top[i]


@noalloc_kernel
def load_rows(space: Workspace, rows: Rows, fixings: Fixings, prices: Floats) -> bool:
    """List the rows that can still be broken, with their `prices`. False if one cannot be met."""
    own, count, entries = space.rows, 0, 0
    for r in range(len(rows.limit)):
        room, least, most, first = rows.limit[r], 0.0, 0.0, entries
        for e in range(rows.start[r], rows.start[r + 1]):
            j, a = rows.product[e], rows.coefficient[e]
            if fixings[j] == FREE:
                own.product[entries], own.coefficient[entries] = space.position[j], a
                entries, least, most = entries + 1, least + min(a, 0.0), most + max(a, 0.0)
            elif fixings[j] == IN:
                room -= a
        # The entries are at most 1 in size, so this covers the rounding of the sums.
        length = rows.start[r + 1] - rows.start[r]
        room += margin(length) * length
        if least > room:
            return False
        if most <= room:
            entries = first
            continue
        own.limit[count], space.row_number[count], space.price[count] = room, r, prices[r]
        count += 1
        own.start[count] = entries
    space.sizes[0].rows = count
    return True
