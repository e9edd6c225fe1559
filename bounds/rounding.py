"""Margins for rounding. Every bound is moved outwards by a share of the size of its terms."""

from bounds.jit import kernel

# For a few operations: about 450 units in the last place.
ROUNDING = 1e-13
# What each further term of a sum can add. With repeated decimals the errors do not cancel.
PER_TERM = 2.3e-16
# Twice what one rounding to single precision can take.
SINGLE_ROUNDING = 2.0**-23


@kernel
def margin(terms: int) -> float:
    """The share for sums of up to this many terms."""
    return ROUNDING + PER_TERM * terms


@kernel
def add_exactly(total: float, lost: float, term: float) -> tuple[float, float]:
    """Knuth's two-sum: the new total, and all that rounding has taken from it so far."""
    new = total + term
    part = new - total
    return new, lost + (total - (new - part)) + (term - part)
