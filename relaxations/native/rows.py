"""The rows as operators: their values at a point, and the sum of their weighted gradients.

The cone y w ≥ λ² is the lowest of the planes y − 2ρλ + ρ² w, and stands here as the plane for
the current ρ = λ/w, its `tangent`. Every such plane is a valid row, whatever ρ is.
"""

import numpy as np

from bounds.arrays import Floats, Variables, unsigned
from bounds.jit import fastmath_kernel
from bounds.rows import add_weighted_rows
from bounds.safe_bound import Lagrangian
from relaxations.block_rows import EQUATION, WEIGHT
from relaxations.native.cells import evaluate_cells, price_cells
from relaxations.native.layout import Inequalities, Layout, inequalities_of, variables_of


@fastmath_kernel
def cone_arguments(layout: Layout, at: Floats) -> Floats:
    """λ and then w of each block."""
    blocks, v = layout.blocks, variables_of(layout, at)
    count = len(blocks.scale)
    values = np.empty(2 * count)
    for b in range(count):
        w = blocks.base_weight[b] * v.weight[b]
        for p in range(blocks.start[b], blocks.start[b + 1]):
            w += blocks.preference[p] * v.copy[p]
        values[b], values[count + b] = v.weight[b], w
    return values


@fastmath_kernel
def update_tangents(layout: Layout, point: Floats, tangent: Floats) -> None:
    """ρ = λ/w, kept within the range of y."""
    arguments = cone_arguments(layout, point)
    for b in range(len(tangent)):
        weight, w = arguments[b], arguments[len(tangent) + b]
        exact = weight / w if w > 0 else np.inf
        tangent[b] = min(max(exact, layout.y.low[b]), layout.y.high[b])


@fastmath_kernel
def evaluate(
    layout: Layout, tangent: Floats, at: Floats, constant: float, values: Floats, equation: Floats
) -> None:
    """The rows' values at a point (constant = 1), or their change along a step (constant = 0)."""
    blocks, ranges, rows, own = layout.blocks, layout.y, layout.rows, layout.block_rows
    v, out = variables_of(layout, at), inequalities_of(layout, values)
    for j in range(layout.products):
        out.box[0, j], out.box[1, j] = v.x[j], constant - v.x[j]
    for r in range(len(rows.limit)):
        room = constant * rows.limit[r]
        for e in range(rows.start[r], rows.start[r + 1]):
            room -= rows.coefficient[e] * v.x[rows.product[e]]
        out.capacity[r] = room
    for b in range(len(tangent)):
        y, weight, copies = v.y[b], v.weight[b], range(blocks.start[b], blocks.start[b + 1])
        out.y_range[0, b] = y - ranges.low[b] * weight
        out.y_range[1, b] = ranges.high[b] * weight - y
        for p in copies:
            out.mccormick[0, p] = v.z[p] - ranges.low_in[p] * v.copy[p]
            out.mccormick[1, p] = ranges.high_in[p] * v.copy[p] - v.z[p]
        for p in copies:
            out.mccormick[2, p] = y - v.z[p] - ranges.low_out[p] * (weight - v.copy[p])
            out.mccormick[3, p] = ranges.high_out[p] * (weight - v.copy[p]) - y + v.z[p]
        for q in range(own.first[b], own.first[b + 1]):
            row, total = unsigned(q - own.first[b]), 0.0
            if own.on_z[q]:
                for p in copies:
                    total += own.coefficient[row, p] * v.z[p]
            else:
                for p in copies:
                    total += own.coefficient[row, p] * v.copy[p]
            total += own.base[q] * (y if own.on_z[q] else weight)
            if row == EQUATION:
                equation[b] = total - weight
            elif row == WEIGHT:
                out.block[q - b - 1] = y - 2 * tangent[b] * weight + tangent[b] ** 2 * total
            else:
                out.block[q - b - 1] = total
    if len(layout.cells.limit):
        evaluate_cells(layout, v, out.cell)


@fastmath_kernel
def _price_rows(
    layout: Layout, tangent: Floats, u: Inequalities, t: Floats, slope: Variables
) -> float:
    """The objective's gradient plus those of the rows that the safe bound moves into it.

    Returns the size of the cells' terms.
    """
    blocks, own, per_unit = layout.blocks, layout.block_rows, 1 / layout.unit
    for j in range(layout.products):
        slope.x[j] = -layout.fixed_cost[j] * per_unit
    add_weighted_rows(layout.rows, u.capacity, -1.0, slope.x)
    for b in range(len(tangent)):
        copies = range(blocks.start[b], blocks.start[b + 1])
        on_cone = u.block[own.first[b] + WEIGHT - b - 1]
        slope.y[b] = blocks.base_gain[b] * per_unit + on_cone + t[b] * blocks.base_weight[b]
        on_w = on_cone * tangent[b] ** 2
        slope.weight[b] = on_w * blocks.base_weight[b] - t[b] - 2 * tangent[b] * on_cone
        on_equation = t[b]
        for p in copies:
            slope.z[p] = blocks.gain[p] * per_unit + on_equation * blocks.preference[p]
            slope.copy[p] = on_w * blocks.preference[p]
        for q in range(own.first[b] + WEIGHT + 1, own.first[b + 1]):
            row, price = unsigned(q - own.first[b]), u.block[q - b - 1]
            if own.on_z[q]:
                slope.y[b] += price * own.base[q]
                for p in copies:
                    slope.z[p] += price * own.coefficient[row, p]
            else:
                slope.weight[b] += price * own.base[q]
                for p in copies:
                    slope.copy[p] += price * own.coefficient[row, p]
    return price_cells(layout, u.cell, slope) if len(layout.cells.limit) else 0.0


