"""Which products the next relaxation will probably use. A wrong guess costs only time."""

import numpy as np

from bnb.node import tuning
from bounds.arrays import Demand, Flags, Floats


def is_worth_a_working_set(demand: Demand) -> bool:
    return len(demand.product) >= max(
        tuning.FEWEST_PAIRS, tuning.FEWEST_PER_CLASS * len(demand.base_weight)
    )


def first_working_set(x: Floats, merit: Floats) -> Flags:
    """The products that x uses, and the best of the others."""
    listed = x > tuning.INTEGRALITY
    count = int(tuning.EXTRA_SHARE * listed.sum()) + tuning.EXTRA
    listed[np.argsort(np.where(listed, np.inf, -merit), kind="stable")[:count]] = True
    return listed
