"""Where a dive is, and what its top level needs next."""

import numpy as np

# Why `dive` returned.
CLOSED, FOUND, PAUSED, BOUNDED = range(4)
# What the top level needs next. A leaf has been offered, and needs only to be closed.
AFTER_IN, AFTER_OUT, LEAF, WARMING, BRANCHING = range(5)

COUNTERS = np.dtype(
    [
        ("level", "i8"),  # the top one
        ("phase", "i8"),
        ("nodes", "i8"),
        ("work", "f8"),  # in passes over one pair, so that it is the same on every machine
        ("is_fixing", "?"),  # whether reduced costs fix products
        # For the threshold bound:
        ("deepest", "i8"),  # the highest level so far
        ("cold_rounds", "i8"),  # of steps that are still owed to a node with no warm start
        ("steps", "i8"),
        ("stride", "f8"),  # as in `WarmStart`
    ],
    align=True,
)
