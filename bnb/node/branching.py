"""The branching rules that suit the cheap bounds."""

from typing import Any

from bnb.engine.branching import Decision, PseudoCost
from bnb.engine.problem import Candidate
from bnb.node.candidates import CANNIBALISATION, GAIN
from bounds.threshold.score import branching_score


class Cannibalisation:
    """Branches on a product that the relaxation uses and that takes sales from dearer ones."""

    def scores(self, decision: Decision) -> list[float]:
        """For each candidate of `decision`, (cannibalisation + gain / 2) · (1 + x)."""
        return [cannibalisation_score(each) for each in decision.candidates]


def cannibalisation_score(candidate: Candidate) -> float:
    features = candidate.features
    if GAIN not in features:
        return 0.0
    return branching_score(features[CANNIBALISATION], features[GAIN], candidate.value)


class SuitedToTheBound:
    """Cannibalisation after the threshold bound, the marginal one's own costs, or pseudo-costs."""

    def scores(self, decision: Decision) -> list[float]:
        features, bound = (
            [each.features for each in decision.candidates],
            decision.node.state.hints.bound,
        )
        if bound in (None, "marginal"):
            return [
                marginal_score(each.get("cost_in", 0), each.get("cost_out", 0)) for each in features
            ]
        return (Cannibalisation() if bound == "threshold" else PseudoCost()).scores(decision)


def marginal_score(cost_in: Any, cost_out: Any) -> Any:
    """The product of the children's falls. Removing a cheap product helps later fixing too."""
    return cost_in * (cost_out + 0.15 * cost_in)
