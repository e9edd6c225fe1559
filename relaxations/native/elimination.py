"""Reducing the KKT matrix Σ scaling · ∇row ∇rowᵀ to a matrix in x alone.

1. Each z meets only its own copy, y and λ, so it drops out in closed form.
2. In a sliced class, the copies of a product share its change by their inverse scalings.
3. What is left of a class is a small quasi-definite Schur complement S, tied to x by a matrix B.
   With S = L Σ Lᵀ and Σ = ±1, the class adds −(L⁻¹B)ᵀ Σ (L⁻¹B) to a diagonal matrix.

`substitution` takes a right-hand side through the same steps.
"""

import numpy as np

from bounds.arrays import Floats, signed, unsigned
from bounds.jit import fastmath_kernel, noalloc_kernel
from relaxations.block_rows import EQUATION, WEIGHT
from relaxations.native.cells import eliminate_cells, start_blocks
from relaxations.native.layout import Inequalities, Layout, inequalities_of, variables_of
from relaxations.native.system import System

# A pivot that cancellation takes under this share of its first value is put back there.
PIVOT_FLOOR = 1e-14


@noalloc_kernel
def _eliminate_z(
    layout: Layout, b: int, scaling: Floats, system: System, last: int
) -> tuple[float, float, float]:
    """Returns block b's Hessian entries yy, yλ and λλ. The coupling with λ goes to row `last`.

    The two rows of the case "in" act as one at their weighted mean range, and so do the two of
    "out". Minimised over z, the four leave a sum of squares, which cannot cancel:

        spread_in x² + spread_out (λ − x)² + between (y − mean_in x − mean_out (λ − x))²
    """
    y, yy, yl, ll = layout.y, 0.0, 0.0, 0.0
    for p in range(layout.blocks.start[b], layout.blocks.start[b + 1]):
        scaling_in, scaling_out = scaling[0, p] + scaling[1, p], scaling[2, p] + scaling[3, p]
        high_in, high_out = scaling[1, p] / scaling_in, scaling[3, p] / scaling_out
        width_in, width_out = y.high_in[p] - y.low_in[p], y.high_out[p] - y.low_out[p]
        mean_in, mean_out = y.low_in[p] + high_in * width_in, y.low_out[p] + high_out * width_out
        spread_in = scaling[0, p] * high_in * width_in**2
        spread_out = scaling[2, p] * high_out * width_out**2
        inverse = 1 / (scaling_in + scaling_out)
        out_share, apart = scaling_out * inverse, mean_out - mean_in
        between = scaling_in * out_share
        system.z_inverse[p] = inverse
        system.z_follows[0, p] = mean_in + out_share * apart
        system.z_follows[1, p] = out_share
        system.z_follows[2, p] = -out_share * mean_out
        system.copy_inverse[p] = spread_in + spread_out + between * apart**2  # inverted later
        system.coupling[0, p] = between * apart
        system.coupling[last, p] = -spread_out - between * apart * mean_out
        yy += between
        yl -= between * mean_out
        ll += spread_out + between * mean_out**2
    return yy, yl, ll


