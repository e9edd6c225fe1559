"""A right-hand side through the steps of `elimination`, and the solution back through them."""

import numpy as np

from bounds.arrays import Floats, Variables, signed, unsigned
from bounds.jit import fastmath_kernel, noalloc_kernel
from relaxations.native.cells import expand_cells, reduce_cells
from relaxations.native.layout import Layout, variables_of
from relaxations.native.system import System
from relaxations.native.terms import add_terms, apply_terms


@noalloc_kernel
def _take_mean_over_copies(
    layout: Layout, i: int, system: System, values: Floats, mean: Floats
) -> None:
    """Write the shared mean of `values` for each pair of sliced class i, and subtract it."""
    blocks, first = layout.blocks, layout.blocks.first_pair[i]
    copies = range(blocks.start[blocks.first_block[i]], blocks.start[blocks.first_block[i + 1]])
    for k in range(blocks.first_pair[i + 1] - first):
        mean[k] = 0.0
    for p in copies:
        mean[unsigned(blocks.pair[p] - first)] += system.share[p] * values[p]
    for p in copies:
        values[p] -= mean[unsigned(blocks.pair[p] - first)]


@noalloc_kernel
def _reduce_block(
    layout: Layout, b: int, sliced: bool, system: System, f: Variables, schur: Floats
) -> None:
    """Hand the right-hand side of each z of block b to its copy, to y and λ, and to the rows."""
    own, copies = layout.block_rows, range(layout.blocks.start[b], layout.blocks.start[b + 1])
    at, rows = system.block_schur[b], signed(own.first[b + 1]) - signed(own.first[b])
    on_y, on_weight = f.y[b], f.weight[b]
    for p in copies:
        f.copy[p] += system.z_follows[0, p] * f.z[p]
        on_y += system.z_follows[1, p] * f.z[p]
        on_weight += system.z_follows[2, p] * f.z[p]
    schur[at] = on_y
    if sliced:
        schur[at + 1 + rows] = on_weight
    for row in range(rows):
        if own.on_z[own.first[b] + row]:
            total = 0.0
            for p in copies:
                total += own.coefficient[row, p] * system.z_inverse[p] * f.z[p]
            schur[at + 1 + row] -= total


@noalloc_kernel
def _reduce_class(
    layout: Layout, i: int, system: System, f: Variables, equation: Floats, schur: Floats
) -> None:
    blocks, own = layout.blocks, layout.block_rows
    own_blocks = range(blocks.first_block[i], blocks.first_block[i + 1])
    sliced = len(own_blocks) > 1
    for b in own_blocks:
        schur[system.block_schur[b] + 1] = -equation[b]
        _reduce_block(layout, b, sliced, system, f, schur)
        if len(layout.cells.limit):
            reduce_cells(layout, signed(b), system, f, schur[system.block_schur[b] :])
    if sliced:
        mean = system.pair_scratch[0]
        _take_mean_over_copies(layout, i, system, f.copy, mean)
        for k in range(blocks.first_pair[i + 1] - blocks.first_pair[i]):
            f.x[blocks.pair_product[blocks.first_pair[i] + k]] += mean[k]
        for b in own_blocks:
            for row in range(2 + signed(own.first[b + 1]) - signed(own.first[b])):
                total = 0.0
                for p in range(blocks.start[b], blocks.start[b + 1]):
                    total += system.coupling[row, p] * system.copy_inverse[p] * f.copy[p]
                schur[system.block_schur[b] + row] -= total
    else:
        for p in range(blocks.start[own_blocks.start], blocks.start[own_blocks.stop]):
            f.x[blocks.product[p]] += f.copy[p]
    first = signed(system.class_schur[i])
    for row in range(first, system.class_schur[i + 1]):
        for other in range(first, row):
            schur[row] -= system.triangle[row, other - first] * schur[other]
        schur[row] /= system.triangle[row, row - first]