@fastmath_kernel
def gradient(layout: Layout, tangent: Floats, multipliers: Floats, t: Floats, out: Floats) -> None:
    """The gradient of objective + multipliers · inequalities + t · equations."""
    blocks, ranges = layout.blocks, layout.y
    u, slope = inequalities_of(layout, multipliers), variables_of(layout, out)
    _price_rows(layout, tangent, u, t, slope)
    on = u.mccormick
    for j in range(layout.products):
        slope.x[j] += u.box[0, j] - u.box[1, j]
    for b in range(len(tangent)):
        copies = range(blocks.start[b], blocks.start[b + 1])
        on_y = u.y_range[0, b] - u.y_range[1, b]
        on_weight = u.y_range[1, b] * ranges.high[b] - u.y_range[0, b] * ranges.low[b]
        for p in copies:
            slope.z[p] += on[0, p] - on[1, p] - on[2, p] + on[3, p]
            on_y += on[2, p] - on[3, p]
        for p in copies:
            on_out = on[3, p] * ranges.high_out[p] - on[2, p] * ranges.low_out[p]
            slope.copy[p] += on[1, p] * ranges.high_in[p] - on[0, p] * ranges.low_in[p] - on_out
            on_weight += on_out
        slope.y[b] += on_y
        slope.weight[b] += on_weight


@fastmath_kernel
def lagrangian(
    layout: Layout, tangent: Floats, multipliers: Floats, t: Floats, out: Floats
) -> Lagrangian:
    """The input of the safe bound, in units of `layout.unit`. The multipliers must be ≥ 0.

    The rows Σ copies = x need no multipliers here: `link_prices` finds good ones.
    """
    blocks, rows, own = layout.blocks, layout.rows, layout.block_rows
    u, slope = inequalities_of(layout, multipliers), variables_of(layout, out)
    size = _price_rows(layout, tangent, u, t, slope)
    split = np.empty(len(blocks.pair))
    for p in range(len(split)):
        split[p] = u.mccormick[3, p] - u.mccormick[2, p]
    constant = 0.0
    for cost in layout.fixed_cost:
        size += abs(cost) / layout.unit
    for r in range(len(rows.limit)):
        constant += u.capacity[r] * rows.limit[r]
        size += u.capacity[r] * (abs(rows.limit[r]) + rows.start[r + 1] - rows.start[r])
    for b in range(len(tangent)):
        copies = range(blocks.start[b], blocks.start[b + 1])
        gains, weights = abs(blocks.base_gain[b]), blocks.base_weight[b]
        for p in copies:
            gains += abs(blocks.gain[p])
            weights += blocks.preference[p]
        # Entries of constraints are at most 1 in size.
        terms = gains / layout.unit + abs(t[b]) * (weights + 1)
        for q in range(own.first[b] + WEIGHT, own.first[b + 1]):
            is_cone = q == own.first[b] + WEIGHT
            entries = weights * tangent[b] + 3 if is_cone else abs(own.base[q]) + len(copies)
            terms += u.block[q - b - 1] * entries
        size += terms * layout.y.high[b]
    return Lagrangian(constant, slope, split, size)


@fastmath_kernel
def link_prices(layout: Layout, point: Floats, multipliers: Floats, slope: Variables) -> Floats:
    """For each pair's row x − Σ copies = 0, the mean gradient of its copies."""
    blocks, ranges = layout.blocks, layout.y
    copy, on = variables_of(layout, point).copy, inequalities_of(layout, multipliers).mccormick
    price, mass = np.zeros(len(blocks.pair_product)), np.zeros(len(blocks.pair_product))
    for p in range(len(copy)):
        gradient_of_copy = (
            slope.copy[p] + on[1, p] * ranges.high_in[p] - on[0, p] * ranges.low_in[p]
        )
        gradient_of_copy += on[2, p] * ranges.low_out[p] - on[3, p] * ranges.high_out[p]
        share = max(copy[p], 1e-30)
        price[blocks.pair[p]] += share * gradient_of_copy
        mass[blocks.pair[p]] += share
    for k in range(len(price)):
        price[k] = price[k] / mass[k] if mass[k] > 0 else 0.0
    return price


@fastmath_kernel
def add_links(layout: Layout, price: Floats, slope: Variables) -> None:
    blocks = layout.blocks
    for k in range(len(price)):
        slope.x[blocks.pair_product[k]] += price[k]
    for p in range(len(blocks.pair)):
        slope.copy[p] -= price[blocks.pair[p]]
