"""The branching score, for kernels and for the engine's rule alike."""

from typing import Any

from bounds.marginal.tuning import COST_IN_WEIGHT


def marginal_score(cost_in: Any, cost_out: Any) -> Any:
    """The product of the children's falls. Removing a cheap product helps later fixing too."""
    return cost_in * (cost_out + COST_IN_WEIGHT * cost_in)
