"""Multipliers for the products that a working set leaves out, in classes that are sliced.

A slice that is not in use may be out of the working set's reach, and then has wild multipliers.
It gets a bound of its own. For any θ, an assortment in it with 1/w = e earns

    θ + e (a0 − θ w0) + Σ e (a − θ ν) x,

which is linear in e. So with the prices μ of the rows Σ copies = x, the slice is worth at most the
larger, over the two ends of e, of θ + e (a0 − θ w0) + Σ max(e (a − θ ν) − μ, 0).
"""

import numpy as np

from bounds.arrays import Flags, Floats, Ranges, Variables
from bounds.jit import fastmath_kernel, noalloc_kernel
from bounds.rounding import margin
from bounds.safe_bound import Lagrangian
from relaxations.block_rows import FIRST_CONSTRAINT
from relaxations.native.layout import Layout
from relaxations.native.tuning import BISECTIONS, HANDED_BACK, IN_USE, LOWEST_THRESHOLD, SPARE


@fastmath_kernel
def price_missing(
    layout: Layout, kept: Flags, weight: Floats, slope: Variables, price: Floats
) -> None:
    """Price each missing pair's row x − Σ copies = 0 at the most that a slice in use would gain."""
    blocks, y = layout.blocks, layout.y
    for k in range(len(price)):
        price[k] = price[k] if kept[blocks.pair_product[k]] else -np.inf
    for b in range(len(weight)):
        for p in range(blocks.start[b], blocks.start[b + 1]):
            if weight[b] > IN_USE and not kept[blocks.product[p]]:
                gain = slope.copy[p] + max(slope.z[p] * y.low_in[p], slope.z[p] * y.high_in[p])
                price[blocks.pair[p]] = max(price[blocks.pair[p]], gain)
    total, size = slope.x.copy(), np.zeros(layout.products)
    for k in range(len(price)):
        price[k] = price[k] if price[k] > -np.inf else 0.0
        total[blocks.pair_product[k]] += price[k]
        size[blocks.pair_product[k]] += abs(price[k])
    # A product that is not wanted can afford higher prices, which the other slices then pay.
    for k in range(len(price)):
        j = blocks.pair_product[k]
        if not kept[j] and total[j] < 0 and size[j] > 0:
            price[k] -= HANDED_BACK * total[j] * abs(price[k]) / size[j]


@noalloc_kernel
def _present_value(layout: Layout, y: Ranges, lagrangian: Lagrangian, b: int) -> float:
    """As the safe bound would find it."""
    slope = lagrangian.coefficients
    value, q = slope.weight[b], slope.y[b]
    for p in range(layout.blocks.start[b], layout.blocks.start[b + 1]):
        c, e = lagrangian.split[p], lagrangian.split[p] + slope.z[p]
        if_in = slope.copy[p] + max(e * y.low_in[p], e * y.high_in[p])
        value, q = value + max(if_in, max(c * y.low_out[p], c * y.high_out[p])), q - c
    return value + max(q * y.low[b], q * y.high[b])


@noalloc_kernel
def _own_bound(
    layout: Layout, y: Ranges, links: Floats, b: int, theta: float, price: float
) -> tuple[float, float, float, float]:
    """The bound of the module's docstring, with `price` on the slice's first constraint if it has
    one. Also its slopes in θ and in that price, and its end e."""
    blocks, rows, best = layout.blocks, layout.block_rows, (-np.inf, 0.0, 0.0, 0.0)
    own, per_unit = slice(blocks.start[b], blocks.start[b + 1]), 1 / layout.unit
    has_row = rows.first[b + 1] - rows.first[b] > FIRST_CONSTRAINT
    gain, nu, link = blocks.gain[own], blocks.preference[own], links[own]
    use = rows.coefficient[FIRST_CONSTRAINT if has_row else 0, own]  # with a minus sign
    limit, price = (rows.base[rows.first[b] + FIRST_CONSTRAINT], price) if has_row else (0.0, 0.0)
    for e in (y.low[b], y.high[b]):
        base, attraction, room = blocks.base_gain[b] * per_unit, blocks.base_weight[b], limit
        value = theta + e * (base - theta * attraction) + price * limit
        for k in range(len(nu)):
            term = e * (gain[k] * per_unit - theta * nu[k]) - link[k] + price * use[k]
            value += term if term > 0 else 0.0
            attraction += nu[k] if term > 0 else 0.0
            room += use[k] if term > 0 else 0.0
        best = (value, 1 - e * attraction, room if has_row else 1.0, e) if value > best[0] else best
    return best


@noalloc_kernel
def _lowest_own_bound(
    layout: Layout, y: Ranges, links: Floats, b: int, enough: float, wanted: Floats
) -> float:
    """Nested bisection, until it is low enough. If it never is, its products are wanted."""
    blocks, dearest, size = layout.blocks, 1e-300, abs(layout.blocks.base_gain[b]) / layout.unit
    copies, total = range(blocks.start[b], blocks.start[b + 1]), blocks.base_weight[b]
    for p in copies:
        dearest = max(dearest, abs(blocks.gain[p]) / blocks.preference[p] / layout.unit)
        size, total = size + abs(links[p]), total + blocks.preference[p]
    size += 4 * (1 - LOWEST_THRESHOLD) * dearest * (y.high[b] * total + 1 + len(copies))
    low, high, best, e, theta, price = (LOWEST_THRESHOLD * dearest, dearest, np.inf, 0.0, 0.0, 0.0)
    for _ in range(BISECTIONS):
        theta, cheap, dear, rising = (low + high) / 2, 0.0, 2 * (dearest - low), 0.0
        for turn in range(BISECTIONS):
            price = (cheap + dear) / 2 if cheap > 0 else dear / 8 if turn else 0.0
            value, rising, room, e = _own_bound(layout, y, links, b, theta, price)
            best = min(best, value + margin(len(copies)) * size)
            if best <= enough:
                return best
            if room >= 0 and turn == 0:
                break
            cheap, dear = (cheap, price) if room >= 0 else (price, dear)
        low, high = (low, theta) if rising > 0 else (theta, high)
    for p in copies:
        term = e * (blocks.gain[p] / layout.unit - theta * blocks.preference[p]) - links[p]
        wanted[blocks.product[p]] += max(term - price, 0.0)
    return best


@fastmath_kernel
def bound_unused_slices(
    layout: Layout, y: Ranges, weight: Floats, links: Floats, lagrangian: Lagrangian
) -> Floats:
    """Replace their terms where that helps. `links` is μ by copy. Returns, for each product, how
    much it is wanted by those that would still be their class's best."""
    blocks, slope, wanted = layout.blocks, lagrangian.coefficients, np.zeros(layout.products)
    for i in range(len(blocks.first_block) - 1):
        own_blocks, in_use = range(blocks.first_block[i], blocks.first_block[i + 1]), -np.inf
        for b in own_blocks:
            if weight[b] > IN_USE and len(own_blocks) > 1:
                in_use = max(in_use, _present_value(layout, y, lagrangian, b))
        for b in own_blocks:
            present = -np.inf if weight[b] > IN_USE else _present_value(layout, y, lagrangian, b)
            if present <= in_use:
                continue
            value = _lowest_own_bound(layout, y, links, b, in_use - SPARE * abs(in_use), wanted)
            if value < present:
                slope.weight[b], slope.y[b] = value, 0.0
                for p in range(blocks.start[b], blocks.start[b + 1]):
                    slope.copy[p] = slope.z[p] = lagrangian.split[p] = 0.0
    return wanted
