"""The formulations. The first five are those of Şen, Atamtürk and Kaminsky (arXiv 1705.09040).

All are written as maximising revenue. Names in capitals are the paper's.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bounds.arrays import Indices, Ranges
from relaxations.algebra import Affine, Equation, McCormick, RotatedCone, Row, sums_by_group
from relaxations.block_rows import FIRST_CONSTRAINT
from relaxations.capabilities import Capabilities
from relaxations.group_rows import NO_CELL, make_cells
from relaxations.model import Formulation, Model
from relaxations.subproblem import Subproblem

_OWN_RANGES = Capabilities(ranges=True, class_branching=False)


def choice_total(model: Model) -> Affine:
    """ν_i0 y_i + Σ_j ν_ij z_ij: the choice probabilities of a class, which add up to 1."""
    blocks = model.blocks
    return blocks.base_weight * model.y + model.sum_by_block(blocks.preference, model.z)


def big_m_ranges(model: Model) -> Ranges:
    """0 ≤ y_i ≤ 1/ν_i0, whatever x is."""
    high = 1 / model.blocks.base_weight
    zero, top = np.zeros(len(model.block_of_copy)), high[model.block_of_copy]
    return Ranges(np.zeros(len(high)), high, zero, top, zero, top)


class MilpMc(Formulation):
    """MILP+MC: the choice equation, and z = y x linearised on the conditional ranges of y."""

    def rows(self, model: Model) -> Iterator[Row]:
        yield Equation(choice_total(model) - 1)
        yield McCormick()


class Milp(MilpMc):
    """MILP: its big-M rows are the McCormick rows of the range 0 ≤ y_i ≤ 1/ν_i0."""

    capabilities = _OWN_RANGES

    def ranges(self, model: Model) -> Ranges:
        """Return 0 ≤ y_i ≤ 1/ν_i0 for the `model`, whatever x is."""
        return big_m_ranges(model)


class MendezDiaz(MilpMc):
    """MILP with x_j / (ν_i0 + Σ_k ν_ik) ≤ z_ij ≤ x_j / (ν_i0 + ν_ij).

    Méndez-Díaz et al. give further families of inequalities, which are not included.
    """

    capabilities = _OWN_RANGES

    def ranges(self, model: Model) -> Ranges:
        """Return the `model`'s big-M ranges, narrowed for the case that a product is in."""
        blocks, block = model.blocks, model.block_of_copy
        everything = blocks.base_weight + np.bincount(block, blocks.preference, len(blocks.scale))
        return big_m_ranges(model)._replace(
            low_in=1 / everything[block],
            high_in=1 / (blocks.base_weight[block] + blocks.preference),
        )


class Conic:
    """CONIC: z_ij w_i ≥ x_j², y_i w_i ≥ 1, and the choice equation as ≥.

    The paper minimises Σ γ_i ρ̄_i (ν_i0 y_i + Σ_j ν_ij z_ij) − revenue, with ρ̄_i = max_j ρ_ij.
    That is a penalty of γ_i ρ̄_i on the equation's excess.
    """

    capabilities = _OWN_RANGES

    def rows(self, model: Model) -> Iterator[Row]:
        """Yield the two families of cones and the choice row, in the symbols of the `model`."""
        node = model.subproblem
        yield RotatedCone(model.z, model.w[model.block_of_copy], root=model.copy)
        yield RotatedCone(model.y, model.w, root=model.weight)
        yield Equation(choice_total(model) - 1, penalty=node.top_revenue[node.classes])

    def ranges(self, model: Model) -> Ranges:
        """Return 0 ≤ y_i ≤ 1/ν_i0 for the `model`. Only the safe bound uses these ranges."""
        return big_m_ranges(model)


class ConicMc(Formulation):
    """CONIC+MC: CONIC and the McCormick rows of the conditional ranges."""

    def rows(self, model: Model) -> Iterator[Row]:
        yield from Conic().rows(model)
        yield McCormick()


