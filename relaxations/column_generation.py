"""Column generation on products: solve on a few, price the others by the safe bound, and repeat."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from bounds.arrays import Flags, Floats
from relaxations import tuning

Found = TypeVar("Found")


def on_working_sets(
    shortlist: Flags, solve: Callable[[Flags], tuple[Found, Floats | None] | None]
) -> Found | None:
    """The first answer that is good enough, or None if all products are needed.

    `solve` answers for all products from the kept ones. With it comes how much each product is
    missed, or None if the answer is good enough.
    """
    kept, budget = shortlist.copy(), tuning.WORKING_SHARE * len(shortlist)
    while (budget := budget - kept.sum()) >= 0 and (answer := solve(kept)):
        found, worth = answer
        if worth is None:
            return found
        wanted = np.flatnonzero(~kept & (worth > 0))
        if len(wanted) == 0:
            break
        kept[wanted[np.argsort(-worth[wanted], kind="stable")[: kept.sum()]]] = True
    return None
