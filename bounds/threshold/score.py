"""The branching score, for kernels and for the engine's rule alike."""

from bounds.threshold.tuning import GAIN_WEIGHT


def branching_score(cannibalisation: float, gain: float, x: float) -> float:
    """The "in" child falls by about the cannibalisation, and the "out" child with gain and x."""
    return (cannibalisation + GAIN_WEIGHT * gain) * (1 + x)
