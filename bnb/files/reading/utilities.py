"""From utilities to preferences, without overflow."""

import numpy as np

from bnb.support.errors import InputError

# exp() of a utility within this is far from overflow, and is used as it is.
PLAIN = 250.0
# e⁻⁴⁰ is below the precision of a double, so a wider gap changes no choice probability.
WIDEST_GAP = 40.0
WIDEST_SPAN = 550.0


def exponentiate(utility: np.ndarray, no_purchase: float, name: str) -> tuple[np.ndarray, float]:
    """One class's preferences and no-purchase preference, from its utilities for both.

    Only differences between utilities matter, and of a very wide one only its sign.
    """
    if abs(no_purchase) <= PLAIN and utility.max(initial=0.0) <= PLAIN:
        return np.exp(utility), float(np.exp(no_purchase))
    with np.errstate(over="ignore"):
        level = utility - no_purchase
        above = np.flatnonzero(utility > no_purchase)
        above = above[np.argsort(utility[above])]
        level[above] = np.minimum(np.diff(utility[above], prepend=no_purchase), WIDEST_GAP).cumsum()
    top = level.max(initial=0.0)
    if top > WIDEST_SPAN:
        raise InputError(f"the utilities of class {name!r} spread too widely; are they scaled?")
    return np.exp(level - top), float(np.exp(-top))
