"""McCormick rows for what a group leaves unused, for each class and group: a *cell*.

With a limit k, and sums over the members that the class wants,

    L (k − Σ x) ≤ k y − Σ z ≤ U (k − Σ x),

where y lies in [L, U]. These are RLT rows: the group's row times y − L, and times U − y.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Blocks, Floats, Indices
from bounds.groups import NO_GROUP, Groups
from bounds.jit import kernel

NO_CELL = -1


class Cells(NamedTuple):
    first: Indices  # per block
    group: Indices  # per cell
    limit: Floats  # per cell
    of_copy: np.ndarray  # a cell, or NO_CELL


@kernel
def make_cells(blocks: Blocks, groups: Groups) -> Cells:
    """A class that wants no more members than the limit gets no cell: its rows are implied."""
    count, most = len(groups.limit), len(blocks.pair) if len(groups.limit) else 0
    first, group = np.zeros(len(blocks.scale) + 1, np.uint32), np.empty(most, np.uint32)
    of_copy, cells = np.full(most, NO_CELL, np.int32), 0
    wanted, cell = np.zeros(count), np.full(count, NO_CELL, np.int32)
    for b in range(len(blocks.scale) if count else 0):
        own = groups.of_product[blocks.product[blocks.start[b] : blocks.start[b + 1]]]
        for g in own:
            if g != NO_GROUP:
                wanted[g] += 1
        for k in range(len(own)):
            g = own[k]
            if g != NO_GROUP and wanted[g] > groups.limit[g]:
                if cell[g] < first[b]:
                    cell[g], group[cells] = cells, g
                    cells += 1
                of_copy[blocks.start[b] + k] = cell[g]
        for g in own:
            wanted[g] = 0.0
        first[b + 1] = cells
    return Cells(first, group[:cells], groups.limit[group[:cells]], of_copy)
