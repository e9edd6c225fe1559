"""How finely the native solver slices: a disjunction on each class's range of w, if that pays."""

import math
from typing import NamedTuple

import numpy as np

from relaxations.formulations import Sliced
from relaxations.subproblem import Subproblem

# Slices do not pay unless w_max / w_min is over this, in the geometric mean of the classes.
WIDE_RANGE = 8.0
# A copy takes about 600 bytes, and a larger model would take minutes to solve even once.
MOST_COPIES = 4_000_000


class SlicingLevel(NamedTuple):
    formulation: Sliced
    from_gap: float  # it is tried while the gap is over this share of the revenue
    most_left: float  # and kept if it leaves at most this share of the gap

    def is_worth_trying(self, bound: float, cutoff: float, node: Subproblem) -> bool:
        if self.formulation.average * len(node.demand.product) > MOST_COPIES:
            return False
        is_wide = np.log(node.ranges.high / node.ranges.low).mean() > math.log(WIDE_RANGE)
        return bool(is_wide and self.from_gap * abs(bound) < bound - cutoff < math.inf)


# Levels 1 and 2. Level 0 is `compact`.
SLICING_LEVELS = (
    SlicingLevel(Sliced(average=4), 0.01, 0.4),
    SlicingLevel(Sliced(average=8), 0.005, 0.6),
)
