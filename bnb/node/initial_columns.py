"""Which products the next relaxation will probably use. A wrong guess costs only time."""

import numpy as np

from bnb.node.candidates import INTEGRALITY
from bounds.arrays import Demand, Flags, Floats

# No solver gains by a working set on a smaller relaxation, or on a sparser one.
FEWEST_PAIRS, FEWEST_PER_CLASS = 600, 30
# Beside the products in use, a working set has this share of their number more, and a few.
EXTRA_SHARE, EXTRA = 0.25, 15


def is_worth_a_working_set(demand: Demand) -> bool:
    return len(demand.product) >= max(FEWEST_PAIRS, FEWEST_PER_CLASS * len(demand.base_weight))


def first_working_set(x: Floats, merit: Floats) -> Flags:
    """The products that x uses, and the best of the others."""
    listed = x > INTEGRALITY
    count = int(EXTRA_SHARE * listed.sum()) + EXTRA
    listed[np.argsort(np.where(listed, np.inf, -merit), kind="stable")[:count]] = True
    return listed