@noalloc_kernel
def _write_block_schur(
    layout: Layout,
    b: int,
    scaled: Inequalities,
    rho: float,
    curvature: float,
    system: System,
    s: Floats,
) -> None:
    """Write the lower triangle of block b's own Schur complement to `s`, in the order y, rows, λ.

    The cone's plane and its curvature become one square in (w, y, λ) and one in (y, λ).
    """
    own, copies = layout.block_rows, range(layout.blocks.start[b], layout.blocks.start[b + 1])
    first = signed(own.first[b])
    last = 1 + signed(own.first[b + 1]) - first
    yy, yl, ll = _eliminate_z(layout, b, scaled.mccormick, system, last)
    plane = scaled.block[first + WEIGHT - b - 1]
    both = plane * rho**2 + curvature
    lean, rest = plane * rho / both, plane * curvature / both
    low, high = layout.y.low[b], layout.y.high[b]
    s[0, 0] = yy + rest + scaled.y_range[0, b] + scaled.y_range[1, b]
    s[last, 0] = yl - rest * rho - scaled.y_range[0, b] * low - scaled.y_range[1, b] * high
    s[last, last] = ll + rest * rho**2 + scaled.y_range[0, b] * low**2
    s[last, last] += scaled.y_range[1, b] * high**2
    for row in range(last - 1):
        q, on_y, on_weight = first + row, 0.0, 0.0
        for other in range(row + 1):
            shared = 0.0
            if own.on_z[q] and own.on_z[first + other]:
                for p in copies:
                    shared += (
                        own.coefficient[row, p] * own.coefficient[other, p] * system.z_inverse[p]
                    )
            s[1 + row, 1 + other] = -shared
        if own.on_z[q]:
            for p in copies:
                on_y += own.coefficient[row, p] * system.z_follows[1, p]
                on_weight += own.coefficient[row, p] * system.z_follows[2, p]
                system.coupling[1 + row, p] = own.coefficient[row, p] * system.z_follows[0, p]
            on_y += own.base[q]
        else:
            for p in copies:
                system.coupling[1 + row, p] = own.coefficient[row, p]
            on_weight = own.base[q]
        if row == EQUATION:
            on_weight -= 1
        elif row == WEIGHT:
            on_y, on_weight = lean / rho, on_weight - 1 / rho - lean
            s[1 + row, 1 + row] -= 1 / (both * rho**2)
        else:
            s[1 + row, 1 + row] -= 1 / scaled.block[q - b - 1]
        s[1 + row, 0], s[last, 1 + row] = on_y, on_weight


@noalloc_kernel
def _merge_copies(layout: Layout, i: int, system: System, s: Floats, to_x: Floats) -> None:
    """Eliminate the copies of sliced class i under Σ copies = x. Updates S, and writes B.

    The part of a product's inverse scaling that is not a copy's own is summed apart, because it
    can be smaller than the rounding error of the whole.
    """
    blocks, inverse = layout.blocks, system.copy_inverse
    first, pairs = blocks.first_pair[i], to_x.shape[1]
    own_blocks = range(blocks.first_block[i], blocks.first_block[i + 1])
    scratch = system.pair_scratch
    largest, rest, apart, weighted = scratch[0], scratch[1], scratch[2], scratch[3:]
    for k in range(pairs):
        largest[k] = rest[k] = 0.0
    for row in range(len(to_x)):
        for k in range(pairs):
            to_x[row, k] = weighted[row, k] = 0.0
    for p in range(blocks.start[own_blocks.start], blocks.start[own_blocks.stop]):
        k, inverse[p] = unsigned(blocks.pair[p] - first), 1 / inverse[p]
        rest[k] += min(largest[k], inverse[p])
        largest[k] = max(largest[k], inverse[p])
    for b in own_blocks:
        at = signed(system.block_schur[b]) - signed(system.class_schur[i])
        start, count = blocks.start[b], blocks.start[b + 1] - blocks.start[b]
        for c in range(count):
            p = start + c
            k = unsigned(blocks.pair[p] - first)
            system.share[p] = inverse[p] / (largest[k] + rest[k])
            apart[c] = system.share[p] * (rest[k] + (largest[k] - inverse[p]))
        size = 2 + signed(layout.block_rows.first[b + 1]) - signed(layout.block_rows.first[b])
        for row in range(size):
            for p in range(start, blocks.start[b + 1]):
                k = unsigned(blocks.pair[p] - first)
                to_x[at + row, k] = system.share[p] * system.coupling[row, p]
                weighted[at + row, k] = inverse[p] * system.coupling[row, p]
            for other in range(row + 1):
                total = 0.0
                for c in range(count):
                    total += (
                        system.coupling[row, start + c]
                        * system.coupling[other, start + c]
                        * apart[c]
                    )
                s[at + row, at + other] -= total
            for other in range(at):
                total = 0.0
                for k in range(pairs):
                    total += weighted[at + row, k] * to_x[other, k]
                s[at + row, other] = total
        s[len(to_x) - 1, at + size - 1] = 1.0
    for k in range(pairs):
        # A product that fits no slice is held at its value.
        system.diagonal[blocks.pair_product[first + k]] += 1 / max(largest[k] + rest[k], 1e-30)


