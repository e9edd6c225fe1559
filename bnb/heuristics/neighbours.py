"""The best assortments that are one move from a good one, where several are wanted."""

from collections.abc import Iterator

import numpy as np

from bnb.heuristics import tuning
from bounds.arrays import Floats
from bounds.ranges import marginal_revenues
from relaxations.subproblem import Subproblem


def neighbours(full: Subproblem, x: Floats, wanted: int) -> Iterator[Floats]:
    """With each member dropped, and with the `wanted` best products that fit in its place."""
    columns, members = full.columns, np.flatnonzero(x)
    product = np.repeat(np.arange(len(x)), np.diff(columns.entry_start))
    for dropped in [None, *members[: tuning.MOST_DROPS]]:
        rest = x.copy()
        if dropped is not None:
            rest[dropped] = 0.0
            yield rest
        use = np.bincount(
            columns.entry_row, columns.coefficient * rest[product], len(columns.limit)
        )
        too_much = columns.coefficient > (columns.limit - use)[columns.entry_row]
        fitting = np.flatnonzero((np.bincount(product, too_much, len(x)) == 0) & (x == 0))
        added = marginal_revenues(full.demand, rest) - full.fixed_cost
        for j in fitting[np.argsort(-added[fitting], kind="stable")[:wanted]]:
            yield rest + (np.arange(len(x)) == j)
