"""The first iterate. The box, Σ copies = x and Σ λ = 1 hold from the start; the rest need not.

It meets the McCormick rows for x_j = 1, and the slacks follow it. Over wide ranges, a start with
raised slacks lets the copies of x go negative, and the steps then jam.
"""

import numpy as np

from bounds.arrays import Floats
from bounds.jit import kernel
from relaxations.block_rows import WEIGHT
from relaxations.native.layout import Layout, count_variables, inequalities_of, variables_of
from relaxations.native.tuning import CONE_BARRIER, STARTING_GAP


@kernel
def starting_point(layout: Layout) -> Floats:
    """The same x for all products in a row, no more than it has room for; y and z in mid-range."""
    blocks, rows, y = layout.blocks, layout.rows, layout.y
    point = np.empty(count_variables(layout))
    v = variables_of(layout, point)
    v.x[:] = 0.5
    for r in range(len(rows.limit)):
        total = rows.coefficient[rows.start[r] : rows.start[r + 1]].sum()
        if total > 0 and rows.limit[r] > 0:
            for e in range(rows.start[r], rows.start[r + 1]):
                j = rows.product[e]
                v.x[j] = min(v.x[j], max(0.9 * rows.limit[r] / total, 0.01))
    for i in range(len(blocks.first_block) - 1):
        own_blocks = range(blocks.first_block[i], blocks.first_block[i + 1])
        for b in own_blocks:
            v.weight[b] = 1 / len(own_blocks)
            v.y[b] = v.weight[b]
    copies = np.zeros(len(blocks.pair_product))
    for p in range(len(blocks.pair)):
        copies[blocks.pair[p]] += 1
    for b in range(len(blocks.scale)):
        for p in range(blocks.start[b], blocks.start[b + 1]):
            v.copy[p] = v.x[blocks.product[p]] / copies[blocks.pair[p]]
            v.z[p] = v.copy[p] * np.sqrt(y.low_in[p] * y.high_in[p])
    return point


@kernel
def _importance(layout: Layout) -> Floats:
    """How much revenue hangs on each copy, beside the average copy."""
    blocks = layout.blocks
    importance = np.empty(len(blocks.pair))
    for b in range(len(blocks.scale)):
        copies = range(blocks.start[b], blocks.start[b + 1])
        gains, weights = abs(blocks.base_gain[b]), blocks.base_weight[b]
        for p in copies:
            gains += abs(blocks.gain[p])
            weights += blocks.preference[p]
        for p in copies:
            at_stake = abs(blocks.gain[p]) + gains / weights * blocks.preference[p]
            importance[p] = at_stake * layout.y.high_in[p]
    mean = max(importance.sum() / max(len(importance), 1), 1e-300)
    for p in range(len(importance)):
        importance[p] = importance[p] / mean + 0.01
    return importance


@kernel
def barrier_start(layout: Layout, slacks: Floats) -> tuple[Floats, Floats]:
    """Each row's weight in the barrier and its first multiplier.

    The many McCormick rows would crowd out the few constraints and cones, which get more weight.
    So does the box, where each product has very many copies.
    Copies that matter more get a little more weight, and start with larger multipliers.
    """
    importance, barrier = _importance(layout), np.ones(len(slacks))
    by_row, copies = inequalities_of(layout, barrier), len(importance)
    by_row.capacity[:] = max(1.0, copies / (layout.products + len(layout.blocks.scale)))
    by_row.capacity[len(by_row.capacity) - len(layout.groups.limit) :] = 1.0
    by_row.box[:] = max(1.0, copies / layout.products / 50)
    for b in range(len(layout.blocks.scale)):
        by_row.block[layout.block_rows.first[b] + WEIGHT - b - 1] = CONE_BARRIER
    for p in range(copies):
        by_row.mccormick[:, p] = np.sqrt(np.sqrt(importance[p]))
    multipliers, mu = np.empty(len(slacks)), STARTING_GAP / barrier.sum()
    for k in range(len(slacks)):
        multipliers[k] = mu * barrier[k] / slacks[k]
    for side in range(4):
        for p in range(copies):
            multipliers[side * copies + p] *= 1 + importance[p]
    return barrier, multipliers


@kernel
def starting_slacks(layout: Layout, point: Floats, values: Floats) -> Floats:
    """Each row's value, or a share of the row's natural size where the value is under that.

    The rows of the case "in" hold at the start and get their values: they keep the copies positive.
    """
    blocks, y, v = layout.blocks, layout.y, variables_of(layout, point)
    slacks = values.copy()
    s = inequalities_of(layout, slacks)
    for r in range(len(s.capacity)):
        s.capacity[r] = max(abs(s.capacity[r]), 0.1 * max(abs(layout.rows.limit[r]), 1.0))
    for b in range(len(blocks.scale)):
        floor = 0.2 * v.weight[b] * (y.high[b] - y.low[b])
        for side in range(2):
            s.y_range[side, b] = max(s.y_range[side, b], floor)
        for c in range(layout.cells.first[b], layout.cells.first[b + 1]):
            for side in range(2):
                s.cell[side, c] = max(abs(s.cell[side, c]), 0.5 * floor * layout.cells.limit[c])
        for p in range(blocks.start[b], blocks.start[b + 1]):
            for side in range(2):
                s.mccormick[2 + side, p] = max(abs(s.mccormick[2 + side, p]), floor)
        for q in range(layout.block_rows.first[b] + 1, layout.block_rows.first[b + 1]):
            size = 0.1 * v.weight[b] * max(abs(layout.block_rows.base[q]), 1.0)
            s.block[q - b - 1] = max(abs(s.block[q - b - 1]), size)
    return slacks
