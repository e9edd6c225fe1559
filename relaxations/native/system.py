"""Storage for the reduced KKT system. Its shape is fixed, so it is allocated once per solve."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats, Indices, Rows, signed
from bounds.by_reference import by_reference
from bounds.jit import kernel
from relaxations.native.group_blocks import GroupBlocks, allocate_blocks
from relaxations.native.layout import Layout


class CellSystem(NamedTuple):
    """What is kept of the elimination of each cell's multiplier μ."""

    pivot: Floats  # per cell
    rhs: Floats  # per cell
    on_schur: Floats  # cells × position among the block's Schur unknowns
    on_x: Floats  # per copy
    scratch: Floats  # 4 × products


@by_reference
class System(NamedTuple):
    """The unknowns of a class's Schur complement are, for each block, y, a multiplier per block
    row, and in a slice λ; a sliced class ends with the multiplier of Σ λ = 1.
    """

    z_follows: Floats  # 3 × copies: how z moves with the copy, y and λ at no cost
    z_inverse: Floats  # per copy: the inverse scaling of z apart from that
    copy_inverse: Floats  # per copy: its inverse scaling, once z is gone
    share: Floats  # per copy: its part of a change in x
    coupling: Floats  # position in the block's Schur complement × copies
    block_schur: Indices  # per block: its first Schur unknown
    class_schur: Indices  # per class: its first Schur unknown
    triangle: Floats  # per Schur unknown: its row of the class's triangular factor
    diagonal: Floats  # per product
    # One row per Schur unknown, then one per constraint but the groups, with signs for limits.
    # The system in x is diag(diagonal) + Σ sign · row rowᵀ.
    terms: Rows
    # Scratch space for one block's Schur complement, and for numbers per pair of one class.
    block_scratch: Floats
    pair_scratch: Floats
    cells: CellSystem
    group_blocks: GroupBlocks  # these are added to the system in x


@kernel
def allocate(layout: Layout) -> System:
    blocks, rows, own = layout.blocks, layout.rows, layout.block_rows
    classes, copies = len(blocks.first_block) - 1, len(blocks.pair)
    block_schur = np.empty(len(blocks.scale), np.uint32)
    class_schur = np.zeros(classes + 1, np.uint32)
    constraints = len(rows.limit) - len(layout.groups.limit)
    unknowns, widest, entries = 0, 0, signed(rows.start[constraints])
    for i in range(classes):
        sliced = blocks.first_block[i + 1] > blocks.first_block[i] + 1
        for b in range(blocks.first_block[i], blocks.first_block[i + 1]):
            block_schur[b] = unknowns
            unknowns += 1 + signed(own.first[b + 1]) - signed(own.first[b]) + sliced
        unknowns += sliced
        class_schur[i + 1] = unknowns
        size = unknowns - signed(class_schur[i])
        widest = max(widest, size)
        entries += size * (signed(blocks.first_pair[i + 1]) - signed(blocks.first_pair[i]))

    count = unknowns + constraints
    start, product = np.zeros(count + 1, np.uint32), np.empty(entries, np.uint32)
    e = 0
    for i in range(classes):
        for k in range(class_schur[i], class_schur[i + 1]):
            for p in range(blocks.first_pair[i], blocks.first_pair[i + 1]):
                product[e] = blocks.pair_product[p]
                e += 1
            start[k + 1] = e
    for r in range(constraints):
        start[unknowns + r + 1] = e + rows.start[r + 1]
    for k in range(rows.start[constraints]):
        product[e + k] = rows.product[k]
    cells = len(layout.cells.limit)
    return System(
        np.empty((3, copies)),
        np.empty(copies),
        np.empty(copies),
        np.empty(copies),
        np.empty((len(own.coefficient) + 2, copies)),
        block_schur,
        class_schur,
        np.empty((unknowns, widest)),
        np.empty(layout.products),
        Rows(start, product, np.empty(entries), np.ones(count)),
        np.empty((len(own.coefficient) + 2, len(own.coefficient) + 2)),
        np.empty((3 + widest, layout.products)),
        CellSystem(
            np.empty(cells),
            np.empty(cells),
            np.empty((cells, len(own.coefficient) + 1)),
            np.empty(len(layout.cells.of_copy)),
            np.zeros((4, layout.products)),
        ),
        allocate_blocks(layout.groups),
    )
