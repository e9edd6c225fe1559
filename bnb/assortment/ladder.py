"""How the native solver chooses its formulation: it climbs while each rung closes enough gap."""

import math
from typing import NamedTuple

import numpy as np

from bounds.arrays import Ranges
from relaxations.formulations import Sliced
from relaxations.model import Formulation

# Slices do not pay unless w_max / w_min is over this, in the geometric mean of the classes.
WIDE_RANGE = 8.0


class Rung(NamedTuple):
    formulation: Formulation
    from_gap: float  # it is tried while the gap is over this share of the revenue
    most_left: float  # and kept if it leaves at most this share of the gap

    def is_worth_trying(self, bound: float, cutoff: float, ranges: Ranges) -> bool:
        is_wide = np.log(ranges.high / ranges.low).mean() > math.log(WIDE_RANGE)
        return bool(is_wide and self.from_gap * abs(bound) < bound - cutoff < math.inf)


# Above `compact`. A node's state counts the rungs that it has climbed.
LADDER = Rung(Sliced(average=4), 0.01, 0.4), Rung(Sliced(average=8), 0.005, 0.6)
