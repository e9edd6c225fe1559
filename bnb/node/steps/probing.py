"""Probing: fixing a product whose other value the threshold bound alone would close."""

from dataclasses import dataclass, replace

import numpy as np

from bnb.node import tuning
from bnb.node.reason import Reason
from bnb.node.relaxators import THRESHOLD
from bnb.node.relaxators.threshold import ThresholdRelaxation
from bnb.node.work import NodeWork, Step, Verdict
from bounds import phases
from bounds.arrays import FREE, IN, OUT
from bounds.compiling import clock
from bounds.threshold.search import ThresholdSearch

PROBING = Reason("probing", uses_cutoff=True)


@dataclass(frozen=True)
class Probing:
    """It must follow `bound`, which it runs again after each pass that has fixed something.

    Probes overwrite the kernels' arrays, so the relaxation's candidates are listed first.
    """

    bound: Step
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        verdict = Verdict.UNCHANGED
        for _ in range(0 if node.context.probing else tuning.PROBING_PASSES):
            started, relaxation = clock(), node.relaxation
            assert isinstance(relaxation, ThresholdRelaxation)
            node.keep(THRESHOLD, replace(relaxation, candidates=relaxation.candidates().copy))
            fixed = _probe_all(node, relaxation.search)
            node.statistics.add("fixing_seconds", clock() - started)
            if not fixed or (verdict := self.bound.run(node)).ends_node:
                break
        return verdict


def _probe_all(node: NodeWork, search: ThresholdSearch) -> int:
    domain, x, fixed, idle = node.domain, node.x, 0, 0
    free = np.flatnonzero(domain.fixings == FREE)
    for j in free[np.argsort(x[free], kind="stable")][::-1].tolist():
        for value in (IN, OUT) if x[j] > 0 else (IN,):
            if idle >= tuning.PROBING_PATIENCE or node.context.should_stop():
                return fixed
            trial, idle = domain.fixings.copy(), idle + (x[j] == 0)
            trial[j] = value
            search.load(trial, node.hints.warm_start)
            if search.revenue > domain.cutoff:
                node.pool.offer((trial == IN).astype(float), "probing")
            if search.advance(domain.cutoff, np.inf, levels=1) == phases.CLOSED:
                fixed, idle = fixed + domain.fix(np.array([j]), IN + OUT - value, PROBING), 0
                break
    return fixed
