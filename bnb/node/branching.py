"""The branching rules that suit the bounds with compiled dives."""

import warnings
from collections.abc import Sequence

from bnb.engine.branching import BRANCHING_RULES, BranchingRule, Decision
from bnb.engine.problem import Candidate
from bnb.node.candidates import CANNIBALISATION, CONE_GAP, GAIN
from bounds.marginal.score import marginal_score
from bounds.threshold.score import branching_score

MARGINAL_LOSS, CONE_GAP_RULE = "marginal-loss", "cone-gap"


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


class MarginalLoss:
    """Branches where the marginal bound expects both children to fall most."""

    def scores(self, decision: Decision) -> list[float]:
        features = (each.features for each in decision.candidates)
        return [marginal_score(e.get("cost_in", 0), e.get("cost_out", 0)) for e in features]


class ConeGap:
    """Branches on the product whose cones z · w ≥ x² give away most by its x being fractional."""

    def scores(self, decision: Decision) -> list[float]:
        return [each.features.get(CONE_GAP, 0.0) for each in decision.candidates]


RULES: dict[str, BranchingRule] = {
    **BRANCHING_RULES,
    CANNIBALISATION: Cannibalisation(),
    MARGINAL_LOSS: MarginalLoss(),
    CONE_GAP_RULE: ConeGap(),
}


class Substitute:
    """A rule in the place of the one that was named. It says so when it first branches."""

    def __init__(self, rule: BranchingRule, warning: str) -> None:
        self._rule, self._warning = rule, warning

    def scores(self, decision: Decision) -> Sequence[float]:
        if self._warning:
            warnings.warn(self._warning, stacklevel=1)
            self._warning = ""
        return self._rule.scores(decision)
