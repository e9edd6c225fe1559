"""Solving on a few products, with the others left out, and then pricing those others.

The small problem keeps the blocks, ranges and rows of the full one. So its multipliers, with zeros
for the missing McCormick rows, are multipliers of the full one, and give a safe bound for it.
"""

import numpy as np

from bounds.arrays import Flags, Floats, Indices, Ranges, Rows, Variables
from bounds.safe_bound import safe_bound
from relaxations.native import rows
from relaxations.native.layout import (
    Layout,
    count_inequalities,
    count_variables,
    inequalities_of,
    variables_of,
)
from relaxations.native.missing_products import bound_unused_slices, price_missing
from relaxations.native.stopping import Solution


def _count_before(kept: Flags) -> Indices:
    """Each entry's number once only the kept ones remain, and at the end how many those are."""
    before = np.zeros(len(kept) + 1, np.uint32)
    np.cumsum(kept, dtype=np.uint32, out=before[1:])
    return before


class RestrictedLayout:
    def __init__(self, full: Layout, y: Ranges, kept: Flags) -> None:
        blocks, constraints, own = full.blocks, full.rows, full.block_rows
        pairs, copies = kept.take(blocks.pair_product), kept.take(blocks.product)
        groups, cells = full.groups, full.cells
        entries, members = kept.take(constraints.product), kept.take(groups.member)
        product_at, pair_at = _count_before(kept), _count_before(pairs)
        self.full, self.full_y, self.kept = full, y, kept
        self.copies = taken = np.flatnonzero(copies)
        self.y = self._ranges(y)
        self.layout = Layout(
            blocks._replace(
                first_pair=pair_at[blocks.first_pair],
                pair_product=product_at.take(blocks.pair_product[pairs]),
                start=np.searchsorted(taken, blocks.start).astype(np.uint32),
                pair=pair_at.take(blocks.pair[taken]),
                product=product_at.take(blocks.product[taken]),
                preference=blocks.preference[taken],
                gain=blocks.gain[taken],
            ),
            self._ranges(full.y),
            Rows(
                _count_before(entries)[constraints.start],
                product_at.take(constraints.product[entries]),
                constraints.coefficient[entries],
                constraints.limit,
            ),
            own._replace(coefficient=own.coefficient.take(taken, axis=1)),
            int(product_at[-1]),
            full.unit,
            groups._replace(
                start=_count_before(members)[groups.start],
                member=product_at.take(groups.member[members]),
                of_product=groups.of_product[kept],
            ),
            cells._replace(of_copy=cells.of_copy[taken]) if len(cells.of_copy) else cells,
            full.fixed_cost[kept],
        )

    def _ranges(self, y: Ranges) -> Ranges:
        return Ranges(y.low, y.high, *(part[self.copies] for part in y[2:]))

    def lift(self, small: Solution) -> tuple[Solution, Floats]:
        """The small problem's solution as the full one's, and how much each product is missed."""
        full, last = self.full, small.last
        multipliers = np.zeros(count_inequalities(full))
        u, own = inequalities_of(full, multipliers), inequalities_of(self.layout, last.multiplier)
        u.mccormick[:, self.copies] = own.mccormick
        u.capacity[:], u.block[:], u.cell[:] = own.capacity, own.block, own.cell
        flat = np.zeros(count_variables(full))
        point = variables_of(full, flat)
        self._spread(small.point, point)

        lagrangian = rows.lagrangian(full, last.tangent, multipliers, last.t, np.empty(len(flat)))
        wanted = np.zeros(full.products)
        if len(full.blocks.scale) > len(full.blocks.first_block) - 1:
            slope = lagrangian.coefficients
            prices = rows.link_prices(full, flat, multipliers, slope)
            price_missing(full, self.kept, point.weight, slope, prices)
            rows.add_links(full, prices, slope)
            wanted = bound_unused_slices(
                full, self.full_y, point.weight, prices[full.blocks.pair], lagrangian
            )
        safe = safe_bound(full.blocks, self.full_y, lagrangian)
        return small._replace(
            safe=safe, row_prices=own.capacity, point=point
        ), wanted + safe.cost_out

    def _spread(self, small: Variables, point: Variables) -> None:
        point.x[self.kept], point.weight[:], point.y[:] = small.x, small.weight, small.y
        point.copy[self.copies], point.z[self.copies] = small.copy, small.z
