"""The assortment problem, as the engine sees it: a node is a list of steps."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from bnb.engine.problem import Branch, Candidate, Context, Evaluation
from bnb.node import candidates, tuning
from bnb.node.cut_pool import CutPool
from bnb.node.debugging import DebugAssortments
from bnb.node.features import features_of
from bnb.node.root import Root
from bnb.node.state import NodeState
from bnb.node.statistics import Statistics
from bnb.node.work import NodeWork, Step, run_steps
from bounds.arrays import FREE


class AssortmentProblem:
    def __init__(
        self,
        root: Root,
        steps: Sequence[Step],
        cut_pool: CutPool,
        debug: DebugAssortments | None = None,
        keep_points: bool = False,
        all_candidates: bool = False,
    ) -> None:
        self._root, self._steps, self.cut_pool, self._debug = root, steps, cut_pool, debug
        self._keep_points, self._all_candidates = keep_points, all_candidates
        self._paused: dict[int | None, Statistics] = {}  # of nodes that wait for another turn

    def root(self) -> NodeState:
        return self._root.state()

    def evaluate(self, state: NodeState, context: Context) -> Evaluation[NodeState]:
        node = NodeWork(self._root, state, context, self.cut_pool, self._debug)
        if not context.probing and (earlier := self._paused.pop(context.node, None)):
            node.statistics = earlier
        run_steps(node, self._steps)
        domain = node.domain
        if not domain.is_closed and not domain.has_free_products:
            node.close_as_leaf()
        bound = -math.inf if domain.bound <= self._root.floor else domain.bound
        if context.probing:
            return Evaluation(bound, discarded=domain.discarded)
        splits = [] if domain.is_closed or node.is_exact else self._candidates(node)
        end, x = node.state(), node.x if node.is_relaxed else None
        node.statistics.add("work", node.effort.total)
        details = node.statistics.details(end, domain.fixed_by, x)
        if node.next_work:
            self._paused[context.node] = node.statistics
        if self._keep_points:
            details["x"] = None if x is None else x.tolist()
        finished = not (context.should_stop() or node.next_work)
        found = bound, end, splits, domain.discarded, node.is_exact, finished, details
        work = node.effort.total + node.effort.besides + tuning.NODE_WORK
        features = partial(features_of, node) if splits else None
        return Evaluation(*found, features, node.counts, work, node.next_work)

    def split(self, state: NodeState, candidate: Candidate) -> list[Branch[NodeState]]:
        return candidates.split(state, candidate, self._root.subproblem.demand.base_weight)

    def _candidates(self, node: NodeWork) -> list[Candidate]:
        """The last relaxation's. They are the same, and have the same features, for every rule."""
        relaxation, fixings, x = node.relaxation, node.domain.fixings, node.x
        listed = [
            each
            for each in (relaxation.candidates() if relaxation else [])
            if each.kind != candidates.PRODUCT or fixings[each.item] == FREE
        ]
        listed = listed or candidates.product_candidates(fixings, x, np.zeros(len(x)))
        if not node.hints.dive:  # an unfinished dive has chosen already
            listed = candidates.with_cannibalisation(listed, self._root.subproblem.demand, x)
        if self._all_candidates:
            shown = [each.item for each in listed if each.kind == candidates.PRODUCT]
            duals = relaxation.duals() if relaxation else None
            others = np.setdiff1d(np.flatnonzero(fixings == FREE), shown)
            slope = duals.reduced_costs if duals else np.zeros(len(x))
            listed += candidates.candidates_for(others, x, slope)
        return listed