@fastmath_kernel
def reduce_side(layout: Layout, system: System, rhs: Floats, equation: Floats) -> Floats:
    """Leave the reduced right-hand side in the x part of `rhs`, and return the classes' part.

    `equation` holds the residuals of the blocks' equations.
    """
    f, schur = variables_of(layout, rhs), np.zeros(len(system.terms.limit))
    for i in range(len(system.class_schur) - 1):
        _reduce_class(layout, i, system, f, equation, schur)
    add_terms(system.terms, schur, f.x)
    return schur


@noalloc_kernel
def _expand_copies(layout: Layout, i: int, system: System, f: Variables, schur: Floats) -> None:
    """Replace the right-hand sides on sliced class i's copies by their steps."""
    blocks, own = layout.blocks, layout.block_rows
    for b in range(blocks.first_block[i], blocks.first_block[i + 1]):
        for row in range(2 + signed(own.first[b + 1]) - signed(own.first[b])):
            moved = schur[system.block_schur[b] + row]
            for p in range(blocks.start[b], blocks.start[b + 1]):
                f.copy[p] -= system.coupling[row, p] * moved
    first, total = blocks.first_pair[i], system.pair_scratch[0]
    _take_mean_over_copies(layout, i, system, f.copy, total)
    copies = range(blocks.start[blocks.first_block[i]], blocks.start[blocks.first_block[i + 1]])
    # These steps sum to zero but for rounding, which would draw Σ copies away from x.
    for k in range(blocks.first_pair[i + 1] - first):
        total[k] = 0.0
    for p in copies:
        f.copy[p] *= system.copy_inverse[p]
        total[unsigned(blocks.pair[p] - first)] += f.copy[p]
    for p in copies:
        missing = f.x[blocks.product[p]] - total[unsigned(blocks.pair[p] - first)]
        f.copy[p] += system.share[p] * missing


@noalloc_kernel
def _expand_class(
    layout: Layout,
    i: int,
    system: System,
    moved: Floats,
    schur: Floats,
    f: Variables,
    t_step: Floats,
) -> None:
    blocks, own = layout.blocks, layout.block_rows
    first, last = signed(system.class_schur[i]), signed(system.class_schur[i + 1])
    for row in range(last - 1, first - 1, -1):
        value = system.terms.limit[row] * (moved[row] - schur[row])
        for other in range(row + 1, last):
            value -= system.triangle[other, row - first] * schur[other]
        schur[row] = value / system.triangle[row, row - first]
    sliced = blocks.first_block[i + 1] > blocks.first_block[i] + 1
    if sliced:
        _expand_copies(layout, i, system, f, schur)
    for b in range(blocks.first_block[i], blocks.first_block[i + 1]):
        at, rows = system.block_schur[b], signed(own.first[b + 1]) - signed(own.first[b])
        copies = range(blocks.start[b], blocks.start[b + 1])
        y, weight = schur[at], schur[at + 1 + rows] if sliced else 0.0
        f.y[b], f.weight[b], t_step[b] = y, weight, -schur[at + 1]
        if not sliced:
            for p in copies:
                f.copy[p] = f.x[blocks.product[p]]
        if len(layout.cells.limit):
            expand_cells(layout, signed(b), system, f, schur[at:])
        for row in range(rows):
            if own.on_z[own.first[b] + row]:
                price = schur[at + 1 + row]
                for p in copies:
                    f.z[p] -= own.coefficient[row, p] * price
        for p in copies:
            f.z[p] = system.z_inverse[p] * f.z[p] + system.z_follows[0, p] * f.copy[p]
            f.z[p] += system.z_follows[1, p] * y + system.z_follows[2, p] * weight


@fastmath_kernel
def expand_step(layout: Layout, system: System, schur: Floats, rhs: Floats, t_step: Floats) -> None:
    """Turn `rhs`, whose x part now holds the step in x, into the whole step."""
    f = variables_of(layout, rhs)
    moved = apply_terms(system.terms, f.x)
    for i in range(len(system.class_schur) - 1):
        _expand_class(layout, i, system, moved, schur, f, t_step)
