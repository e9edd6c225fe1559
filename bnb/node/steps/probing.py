"""Screening: the threshold bound closes nodes and fixes products before a slow conic solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnb.node import tuning
from bnb.node.reason import Reason
from bnb.node.relaxators import THRESHOLD
from bnb.node.relaxators.threshold import ThresholdRelaxation
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds import phases
from bounds.arrays import FREE, IN, OUT
from bounds.compiling import clock
from bounds.threshold.search import ThresholdSearch

PROBING = Reason("probing", uses_cutoff=True)


@dataclass(frozen=True)
class Screening:
    """Runs the steps that it `includes`, so that the plan can name them together."""

    includes: Sequence[Step]
    name, timer = "screening", None

    def run(self, node: NodeWork) -> Verdict:
        return run_steps(node, self.includes)


@dataclass(frozen=True)
class Probing:
    """Fixes each product whose other value the threshold bound alone would close.

    The step must follow `bound`, which it runs again after each pass that has fixed something.
    Probes overwrite the kernels' arrays, so the relaxation's candidates are listed first.
    """

    bound: Step
    name, timer = "probing", None

    def run(self, node: NodeWork) -> Verdict:
        if node.context.probing:  # that is a branching rule's trial of a child, and not this step
            return Verdict.SKIPPED
        verdict = Verdict.UNCHANGED
        for _ in range(tuning.PROBING_PASSES):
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
            if idle >= tuning.PROBING_PATIENCE or node.work_left <= 0 or node.context.should_stop():
                return fixed
            trial, idle = domain.fixings.copy(), idle + (x[j] == 0)
            trial[j] = value
            search.load(trial, node.hints.warm_start)
            if search.revenue > domain.cutoff:
                node.pool.offer((trial == IN).astype(float), "probing")
            status = search.advance(domain.cutoff, np.inf, levels=1)
            node.effort.overhead += search.work
            if status == phases.CLOSED:
                fixed, idle = fixed + domain.fix(np.array([j]), IN + OUT - value, PROBING), 0
                break
    return fixed
