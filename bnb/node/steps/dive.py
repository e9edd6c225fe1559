"""A compiled depth-first search of the node's subtree, on the threshold bound.

A dive that runs out of work loses nothing. The node branches on the product that the dive had put
in, and that child takes over the dive's next level, and so on down.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.candidates import PRODUCT
from bnb.node.reason import Reason
from bnb.node.relaxators import THRESHOLD
from bnb.node.relaxators.threshold import ThresholdRelaxation, take_level_0
from bnb.node.state import DiveLevel
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.arrays import FREE, IN, OUT
from bounds.jit import clock
from bounds.threshold import levels as dive
from bounds.threshold.search import ThresholdSearch
from bounds.threshold.tuning import MOST_LEVELS

DIVE = Reason("dive", uses_cutoff=True)
DIVE_NODES = "dive_nodes"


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
    """It goes on from the threshold bound's relaxation, which must be the node's last."""

    meanwhile: Sequence[Step]  # these run between slices of work
    budget: float | None = None  # of counted work; None for the usual
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        relaxation, domain = node.relaxation, node.domain
        assert isinstance(relaxation, ThresholdRelaxation)
        if not node.hints.dive or domain.fixings[node.hints.dive[0].product] != FREE:
            search = relaxation.search
            reached = take_level_0(node, search, self._search(node, search), DIVE)
            if domain.is_closed:
                return Verdict.CLOSED
            node.keep(THRESHOLD, reached)
            node.hint(dive=_levels(search))
        if node.hints.dive:
            chosen = [Candidate(PRODUCT, node.hints.dive[0].product)]
            node.keep(THRESHOLD, replace(node.relaxations[THRESHOLD], candidates=chosen.copy))
        return node.verdict(has_changed=True)

    def _search(self, node: NodeWork, search: ThresholdSearch) -> int:
        """Returns the kernels' last status."""
        usual = tuning.NODE_DIVE_WORK if node.context.depth else tuning.ROOT_DIVE_WORK
        budget = self.budget or max(usual, tuning.LEAST_DIVE_MULTIPLE * search.work)
        status, until, nodes_before = dive.PAUSED, search.work + budget, search.nodes
        while status in (dive.PAUSED, dive.FOUND) and search.work < until:
            started, before = clock(), search.work
            work = min(tuning.SLICE_WORK, until - before)
            status = search.advance(node.domain.cutoff, work, MOST_LEVELS)
            node.statistics.add("dive_seconds", clock() - started)
            node.effort.add(search.work - before)
            if status == dive.FOUND and not _offer(node, search):
                break  # by a lazy row, which the kernels get only with the next node
            if status == dive.PAUSED:
                run_steps(node, self.meanwhile)
            if node.verdict().ends_node:
                break
        node.statistics.add(DIVE_NODES, search.nodes - nodes_before)
        node.counts[DIVE_NODES] += search.nodes - nodes_before
        return status


def _offer(node: NodeWork, search: ThresholdSearch) -> bool:
    """False if the assortment is refused."""
    x = (node.domain.fixings == IN).astype(float)
    x[search.path()] = 1.0
    return node.pool.offer(x, "dive") > -inf


def _levels(search: ThresholdSearch) -> tuple[DiveLevel, ...]:
    levels = []
    for level, product in enumerate(search.path().tolist(), 1):
        kept = search.kept(level)
        levels.append(DiveLevel(product, kept, search.warm_start(level, kept)))
    return tuple(levels)
