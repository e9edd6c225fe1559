"""The native solver's view of a model, and how its flat vectors are divided."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Blocks, Floats, Ranges, Rows, Variables
from bounds.by_reference import by_reference
from bounds.groups import Groups
from bounds.jit import kernel
from relaxations.block_rows import BlockRows
from relaxations.group_rows import Cells
from relaxations.native import tuning


@by_reference
class Layout(NamedTuple):
    """Maximise (Σ base_gain · y + Σ gain · z − fixed_cost · x) / unit over these rows."""

    blocks: Blocks
    y: Ranges
    rows: Rows
    block_rows: BlockRows
    products: int
    unit: float
    groups: Groups  # their rows are the last of `rows`
    cells: Cells
    fixed_cost: Floats


class Inequalities(NamedTuple):
    """One number per inequality: a value, a slack or a multiplier."""

    mccormick: Floats  # 4 × copies: z − L1 x, U1 x − z, (y − z) − L0 (λ − x), U0 (λ − x) − (y − z)
    box: Floats  # 2 × products: x, 1 − x
    capacity: Floats  # limit − A x
    y_range: Floats  # 2 × blocks: y − L λ, U λ − y
    cell: Floats  # 2 × cells
    block: Floats  # block row q of block b is at q − b − 1; the cone has the place of WEIGHT


@kernel
def count_variables(layout: Layout) -> int:
    return layout.products + 2 * len(layout.blocks.scale) + 2 * len(layout.blocks.pair)


@kernel
def count_inequalities(layout: Layout) -> int:
    shared = 2 * layout.products + len(layout.rows.limit)
    per_block = len(layout.blocks.scale) + len(layout.block_rows.base)
    return 4 * len(layout.blocks.pair) + shared + per_block + 2 * len(layout.cells.limit)


@kernel
def split_variables(flat: Floats, products: int, blocks: int) -> Variables:
    y = products + blocks
    copy = y + blocks
    z = copy + (len(flat) - copy) // 2
    return Variables(flat[:products], flat[products:y], flat[y:copy], flat[copy:z], flat[z:])


@kernel
def split_inequalities(
    flat: Floats, copies: int, products: int, rows: int, blocks: int, cells: int
) -> Inequalities:
    box = 4 * copies
    capacity = box + 2 * products
    y_range = capacity + rows
    cell = y_range + 2 * blocks
    block = cell + 2 * cells
    return Inequalities(
        flat[:box].reshape(4, copies),
        flat[box:capacity].reshape(2, products),
        flat[capacity:y_range],
        flat[y_range:cell].reshape(2, blocks),
        flat[cell:block].reshape(2, cells),
        flat[block:],
    )


@kernel
def variables_of(layout: Layout, flat: Floats) -> Variables:
    return split_variables(flat, layout.products, len(layout.blocks.scale))


@kernel
def inequalities_of(layout: Layout, flat: Floats) -> Inequalities:
    copies, blocks = len(layout.blocks.pair), len(layout.blocks.scale)
    return split_inequalities(
        flat, copies, layout.products, len(layout.rows.limit), blocks, len(layout.cells.limit)
    )


@kernel
def _widened(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    wide_low, wide_high = np.empty(len(low)), np.empty(len(low))
    for k in range(len(low)):
        extra = max(tuning.NARROWEST * high[k] - (high[k] - low[k]), 0.0) / 2
        wide_low[k], wide_high[k] = low[k] - extra, high[k] + extra
    return wide_low, wide_high


@kernel
def with_interior(y: Ranges) -> Ranges:
    low, high = _widened(y.low, y.high)
    low_in, high_in = _widened(y.low_in, y.high_in)
    low_out, high_out = _widened(y.low_out, y.high_out)
    return Ranges(low, high, low_in, high_in, low_out, high_out)
