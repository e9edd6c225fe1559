"""A compiled depth-first search of the node's subtree, on the threshold bound.

A dive that runs out of work loses nothing. The node branches on the product that the dive had put
in, and that child takes over the dive's next level, and so on down.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.candidates import PRODUCT
from bnb.node.reason import Reason
from bnb.node.relaxators.threshold import (
    Thresholds,
    keep_level_0,
    threshold_candidates,
)
from bnb.node.state import DiveLevel
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.arrays import FREE, IN, OUT
from bounds.jit import clock
from bounds.threshold import dive
from bounds.threshold.search import ThresholdSearch
from bounds.threshold.tuning import MOST_LEVELS

DIVE = Reason("dive", uses_cutoff=True)


@dataclass(frozen=True)
class ResumeDive:
    """Takes over what a dive from an ancestor had already ruled out in this node."""

    timer = "dive"

    def run(self, node: NodeWork) -> Verdict:
        if not (levels := node.hints.dive):
            return Verdict.UNCHANGED
        if node.domain.fixings[levels[0].product] != IN:
            node.hint(dive=())
            return Verdict.UNCHANGED
        node.domain.fix(np.flatnonzero(~levels[0].kept), OUT, DIVE)
        node.hint(warm_start=levels[0].warm_start, dive=levels[1:])
        return Verdict.CHANGED


@dataclass(frozen=True)
class Dive:
    """It must follow `ThresholdBound`, which leaves the node loaded."""

    thresholds: Thresholds
    meanwhile: Step  # runs between slices of work
    is_on: bool
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        domain, search = node.domain, self.thresholds.search(node)
        if not self.is_on:
            return Verdict.UNCHANGED
        if not node.hints.dive or domain.fixings[node.hints.dive[0].product] != FREE:
            self._search(node, search)
        if node.hints.dive:
            product = node.hints.dive[0].product
            node.list_candidates = lambda: [Candidate(PRODUCT, product)]
        return node.verdict(has_changed=True)

    def _search(self, node: NodeWork, search: ThresholdSearch) -> None:
        figures, nodes_before = node.statistics.figures, int(search.counters["nodes"])
        usual = tuning.NODE_DIVE_WORK if node.context.depth else tuning.ROOT_DIVE_WORK
        budget = node.dive_budget or max(usual, tuning.LEAST_DIVE_MULTIPLE * search.work)
        status, until = dive.PAUSED, search.work + budget
        while status in (dive.PAUSED, dive.FOUND) and search.work < until:
            started, before = clock(), search.work
            status = search.advance(
                node.domain.cutoff, min(tuning.SLICE_WORK, until - before), MOST_LEVELS
            )
            figures["dive_seconds"] += clock() - started
            figures["work"] += search.work - before
            node.unmatched_work += search.work - before
            if status == dive.FOUND:
                x = (node.domain.fixings == IN).astype(float)
                x[search.path()] = 1.0
                node.pool.offer(x, "dive")
            elif status == dive.PAUSED and run_steps(node, [self.meanwhile]).ends_node:
                break
        figures["dive_nodes"] += int(search.counters["nodes"]) - nodes_before
        keep_level_0(node, search, status, DIVE)
        levels = []
        for level, product in enumerate(search.path().tolist(), 1):
            kept = search.kept(level)
            levels.append(DiveLevel(product, kept, search.warm_start(level, kept)))
        node.hint(dive=tuple(levels))
        if not levels and search.is_waiting_to_branch:
            node.list_candidates = partial(threshold_candidates, search)
        else:
            node.list_candidates = None