@noalloc_kernel
def _factor_schur(s: Floats, sign: Floats, to_x: Floats) -> None:
    """Overwrite S with L and B with L⁻¹B, where S = −L diag(sign) Lᵀ."""
    for row in range(len(sign)):
        for other in range(row):
            entry = -s[row, other]
            for k in range(other):
                entry -= s[row, k] * sign[k] * s[other, k]
            s[row, other] = entry * sign[other] / s[other, other]
        pivot, size = -s[row, row], abs(s[row, row])
        for k in range(row):
            pivot -= sign[k] * s[row, k] ** 2
            size += s[row, k] ** 2
        s[row, row] = np.sqrt(max(pivot * sign[row], PIVOT_FLOOR * size, 1e-100))
        for other in range(row):
            factor = s[row, other]
            for k in range(to_x.shape[1]):
                to_x[row, k] -= factor * to_x[other, k]
        factor = 1 / s[row, row]
        for k in range(to_x.shape[1]):
            to_x[row, k] *= factor


@noalloc_kernel
def _eliminate_class(
    layout: Layout,
    i: int,
    scaled: Inequalities,
    tangent: Floats,
    curvature: Floats,
    system: System,
    to_x: Floats,
) -> None:
    blocks, own, local = layout.blocks, layout.block_rows, system.block_scratch
    first, last = signed(system.class_schur[i]), signed(system.class_schur[i + 1])
    s, sign = system.triangle[first:last], system.terms.limit[first:last]
    sliced = blocks.first_block[i + 1] > blocks.first_block[i] + 1
    for b in range(blocks.first_block[i], blocks.first_block[i + 1]):
        _write_block_schur(layout, b, scaled, tangent[b], curvature[b], system, local)
        if len(layout.cells.limit):
            eliminate_cells(layout, signed(b), scaled.cell, system, local)
        at = signed(system.block_schur[b]) - first
        size = 1 + signed(own.first[b + 1]) - signed(own.first[b]) + sliced
        for row in range(size):
            for other in range(row + 1):
                s[at + row, at + other] = local[row, other]
        sign[at] = sign[at + (size - 1) * sliced] = -1.0
    if sliced:
        for other in range(len(s)):
            s[len(s) - 1, other] = 0.0
        _merge_copies(layout, i, system, s, to_x)
    else:
        start = blocks.start[blocks.first_block[i]]
        for k in range(to_x.shape[1]):
            system.diagonal[blocks.product[start + k]] += system.copy_inverse[start + k]
        for row in range(len(to_x)):
            for k in range(to_x.shape[1]):
                to_x[row, k] = system.coupling[row, start + k]
    _factor_schur(s, sign, to_x)


@fastmath_kernel
def eliminate(
    layout: Layout,
    point: Floats,
    tangent: Floats,
    multipliers: Floats,
    scaling: Floats,
    system: System,
) -> None:
    """Fill `system` for the rows' scalings, multiplier / slack."""
    rows, own, terms, schur = layout.rows, layout.block_rows, system.terms, system.class_schur
    scaled, u = inequalities_of(layout, scaling), inequalities_of(layout, multipliers)
    weight, curvature = variables_of(layout, point).weight, np.empty(len(tangent))
    for b in range(len(tangent)):
        on_cone = u.block[own.first[b] + WEIGHT - b - 1]
        curvature[b] = 2 * on_cone * tangent[b] / max(weight[b], 1e-12)
    for j in range(layout.products):
        system.diagonal[j] = scaled.box[0, j] + scaled.box[1, j]
    start_blocks(layout, scaled.capacity, system)
    for i in range(len(schur) - 1):
        entries = terms.coefficient[terms.start[schur[i]] : terms.start[schur[i + 1]]]
        to_x = entries.reshape(signed(schur[i + 1]) - signed(schur[i]), -1)
        _eliminate_class(layout, i, scaled, tangent, curvature, system, to_x)
    offset = terms.start[schur[-1]]
    for r in range(len(rows.limit) - len(layout.groups.limit)):
        root = np.sqrt(scaled.capacity[r])
        for e in range(rows.start[r], rows.start[r + 1]):
            terms.coefficient[offset + e] = root * rows.coefficient[e]
