"""When a search may stop."""

import math
from dataclasses import dataclass

# Bounds carry a rounding margin, so a smaller gap could only be closed by enumeration.
SMALLEST_GAP = 1e-9


@dataclass(frozen=True)
class Limits:
    """When a search may stop.

    Args:
        gap, gap_origin: the gap is relative to the incumbent's distance from the origin.
        seconds, nodes: None for no limit.
        absolute_gap: a bound this near to the incumbent is enough too.
        solutions: how many of the best are wanted. The gaps then hold for the last of them.
    """

    gap: float = 1e-4
    seconds: float | None = None
    nodes: int | None = None
    gap_origin: float = 0.0
    absolute_gap: float = 0.0
    solutions: int = 1

    def __post_init__(self) -> None:
        for key in ("gap", "gap_origin", "absolute_gap"):  # a float32 would round the cutoff
            object.__setattr__(self, key, float(getattr(self, key)))

    def cutoff(self, incumbent: float) -> float:
        """A node whose bound is no higher than this needs no more work, given the `incumbent`."""
        if incumbent == -math.inf:
            return incumbent
        # Slightly less than the gap, so that rounding cannot take the reported gap over it.
        gap = max(self.gap, SMALLEST_GAP) * (1 - 1e-6)
        return incumbent + max(
            gap * abs(incumbent - self.gap_origin), self.absolute_gap * (1 - 1e-6)
        )
