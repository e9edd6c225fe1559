"""How finely the native solver slices: a disjunction on each class's range of w, if that pays."""

import math
from typing import NamedTuple

import numpy as np

from bnb.node import tuning
from bnb.node.candidates import class_excess
from bnb.node.relaxators.conic import conic_relaxation_of
from bnb.node.work import NodeWork
from bounds.arrays import Indices
from relaxations.formulations import Compact, Grouped, Sliced
from relaxations.model import Formulation
from relaxations.subproblem import Subproblem


class SlicedWhereWide(Sliced):
    def slices(self, subproblem: Subproblem) -> Indices:
        is_wide = subproblem.ranges.high > tuning.NARROW_RANGE * subproblem.ranges.low
        return np.where(is_wide, super().slices(subproblem), 1).astype(np.uint32)


class SlicingLevel(NamedTuple):
    formulation: Sliced
    from_gap: float  # it is tried while the gap is over this share of the revenue
    most_left: float  # and kept if it leaves at most this share of the gap
    most_copies: float = math.inf  # a larger relaxation is not tried

    def is_worth_trying(self, node: NodeWork) -> bool:
        bound, cutoff = node.domain.bound, node.context.cutoff()
        if node.domain.subproblem.needs_group_rows:  # slices have none, and would be weaker
            return False
        conic = conic_relaxation_of(node)
        if conic is None or not self.from_gap * abs(bound) < bound - cutoff < math.inf:
            return False
        free = conic.model.subproblem
        copies = self.formulation.slices(free) @ np.diff(free.demand.start).astype(float)
        if copies > self.most_copies:
            return False
        excess = np.maximum(class_excess(conic.model, conic.relaxed)[1], 0.0)
        is_wide = free.ranges.high > tuning.WIDE_RANGE * free.ranges.low
        return bool(excess[is_wide].sum() > tuning.WIDE_SHARE * excess.sum())


# Levels 1 and 2. Level 0 is `compact`.
SLICING_LEVELS = tuple(
    SlicingLevel(SlicedWhereWide(average=average), *gaps)
    for average, *gaps in tuning.SLICING_LEVELS
)


def native_formulation(node: Subproblem, level: int) -> Formulation:
    if level:
        return SLICING_LEVELS[min(level, len(SLICING_LEVELS)) - 1].formulation
    # Group rows rule out conjugate gradients, so the system in x must be small enough to factor.
    can_factor = min(len(node.products), 4 * len(node.classes)) <= tuning.LARGEST_FACTOR
    return Grouped() if can_factor and node.needs_group_rows else Compact()
