"""Disjoint groups of products with a limit on each one's count, such as the prices of one item."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Flags, Floats, Indices, Rows

NO_GROUP = -1


class Groups(NamedTuple):
    """The members of group g are member[start[g]:start[g + 1]]."""

    start: Indices
    member: Indices
    limit: Floats  # per group
    row: Indices  # per group: the row that it is
    of_product: np.ndarray  # a group, or NO_GROUP


def find_groups(rows: Rows, products: int, allowed: Flags | bool = True) -> Groups:
    """Among the rows whose coefficients are all 1. A limit on all products is no group."""
    width = np.diff(rows.start).astype(int)
    is_left = (width > 1) & (width < products) & (rows.limit >= 1) & allowed
    row_of = np.repeat(np.arange(len(width)), width)
    is_left[row_of[rows.coefficient != 1]] = False
    if np.bincount(rows.product[is_left[row_of]], minlength=1).max() > 1:
        is_taken = np.zeros(products, bool)
        # Narrow rows go first: they can be too many to treat densely, and wide ones are few.
        for r in sorted(np.flatnonzero(is_left).tolist(), key=width.__getitem__):
            members = rows.product[rows.start[r] : rows.start[r + 1]]
            is_left[r] = not is_taken[members].any()
            is_taken[members] |= is_left[r]
    chosen, member = np.flatnonzero(is_left), rows.product[is_left[row_of]]
    of_product = np.full(products, NO_GROUP, np.int32)
    of_product[member] = np.repeat(np.arange(len(chosen)), width[chosen])
    start = np.cumsum([0, *width[chosen]], dtype=np.uint32)
    return Groups(start, member, rows.limit[chosen], chosen.astype(np.uint32), of_product)


def no_groups(products: int) -> Groups:
    none, of_product = np.zeros(0, np.uint32), np.full(products, NO_GROUP, np.int32)
    return Groups(np.zeros(1, np.uint32), none, np.zeros(0), none, of_product)