class Compact(Formulation):
    """MILP+MC, the cone y_i w_i ≥ 1, and RLT rows: each wide constraint multiplied by y_i.

    The cones z w ≥ x² are left out: the McCormick rows imply them once w_max < 2 w_min.
    """

    def rows(self, model: Model) -> Iterator[Row]:
        yield Equation(choice_total(model) - model.weight)
        yield McCormick()
        yield RotatedCone(model.y, model.w, root=model.weight)
        yield model.y >= model.y_ranges.low * model.weight
        yield model.y <= model.y_ranges.high * model.weight
        yield from self._rlt_rows(model)

    @staticmethod
    def _rlt_rows(model: Model) -> Iterator[Row]:
        """A z ≤ b y, and in a slice A copy ≤ b λ."""
        rows = model.block_rows
        counts = np.diff(rows.first)
        for position in range(FIRST_CONSTRAINT, counts.max(initial=0)):
            present = counts > position
            row = np.where(present, rows.first[:-1] + position, 0)
            entries = np.where(present[model.block_of_copy], rows.coefficient[position], 0.0)
            on_z = rows.base[row] * model.y + model.sum_by_block(entries, model.z)
            yield on_z[present & rows.on_z[row]] >= 0
            if model.is_slice.any():
                on_copy = rows.base[row] * model.weight + model.sum_by_block(entries, model.copy)
                yield on_copy[present & ~rows.on_z[row]] >= 0


def group_rows(model: Model) -> Iterator[Row]:
    """The rows of `relaxations.group_rows`, for whatever disjoint groups the constraints have."""
    cells, y = make_cells(model.blocks, model.subproblem.groups), model.y_ranges
    if count := len(cells.limit):
        block = np.repeat(np.arange(len(y.low)), np.diff(cells.first))
        inside = cells.of_copy != NO_CELL
        x, z = (
            sums_by_group(each[inside], cells.of_copy[inside], count)
            for each in (model.copy, model.z)
        )
        room, room_times_y = cells.limit * model.weight[block] - x, cells.limit * model.y[block] - z
        yield room_times_y >= y.low[block] * room
        yield room_times_y <= y.high[block] * room


class Grouped(Compact):
    """`compact`, and McCormick rows for what each group of products leaves unused."""

    def rows(self, model: Model) -> Iterator[Row]:
        yield from super().rows(model)
        yield from group_rows(model)


class ConicRlt(Grouped):
    """CONIC+MC with the RLT rows of `grouped`.

    Its choice equation is exact. CONIC's penalty would swamp the revenue where purchases are rare.
    """

    def rows(self, model: Model) -> Iterator[Row]:
        yield RotatedCone(model.z, model.w[model.block_of_copy], root=model.copy)
        yield from super().rows(model)


@dataclass(frozen=True)
class Sliced(Compact):
    """A disjunction: `compact` on each slice of a class's range of w, mixed with weights λ.

    Classes get `average` slices on average, but none is cut finer than w_max / w_min = `ratio`.
    """

    ratio: float = 1.3
    average: float = 4.0
    capabilities = Capabilities(slices=True)

    def slices(self, subproblem: Subproblem) -> Indices:
        """The number K for each class of `subproblem`. It minimises Σ revenue · (spread / K)²."""
        ranges, demand = subproblem.ranges, subproblem.demand
        if len(subproblem.classes) == 0:
            return np.zeros(0, np.uint32)
        spread = np.log(ranges.high / ranges.low)
        at_stake = np.add.reduceat(np.abs(demand.gain), demand.start[:-1])
        at_stake /= np.add.reduceat(demand.preference, demand.start[:-1])
        need = np.cbrt(at_stake * spread**2)
        share = np.round(self.average * need / (need.mean() or 1.0))
        finest = np.minimum(np.ceil(spread / np.log(self.ratio)), 2 * self.average)
        return np.maximum(np.minimum(share, finest), 1).astype(np.uint32)

    def rows(self, model: Model) -> Iterator[Row]:
        yield from super().rows(model)
        blocks = model.blocks
        sliced = model.slices > 1
        yield Equation(sums_by_group(model.weight, model.class_of_block, len(sliced))[sliced] - 1)
        copies = sums_by_group(model.copy, blocks.pair, len(blocks.pair_product))
        pair_is_sliced = np.repeat(sliced, np.diff(blocks.first_pair))
        yield Equation((copies - model.x[blocks.pair_product])[pair_is_sliced])


FORMULATIONS: dict[str, Formulation] = {
    "milp": Milp(),
    "milp-mc": MilpMc(),
    "mendez-diaz": MendezDiaz(),
    "conic": Conic(),
    "conic-mc": ConicMc(),
    "compact": Compact(),
    "sliced": Sliced(),
    "grouped": Grouped(),
    "conic-rlt": ConicRlt(),
}


def is_built_in(formulation: Formulation) -> bool:
    return type(formulation) in map(type, FORMULATIONS.values())
