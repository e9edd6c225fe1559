"""The assortment problem, as the engine sees it: a node is a list of steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bnb.engine.problem import Branch, Candidate, Context, Evaluation
from bnb.node import candidates, tuning
from bnb.node.cut_pool import CutPool
from bnb.node.debugging import DebugAssortments
from bnb.node.features import features_of
from bnb.node.root import Root
from bnb.node.state import NodeState
from bnb.node.work import NodeWork, Step, run_steps
from bounds.arrays import FREE


@dataclass(frozen=True)
class AssortmentProblem:
    """Bounds a node by running the `steps` on it, and splits it on a product or a class."""

    whole: Root
    steps: Sequence[Step]
    cut_pool: CutPool
    debug: DebugAssortments | None = None
    keep_points: bool = False  # whether a node's record has its relaxed x
    all_candidates: bool = False  # whether the rule is shown every free product

    def root(self) -> NodeState:
        return self.whole.state()

    def evaluate(self, state: NodeState, context: Context) -> Evaluation[NodeState]:
        node = NodeWork(self.whole, state, context, self.cut_pool, self.debug)
        run_steps(node, self.steps)
        domain = node.domain
        if not domain.is_closed and not domain.has_free_products:
            node.close_as_leaf()
        bound = -math.inf if domain.bound <= self.whole.floor else domain.bound
        if context.probing:
            return Evaluation(bound, discarded=domain.discarded)
        splits = [] if domain.is_closed or node.is_exact else self._candidates(node)
        x = node.x if node.is_relaxed else None
        node.statistics.add("work", node.effort.total)
        details = node.statistics.details(node.state(), domain.fixed_by, x)
        if node.next_work or state.hints.details:
            node.hint(details=details if node.next_work else None)
        if self.keep_points:
            details["x"] = None if x is None else x.tolist()
        finished = not (context.should_stop() or node.next_work)
        found = bound, node.state(), splits, domain.discarded, node.is_exact, finished, details
        work = node.effort.total + node.effort.overhead + tuning.NODE_WORK
        features = partial(features_of, node) if splits else None
        return Evaluation(*found, features, node.counts, work, node.next_work)

    def split(self, state: NodeState, candidate: Candidate) -> list[Branch[NodeState]]:
        return candidates.split(state, candidate, self.whole.subproblem.demand.base_weight)

    def _candidates(self, node: NodeWork) -> list[Candidate]:
        """Return the last relaxation's candidates, which are the same for every rule."""
        relaxation, fixings, x = node.relaxation, node.domain.fixings, node.x
        listed = [
            each
            for each in (relaxation.candidates() if relaxation else [])
            if each.kind != candidates.PRODUCT or fixings[each.item] == FREE
        ]
        listed = listed or candidates.product_candidates(fixings, x, np.zeros(len(x)))
        if not node.hints.dive:  # an unfinished dive has chosen already
            listed = candidates.with_cannibalisation(listed, self.whole.subproblem.demand, x)
        if self.all_candidates:
            shown = [each.item for each in listed if each.kind == candidates.PRODUCT]
            duals = relaxation.duals() if relaxation else None
            others = np.setdiff1d(np.flatnonzero(fixings == FREE), shown)
            slope = duals.reduced_costs if duals else np.zeros(len(x))
            listed += candidates.candidates_for(others, x, slope)
        return listed
