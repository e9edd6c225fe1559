"""Branching rules: each gives every candidate a score, and the highest is split."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bnb.engine.nodes import Node, Origin
from bnb.engine.problem import Candidate
from bnb.engine.pseudo_costs import PseudoCosts

# In a product of drops, none counts as less than this share of the largest.
SMALLEST_DROP = 1e-3


@dataclass(slots=True)
class Decision:
    """What a rule has to go on.

    Args:
        node, candidates: the bounded node, and the ways to split it.
        cutoff: a child with a bound down here is pruned.
        pseudo_costs: what earlier branches did.
        probe: gives the bound of each child of a candidate. It changes nothing in the search.
        features: computes what the problem shows of the node; for an assortment, `NodeFeatures`.
    """

    node: Node
    candidates: Sequence[Candidate]
    cutoff: float
    pseudo_costs: PseudoCosts
    probe: Callable[[Candidate], list[float]]
    features: Callable[[], Any] = lambda: None

    def probe_drops(self, candidate: Candidate) -> list[float]:
        """How far the bound drops in each child of a `candidate`."""
        return [drop(self.node.bound, bound, self.cutoff) for bound in self.probe(candidate)]

    def strong_scores(self) -> list[float]:
        """Return full strong branching's score for every candidate, and leave the search as it is.

        A score is the geometric mean of the drops of the bound in the candidate's children.
        """
        return [product_score(self.probe_drops(each)) for each in self.candidates]


class BranchingRule(Protocol):
    """A plug-in that chooses how a node is split."""

    def scores(self, decision: Decision) -> Sequence[float]:
        """A number for each candidate of `decision`. The first with the highest is split."""


def checked_scores(rule: BranchingRule, decision: Decision) -> list[float]:
    given, count = rule.scores(decision), len(decision.candidates)
    scores = [] if given is None else [float(score) for score in given]
    if len(scores) != count:
        fault = "it returned None" if given is None else f"it gave {len(scores)} scores"
    elif any(map(math.isnan, scores)):
        fault = f"score {list(map(math.isnan, scores)).index(True)} is NaN"
    else:
        return scores
    raise ValueError(f"{type(rule).__name__} must score all {count} candidates, but {fault}")


def drop(before: float, after: float, cutoff: float) -> float:
    """The progress from one bound to the next. A pruned child counts as reaching the cutoff."""
    progress = before - max(after, cutoff)
    if math.isfinite(progress):
        return max(progress, 0.0)
    return abs(before) if math.isfinite(before) else 0.0


def product_score(drops: Sequence[float]) -> float:
    """The geometric mean, which favours splits that move all children."""
    floor = SMALLEST_DROP * max(drops)
    return math.prod(max(each, floor) ** (1 / len(drops)) for each in drops)


class MostFractional(BranchingRule):
    """Splits the candidate that is furthest from a whole number."""

    def scores(self, decision: Decision) -> list[float]:
        return [candidate.fractionality for candidate in decision.candidates]


class PseudoCost(BranchingRule):
    """Expects of each branch what it did before. A kind that was never tried is tried first."""

    def scores(self, decision: Decision) -> list[float]:
        expected = [decision.pseudo_costs.drops(each) for each in decision.candidates]
        known = [product_score(drops) if drops else None for drops in expected]
        top = max((score for score in known if score is not None), default=0.0) or 1.0
        return [
            top * (1 + math.prod(candidate.distances)) if score is None else score
            for candidate, score in zip(decision.candidates, known, strict=True)
        ]


@dataclass(frozen=True)
class Reliability(BranchingRule):
    """Pseudo-costs, but probes up to `probes` candidates seen fewer than `threshold` times."""

    threshold: float = 1
    probes: int = 4

    def scores(self, decision: Decision) -> list[float]:
        candidates, costs = decision.candidates, decision.pseudo_costs
        probed = {}
        for position in self._worth_probing(decision):
            candidate = candidates[position]
            drops = decision.probe_drops(candidate)
            for side, distance in enumerate(candidate.distances):
                costs.learn(Origin(candidate.kind, candidate.item, side, distance), drops[side])
            probed[position] = product_score(drops)
        return [
            probed[position] if position in probed else self._unprobed_score(candidate, costs)
            for position, candidate in enumerate(candidates)
        ]

    def _worth_probing(self, decision: Decision) -> list[int]:
        """The most promising unreliable candidates, taking the kinds in turn."""
        candidates, promise = decision.candidates, PseudoCost().scores(decision)
        if len(candidates) == 1:
            return []
        taken: dict[str, int] = {}
        turns = []
        for position in sorted(range(len(candidates)), key=lambda k: -promise[k]):
            kind = candidates[position].kind
            turn = taken[kind] = taken.get(kind, 0) + 1
            turns.append((turn, -promise[position], position))
        return [
            position
            for _, _, position in sorted(turns)[: self.probes]
            if decision.pseudo_costs.observations(candidates[position]) < self.threshold
        ]

    def _unprobed_score(self, candidate: Candidate, costs: PseudoCosts) -> float:
        return product_score(costs.drops(candidate) or [0.0])


@dataclass(frozen=True)
class Strong(Reliability):
    """Probes the `probes` most promising candidates at every node, and takes the best of them.

    `threshold` is as in `Reliability`. The other candidates score −1, and the probes update the
    pseudo-costs. So labels for learning should come from `Decision.strong_scores` instead.
    """

    threshold: float = math.inf
    probes: int = 8

    def _unprobed_score(self, candidate: Candidate, costs: PseudoCosts) -> float:
        return -1.0


BRANCHING_RULES: dict[str, BranchingRule] = {
    "most-fractional": MostFractional(),
    "pseudo-cost": PseudoCost(),
    "strong": Strong(),
    "reliability": Reliability(),
}
