"""The rows, sorted by how the threshold bound maximises over them."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Flags, Floats, Indices, Rows
from bounds.by_reference import by_reference
from bounds.groups import find_groups
from bounds.rows import transposed
from bounds.threshold import tuning

NO_ROW = -1


@by_reference
class RowRoles(NamedTuple):
    """Every row propagates. Some also enter the maximisation: greedily, or at an LP's prices."""

    # The entries of product j are start[j] to start[j + 1].
    start: Indices
    row: Indices
    coefficient: Floats
    limit: Floats
    signed_rows: Indices  # those with a negative coefficient
    covering_rows: Indices  # those in which every product takes room, so that they limit the count
    group: np.ndarray  # per product: its row among disjoint cardinality rows, or NO_ROW
    has_groups: bool
    is_steering: Flags  # per row: whether it is a group or priced
    priced_rows: Indices
    priced: Floats  # their coefficients, dense


def row_roles(rows: Rows, products: int, only_propagated: int = 0) -> RowRoles:
    """The last `only_propagated` rows stay out of the maximisation."""
    count, width = len(rows.limit), np.diff(rows.start).astype(int)
    row_of = np.repeat(np.arange(count), width)

    def entries(which: np.ndarray) -> np.ndarray:
        return np.bincount(row_of[which], minlength=count)

    is_signed, is_count = entries(rows.coefficient < 0) > 0, entries(rows.coefficient != 1) == 0
    is_covering = entries(rows.coefficient > 0) == products
    is_left = (np.arange(count) < count - only_propagated) & (width > 1) & ~(is_count & is_covering)
    groups = find_groups(rows, products, is_left)
    group = np.append(groups.row.astype(np.int32), np.int32(NO_ROW))[groups.of_product]
    is_left[groups.row] = False
    left = np.flatnonzero(is_left)
    priced_rows = left[np.argsort(-width[left], kind="stable")[: tuning.MOST_PRICED_ROWS]]
    priced = np.zeros((len(priced_rows), products))
    for dense, r in zip(priced, priced_rows, strict=True):
        own = slice(rows.start[r], rows.start[r + 1])
        dense[rows.product[own]] = rows.coefficient[own]
    is_steering = np.zeros(count, bool)
    is_steering[priced_rows] = True
    is_covering &= is_count | is_steering
    is_steering[group[group != NO_ROW]] = True
    start, row, source = transposed(rows.start, rows.product, products)
    return RowRoles(
        start,
        row,
        rows.coefficient[source],
        rows.limit,
        np.flatnonzero(is_signed).astype(np.uint32),
        np.flatnonzero(is_covering).astype(np.uint32),
        group,
        bool(np.any(group != NO_ROW)),
        is_steering,
        priced_rows.astype(np.uint32),
        priced,
    )
