"""From utilities to preferences, without overflow."""

from collections.abc import Sequence

import numpy as np

from bnb.support.errors import InputError

# exp() of a utility within this is far from overflow, and is used as it is.
PLAIN = 250.0
# e⁻⁴⁰ is below the precision of a double, so a wider gap changes no choice probability.
WIDEST_GAP = 40.0
WIDEST_SPAN = 550.0
# Utilities this far under the best one are how people write "not available".
UNAVAILABLE = 500.0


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


def scale_notes(utilities: Sequence[np.ndarray], has_no_purchase_preference: bool) -> list[str]:
    """Signs that the classes' utilities, each an array, are not what the logit model needs."""
    notes = []
    if len(utilities) and has_no_purchase_preference:
        notes.append(
            "The products have utilities, but no_purchase is a preference, exp(utility); "
            "for utilities, name it no_purchase_utility."
        )
    finite = [each[np.isfinite(each)] for each in utilities]
    spans = [np.ptp(each[each >= each.max() - UNAVAILABLE]) for each in finite if len(each)]
    if spans and (span := np.median(spans)) >= WIDEST_GAP:
        notes.append(
            f"A class's utilities span about {span:.0f}, so its choice is all but certain. If they "
            "are on a reporting scale, such as zero-centred differences, use the raw ones."
        )
    return notes
