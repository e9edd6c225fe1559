"""The group rows of `relaxations.group_rows` in each part of an iteration. No class is sliced.

In the KKT system a cell's two rows act as one, k y − Σ z + mean · Σ x, at their weighted mean
range, and leave spread · (Σ x)². That row's multiplier μ meets only the cell's own z and x and the
class's Schur unknowns, so it is eliminated right after z. The system in x gains a block per group.
"""

from bounds.arrays import Floats, Variables, signed
from bounds.jit import noalloc_kernel
from relaxations.group_rows import NO_CELL
from relaxations.native.layout import Layout
from relaxations.native.system import System


@noalloc_kernel
def evaluate_cells(layout: Layout, v: Variables, out: Floats) -> None:
    blocks, cells = layout.blocks, layout.cells
    for b in range(len(blocks.scale)):
        low, high = layout.y.low[b], layout.y.high[b]
        for c in range(cells.first[b], cells.first[b + 1]):
            out[0, c] = cells.limit[c] * (v.y[b] - low * v.weight[b])
            out[1, c] = cells.limit[c] * (high * v.weight[b] - v.y[b])
        for p in range(blocks.start[b], blocks.start[b + 1]):
            if cells.of_copy[p] != NO_CELL:
                out[0, cells.of_copy[p]] -= v.z[p] - low * v.copy[p]
                out[1, cells.of_copy[p]] -= high * v.copy[p] - v.z[p]


@noalloc_kernel
def price_cells(layout: Layout, u: Floats, slope: Variables) -> float:
    """Add the rows' gradients times their multipliers. Returns the size of those terms."""
    blocks, cells, size = layout.blocks, layout.cells, 0.0
    for b in range(len(blocks.scale)):
        low, high = layout.y.low[b], layout.y.high[b]
        for c in range(cells.first[b], cells.first[b + 1]):
            slope.y[b] += cells.limit[c] * (u[0, c] - u[1, c])
            slope.weight[b] += cells.limit[c] * (high * u[1, c] - low * u[0, c])
        for p in range(blocks.start[b], blocks.start[b + 1]):
            c = cells.of_copy[p]
            if c != NO_CELL:
                slope.z[p] -= u[0, c] - u[1, c]
                slope.copy[p] -= high * u[1, c] - low * u[0, c]
                size += 2 * high * (u[0, c] + u[1, c]) * (1 + cells.limit[c])
    return size


@noalloc_kernel
def eliminate_cells(layout: Layout, b: int, scaling: Floats, system: System, s: Floats) -> None:
    """Update block b's Schur complement `s`, its coupling to x, and the groups' blocks."""
    blocks, cells, own, kept = layout.blocks, layout.cells, layout.block_rows, system.cells
    first, rows = own.first[b], signed(own.first[b + 1]) - signed(own.first[b])
    low, width = layout.y.low[b], layout.y.high[b] - layout.y.low[b]
    own_cells, copies = (
        range(cells.first[b], cells.first[b + 1]),
        range(blocks.start[b], blocks.start[b + 1]),
    )
    for c in own_cells:
        kept.pivot[c], kept.on_schur[c, 0] = 1 / (scaling[0, c] + scaling[1, c]), cells.limit[c]
        for row in range(rows):
            kept.on_schur[c, 1 + row] = 0.0
    for p in copies:
        c = cells.of_copy[p]
        if c != NO_CELL:
            mean = low + width * scaling[1, c] / (scaling[0, c] + scaling[1, c])
            kept.on_x[p] = mean - system.z_follows[0, p]
            kept.scratch[0, blocks.product[p]], kept.scratch[1, blocks.product[p]] = (
                kept.on_x[p],
                1.0,
            )
            kept.pivot[c] += system.z_inverse[p]
            kept.on_schur[c, 0] -= system.z_follows[1, p]
            for row in range(rows):
                if own.on_z[first + row]:
                    kept.on_schur[c, 1 + row] += own.coefficient[row, p] * system.z_inverse[p]
    for p in copies:
        c = cells.of_copy[p]
        for row in range(1 + rows if c != NO_CELL else 0):
            system.coupling[row, p] += kept.on_schur[c, row] * kept.on_x[p] / kept.pivot[c]
    for c in own_cells:
        for row in range(1 + rows):
            for other in range(row + 1):
                s[row, other] += kept.on_schur[c, row] * kept.on_schur[c, other] / kept.pivot[c]
        spread = scaling[0, c] * scaling[1, c] / (scaling[0, c] + scaling[1, c]) * width**2
        _add_to_block(system, signed(cells.group[c]), 1 / kept.pivot[c], spread)


