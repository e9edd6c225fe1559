"""A compiled depth-first search of the node's subtree, on a cheap bound.

A dive that runs out of work loses nothing. The node branches on the product that the dive had put
in, and that child takes over the dive's next level, and so on down.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from bnb.engine.problem import Candidate, Context
from bnb.node import tuning
from bnb.node.candidates import PRODUCT
from bnb.node.reason import DIVE, MARGINAL_DIVE
from bnb.node.state import DiveLevel
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds import phases
from bounds.arrays import FREE, IN
from bounds.compiling import clock
from bounds.dive import DiveSearch

DIVE_NODES = "dive_nodes"


@dataclass(frozen=True)
class ResumeDive:
    """Takes over what a dive from an ancestor had already ruled out in this node."""

    name, timer = None, "dive"

    def run(self, node: NodeWork) -> Verdict:
        if not (levels := node.hints.dive):
            return Verdict.UNCHANGED
        if node.domain.fixings[levels[0].product] != IN:
            node.hint(dive=())
            return Verdict.UNCHANGED
        by_marginals = levels[0].warm_start is None
        node.domain.fix_all(levels[0].fixings, MARGINAL_DIVE if by_marginals else DIVE)
        node.hint(warm_start=levels[0].warm_start, dive=levels[1:])
        return Verdict.CHANGED


@dataclass(frozen=True)
class Dive:
    """Searches the node's subtree from its last relaxation, if the dive is likely to finish."""

    bound: str  # the name of the bound that the dive uses
    meanwhile: Sequence[Step]  # these run between slices of work
    threads: int = 1
    name, timer = "dive", None

    def run(self, node: NodeWork) -> Verdict:
        has_dived = False
        if not node.hints.dive or node.domain.fixings[node.hints.dive[0].product] != FREE:
            node.hint(dive=())
            has_dived = self._dive_if_promising(node)
        if node.hints.dive:
            assert node.relaxation is not None
            chosen = [Candidate(PRODUCT, node.hints.dive[0].product)]
            node.relaxation = replace(node.relaxation, candidates=chosen.copy)
        return node.verdict(has_changed=True) if has_dived else Verdict.SKIPPED

    def _dive_if_promising(self, node: NodeWork) -> bool:
        """Dive if dives have been finishing at such a gap. Return whether one was made."""
        assert node.relaxation is not None and node.relaxation.start_dive is not None
        domain, context, rule = node.domain, node.context, tuning.DIVING[self.bound]
        memory, key = context.memory, f"{self.bound} dive gap"
        gap = (context.bound if rule.waits and context.depth else domain.bound) - domain.cutoff
        budget = max(self._usual_work(context), tuning.LEAST_DIVE_MULTIPLE * node.effort.total)
        budget = min(budget, context.work_so_far if context.depth else node.work_left)
        if budget <= 0:
            return False
        if is_promising := gap <= memory.get(key, inf):
            context.announce(budget)
            search, take_level_0 = node.relaxation.start_dive()
            reached = take_level_0(self._search(node, search, budget))
            if not domain.is_closed:
                node.relaxation = reached
                node.hint(dive=_levels(search))
                context.remember(key, partial(_lowered, gap, rule.adds_up))
                return True
        if key in memory:
            dives = (node.effort.total + tuning.NODE_WORK) / budget
            odds = rule.unfinished_share / (1 - rule.unfinished_share)
            kept = tuning.DIVE_GAP_KEPT ** min(odds * dives, 1.0)
            context.remember(key, lambda limit: limit / kept)
        return is_promising

    def _usual_work(self, context: Context) -> float:
        """Threads would all wait for a long dive at the root, and later for Python's part."""
        rule = tuning.DIVING[self.bound]
        if self.threads == 1:
            return rule.node_work if context.depth else rule.root_work
        share = tuning.THREAD_DIVE_SHARE * context.work_so_far / self.threads
        return max(min(share, rule.node_work * self.threads / 2), rule.node_work)

    def _search(self, node: NodeWork, search: DiveSearch, budget: float) -> int:
        """Returns the kernels' last status."""
        status, until, nodes_before = phases.PAUSED, search.work + budget, search.nodes
        while status in (phases.PAUSED, phases.FOUND) and search.work < until:
            started, before = clock(), search.work
            work = min(tuning.SLICE_WORK * max(self.threads / 4, 1), until - before)
            status = search.advance(node.domain.cutoff, work)
            node.statistics.add("dive_seconds", clock() - started)
            node.effort.add(search.work - before)
            if status == phases.FOUND and not _offer(node, search):
                break  # by a lazy row, which the kernels get only with the next node
            if status == phases.PAUSED:
                run_steps(node, self.meanwhile)
            if node.verdict().ends_node:
                break
        node.statistics.add(DIVE_NODES, search.nodes - nodes_before)
        node.counts[DIVE_NODES] += search.nodes - nodes_before
        return status


def _lowered(gap: float, adds_up: bool, limit: float) -> float:
    """Another thread's dive may have lowered the `limit` under this one's `gap` meanwhile."""
    kept = tuning.DIVE_GAP_KEPT
    return kept * min(gap, limit) if adds_up else min(kept * gap, limit)


def _offer(node: NodeWork, search: DiveSearch) -> bool:
    """False if the assortment is refused."""
    x = (node.domain.fixings == IN).astype(float)
    x[search.found()] = 1.0
    return node.pool.offer(x, "dive") > -inf


def _levels(search: DiveSearch) -> tuple[DiveLevel, ...]:
    return tuple(
        DiveLevel(product, search.fixings(level), search.warm_start(level))
        for level, product in enumerate(search.path().tolist(), 1)
    )
