"""A bound that is valid for any multipliers, however a solver came by them.

Every row but the McCormick rows and the box has been moved into the objective, which is now

    C + Σ_j d_j x_j + Σ_blocks (l λ + k y + Σ_copies (d x + e z)).

For any numbers c, one per copy, a block's share can be written as

    l + (k − Σ c) y + Σ (d x + (c + e) z + c (y − z)),

and each term is maximised alone, over the range that y has in that case:

    P0 = max(c L0, c U0)        P1 = d + max((c + e) L1, (c + e) U1)
    block value = l + max(q L, q U) + Σ max(P0, P1),    q = k − Σ c

An assortment lies in one slice of each class, so a class is worth its best block. What all the
blocks of a class agree on about a product is handed to the product, where the classes' slopes
can cancel. A class with one block hands over all of P1 − P0.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Blocks, Floats, Ranges, Variables, signed
from bounds.jit import fastmath_kernel, noalloc_kernel
from bounds.rounding import margin


class Lagrangian(NamedTuple):
    """A linear function that is at least the revenue at every assortment of the node."""

    constant: float
    coefficients: Variables
    split: Floats  # c: the multiplier of y − z ≤ U0 (1 − x), less that of y − z ≥ L0 (1 − x)
    size: float  # the absolute size of the terms that were summed, for the rounding margin


class SafeBound(NamedTuple):
    """revenue(x) ≤ bound − Σ max(g, 0) + g·x, and what single decisions cost at least."""

    bound: float
    slope: Floats  # g, per product
    cost_in: Floats  # per product
    cost_out: Floats  # per product
    cost_block: Floats  # of w lying in this block's slice


@noalloc_kernel
def _value_with_all_out(
    blocks: Blocks, y: Ranges, lagrangian: Lagrangian, b: int, copy_slope: Floats
) -> tuple[float, float]:
    """Block b's value with P0 for every copy, and the size of its terms. Writes P1 − P0."""
    terms = lagrangian.coefficients
    value, q, size = terms.weight[b], terms.y[b], 0.0
    for p in range(blocks.start[b], blocks.start[b + 1]):
        c = lagrangian.split[p]
        if_out = max(c * y.low_out[p], c * y.high_out[p])
        on_z = c + terms.z[p]
        copy_slope[p] = terms.copy[p] + max(on_z * y.low_in[p], on_z * y.high_in[p]) - if_out
        value += if_out
        q -= c
        size += abs(c) * y.high[b] + abs(copy_slope[p])
    return value + max(q * y.low[b], q * y.high[b]), size + abs(value) + abs(q) * y.high[b]


@noalloc_kernel
def _hand_over_agreed(
    blocks: Blocks, i: int, copy_slope: Floats, slope: Floats, scratch: Floats
) -> None:
    """Move to the product what every slice of class i gains or loses by it."""
    first, pairs = blocks.first_pair[i], blocks.first_pair[i + 1] - blocks.first_pair[i]
    slices = blocks.first_block[i + 1] - blocks.first_block[i]
    copies = range(blocks.start[blocks.first_block[i]], blocks.start[blocks.first_block[i + 1]])
    most, least, seen, agreed = scratch[0], scratch[1], scratch[2], scratch[3]
    for k in range(pairs):
        most[k], least[k], seen[k], agreed[k] = -np.inf, np.inf, 0.0, 0.0
    for p in copies:
        k = blocks.pair[p] - first
        most[k], least[k] = max(most[k], copy_slope[p]), min(least[k], copy_slope[p])
        seen[k] += 1
    for k in range(pairs):
        if seen[k] > 0:
            agreed[k] = min(most[k], 0.0) + (max(least[k], 0.0) if seen[k] == slices else 0.0)
        slope[blocks.pair_product[first + k]] += agreed[k]
    for p in copies:
        copy_slope[p] -= agreed[blocks.pair[p] - first]


@noalloc_kernel
def _add_slice_costs(
    blocks: Blocks, i: int, copy_slope: Floats, safe: SafeBound, scratch: Floats
) -> None:
    """Add what class i loses, in the slice that minds least, if a product is forced in or out."""
    first, pairs = blocks.first_pair[i], blocks.first_pair[i + 1] - blocks.first_pair[i]
    cost_in, cost_out, regret = scratch[0], scratch[1], scratch[2]
    for k in range(pairs):
        cost_in[k], cost_out[k], regret[k] = np.inf, np.inf, 0.0
    for b in range(blocks.first_block[i], blocks.first_block[i + 1]):
        for p in range(blocks.start[b], blocks.start[b + 1]):
            k = blocks.pair[p] - first
            cost_in[k] = min(cost_in[k], safe.cost_block[b] + max(-copy_slope[p], 0.0))
            regret[k] = max(copy_slope[p], 0.0)
        for k in range(pairs):
            cost_out[k] = min(cost_out[k], safe.cost_block[b] + regret[k])
            regret[k] = 0.0
    for k in range(pairs):
        safe.cost_in[blocks.pair_product[first + k]] += cost_in[k]
        safe.cost_out[blocks.pair_product[first + k]] += cost_out[k]


@fastmath_kernel
def safe_bound(blocks: Blocks, y: Ranges, lagrangian: Lagrangian) -> SafeBound:
    """The bound of the module's docstring. It is infinite if any multiplier is not finite."""
    slope = lagrangian.coefficients.x.copy()
    n, copy_slope = len(slope), np.empty(len(blocks.pair))
    scratch = np.empty((4, n))
    safe = SafeBound(0.0, slope, np.zeros(n), np.zeros(n), np.zeros(len(blocks.scale)))
    bound, size, value = lagrangian.constant, lagrangian.size, safe.cost_block
    for i in range(len(blocks.first_block) - 1):
        first, last = signed(blocks.first_block[i]), signed(blocks.first_block[i + 1])
        for b in range(first, last):
            value[b], block_size = _value_with_all_out(blocks, y, lagrangian, b, copy_slope)
            size += block_size
        if last == first + 1:
            for p in range(blocks.start[first], blocks.start[last]):
                slope[blocks.product[p]] += copy_slope[p]
            bound += value[first]
            value[first] = 0.0
            continue
        _hand_over_agreed(blocks, i, copy_slope, slope, scratch)
        best = -np.inf
        for b in range(first, last):
            for p in range(blocks.start[b], blocks.start[b + 1]):
                value[b] += max(copy_slope[p], 0.0)
            best = max(best, value[b])
        bound += best
        for b in range(first, last):
            safe.cost_block[b] = best - value[b]
        _add_slice_costs(blocks, i, copy_slope, safe, scratch)
    for j in range(n):
        bound += max(slope[j], 0.0)
        size += abs(slope[j])
        safe.cost_in[j] += max(-slope[j], 0.0)
        safe.cost_out[j] += max(slope[j], 0.0)
    bound += margin(n + len(blocks.scale)) * (size + abs(lagrangian.constant))
    bound = bound if np.isfinite(bound) else np.inf
    return SafeBound(bound, slope, safe.cost_in, safe.cost_out, safe.cost_block)
