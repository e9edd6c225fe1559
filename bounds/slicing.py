"""From classes and ranges of w to scaled blocks and ranges of y."""

import numpy as np

from bounds.arrays import Blocks, Demand, Floats, Indices, Ranges
from bounds.jit import kernel
from bounds.lp_rule import lp_ranges
from bounds.ranges import empty_ranges
from bounds.rounding import ROUNDING


@kernel
def slice_edges(ranges: Ranges, slices: Indices) -> tuple[Indices, Floats, Floats]:
    """Cut each class's range geometrically: its first block, and each block's ends."""
    first_block = np.zeros(len(slices) + 1, np.uint32)
    for i in range(len(slices)):
        first_block[i + 1] = first_block[i] + slices[i]
    low, high = np.empty(first_block[-1]), np.empty(first_block[-1])
    for i in range(len(slices)):
        edge, ratio = ranges.low[i], (ranges.high[i] / ranges.low[i]) ** (1 / slices[i])
        for b in range(first_block[i], first_block[i + 1]):
            low[b] = edge
            edge = high[b] = min(edge * ratio, ranges.high[i])
        high[first_block[i + 1] - 1] = ranges.high[i]
    return first_block, low, high


@kernel
def make_blocks(
    demand: Demand, ranges: Ranges, first_block: Indices, low: Floats, high: Floats
) -> tuple[Blocks, Ranges]:
    """One block for each slice [low, high] of w, divided by √(low · high), and its ranges of y.

    A pair has no copy in a slice that its range when in does not meet. Any other empty range
    shrinks to a point: whatever is said of an impossible case is true.
    """
    most = 0
    for i in range(len(demand.base_weight)):
        most += (first_block[i + 1] - first_block[i]) * (demand.start[i + 1] - demand.start[i])
    most = int(most)
    start = np.zeros(len(low) + 1, np.uint32)
    scale, base_weight, base_gain = np.empty(len(low)), np.empty(len(low)), np.empty(len(low))
    pair, product = np.empty(most, np.uint32), np.empty(most, np.uint32)
    preference, gain = np.empty(most), np.empty(most)
    y = empty_ranges(len(low), most)
    c = 0
    for i in range(len(demand.base_weight)):
        sliced = first_block[i + 1] > first_block[i] + 1
        for b in range(first_block[i], first_block[i + 1]):
            lo, hi = low[b], high[b]
            s = scale[b] = np.sqrt(lo) * np.sqrt(hi)
            base_weight[b], base_gain[b] = demand.base_weight[i] / s, demand.base_gain[i] / s
            y.low[b], y.high[b] = s / hi, s / lo
            for p in range(demand.start[i], demand.start[i + 1]):
                if sliced and (ranges.low_in[p] > hi or ranges.high_in[p] < lo):
                    continue
                pair[c], product[c] = p, demand.product[p]
                preference[c], gain[c] = demand.preference[p] / s, demand.gain[p] / s
                y.high_in[c] = s / min(max(ranges.low_in[p], lo), hi)
                y.low_in[c] = min(s / min(max(ranges.high_in[p], lo), hi), y.high_in[c])
                y.high_out[c] = s / min(max(ranges.low_out[p], lo), hi)
                y.low_out[c] = min(s / min(max(ranges.high_out[p], lo), hi), y.high_out[c])
                c += 1
            start[b + 1] = c
    blocks = Blocks(
        first_block,
        demand.start,
        demand.product,
        start,
        scale,
        base_weight,
        base_gain,
        pair[:c],
        product[:c],
        preference[:c],
        gain[:c],
    )
    return blocks, Ranges(y.low, y.high, y.low_in[:c], y.high_in[:c], y.low_out[:c], y.high_out[:c])


def reachable_slices(
    demand: Demand,
    ranges: Ranges,
    a: Floats,
    b: Floats,
    first_block: Indices,
    low: Floats,
    high: Floats,
) -> tuple[Indices, Floats, Floats]:
    """The slices, cut down to what the products that fit each can reach under a x ≤ b.

    Under a very heavy product lies a gap that the light ones cannot fill. A slice in that gap
    would have no interior, and the solver's multipliers for it would grow without end.
    """
    blocks, _ = make_blocks(demand, ranges, first_block, low, high)
    by_block = Demand(*(getattr(blocks, name) for name in Demand._fields))
    reach = lp_ranges(by_block, a, b).high * blocks.scale * (1 + ROUNDING)
    kept = reach >= low
    # A class with none left is infeasible, and keeps one for the relaxation to find that out.
    kept[first_block[:-1]] |= ~np.logical_or.reduceat(kept, first_block[:-1])
    first_kept = np.concatenate([[0], np.cumsum(kept)])[first_block].astype(np.uint32)
    return first_kept, low[kept], np.clip(reach, low, high)[kept]