@noalloc_kernel
def _add_to_block(system: System, g: int, on_first: float, on_second: float) -> None:
    """Add multiples of the squares of the two scratch vectors, and clear them."""
    blocks, scratch = system.group_blocks, system.cells.scratch
    members = blocks.member[blocks.start[g] : blocks.start[g + 1]]
    first, second, block = scratch[2], scratch[3], blocks.entries[blocks.offset[g] :]
    for k in range(len(members)):
        first[k], second[k] = scratch[0, members[k]], scratch[1, members[k]]
        scratch[0, members[k]] = scratch[1, members[k]] = 0.0
    for k in range(len(members)):
        line, one, two = block[k * len(members) :], on_first * first[k], on_second * second[k]
        for other in range(k + 1):
            line[other] += one * first[other] + two * second[other]


@noalloc_kernel
def reduce_cells(layout: Layout, b: int, system: System, f: Variables, schur: Floats) -> None:
    """Hand the right-hand side of each μ of block b to its Schur unknowns and copies."""
    blocks, cells, kept = layout.blocks, layout.cells, system.cells
    rows = signed(layout.block_rows.first[b + 1]) - signed(layout.block_rows.first[b])
    for c in range(cells.first[b], cells.first[b + 1]):
        kept.rhs[c] = 0.0
    for p in range(blocks.start[b], blocks.start[b + 1]):
        if cells.of_copy[p] != NO_CELL:
            kept.rhs[cells.of_copy[p]] += system.z_inverse[p] * f.z[p]
    for c in range(cells.first[b], cells.first[b + 1]):
        for row in range(1 + rows):
            schur[row] += kept.on_schur[c, row] * kept.rhs[c] / kept.pivot[c]
    for p in range(blocks.start[b], blocks.start[b + 1]):
        c = cells.of_copy[p]
        if c != NO_CELL:
            f.copy[p] += kept.on_x[p] * kept.rhs[c] / kept.pivot[c]


@noalloc_kernel
def expand_cells(layout: Layout, b: int, system: System, f: Variables, schur: Floats) -> None:
    """Find each μ from the steps of x and the Schur unknowns, and hand it to its z."""
    blocks, cells, kept = layout.blocks, layout.cells, system.cells
    rows = signed(layout.block_rows.first[b + 1]) - signed(layout.block_rows.first[b])
    for c in range(cells.first[b], cells.first[b + 1]):
        for row in range(1 + rows):
            kept.rhs[c] -= kept.on_schur[c, row] * schur[row]
    for p in range(blocks.start[b], blocks.start[b + 1]):
        if cells.of_copy[p] != NO_CELL:
            kept.rhs[cells.of_copy[p]] -= kept.on_x[p] * f.copy[p]
    for p in range(blocks.start[b], blocks.start[b + 1]):
        if cells.of_copy[p] != NO_CELL:
            f.z[p] -= kept.rhs[cells.of_copy[p]] / kept.pivot[cells.of_copy[p]]


@noalloc_kernel
def start_blocks(layout: Layout, scaling: Floats, system: System) -> None:
    """Each group's block starts with the group's own row. Those are the last constraints."""
    blocks, first = system.group_blocks, len(layout.rows.limit) - len(layout.groups.limit)
    for g in range(len(layout.groups.limit)):
        for e in range(blocks.offset[g], blocks.offset[g + 1]):
            blocks.entries[e] = scaling[first + g]
