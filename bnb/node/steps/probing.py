"""Probing: fixing a product whose other value the threshold bound alone would close.

A probe costs about a thousandth of a cvxpy solve, so every free product gets one.
"""

from dataclasses import dataclass

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.branching import cannibalisation_score
from bnb.node.reason import Reason
from bnb.node.relaxators.threshold import ThresholdBound
from bnb.node.steps.propagation import Propagation
from bnb.node.work import NodeWork, Verdict, run_steps
from bounds.arrays import FREE, IN, OUT
from bounds.jit import clock
from bounds.threshold import dive

PROBING = Reason("probing", uses_cutoff=True)


@dataclass(frozen=True)
class Probing:
    """It must follow `bound`, which it runs again after each pass that has fixed something.

    It also names the products that pseudo-costs choose among.
    """

    bound: ThresholdBound
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        verdict = Verdict.UNCHANGED
        for _ in range(0 if node.context.probing else tuning.PROBING_PASSES):
            started = clock()
            if node.list_candidates:
                node.shortlisted = _best_to_branch_on(node.list_candidates())
            fixed = self._probe_all(node)
            node.statistics.figures["fixing_seconds"] += clock() - started
            if not fixed or (verdict := run_steps(node, [Propagation(), self.bound])).ends_node:
                break
        node.list_candidates = None  # the probes have overwritten the node's arrays
        return verdict

    def _probe_all(self, node: NodeWork) -> int:
        domain, search, fixed, idle = node.domain, self.bound.thresholds.search(node), 0, 0
        free = np.flatnonzero(domain.fixings == FREE)
        for j in free[np.argsort(node.x[free], kind="stable")][::-1].tolist():
            for value in (IN, OUT) if node.x[j] > 0 else (IN,):
                if idle >= tuning.PROBING_PATIENCE or node.context.should_stop():
                    return fixed
                trial, idle = domain.fixings.copy(), idle + (node.x[j] == 0)
                trial[j] = value
                search.load(trial, node.hints.warm_start)
                if search.revenue > domain.cutoff:
                    node.pool.offer((trial == IN).astype(float), "probing")
                if search.advance(domain.cutoff, np.inf, levels=1) == dive.CLOSED:
                    fixed, idle = fixed + domain.fix(np.array([j]), IN + OUT - value, PROBING), 0
                    break
        return fixed


def _best_to_branch_on(candidates: list[Candidate]) -> list[int]:
    ranked = sorted(candidates, key=cannibalisation_score, reverse=True)
    return [each.item for each in ranked[: tuning.SHORTLISTED]]
