"""The assortment problem, as the engine sees it: a node is a list of steps."""

import math
from collections.abc import Sequence
from functools import partial

from bnb.engine.problem import Branch, Candidate, Context, Evaluation
from bnb.node import candidates
from bnb.node.features import features_of
from bnb.node.root import Root
from bnb.node.solution_pool import Aids
from bnb.node.state import NodeState
from bnb.node.work import NodeWork, Step, run_steps


class AssortmentProblem:
    def __init__(
        self,
        root: Root,
        steps: Sequence[Step],
        aids: Aids | None = None,
        keep_points: bool = False,
        all_candidates: bool = False,
    ) -> None:
        self._root, self._steps, self.aids = root, steps, aids or Aids()
        self._keep_points, self._all_candidates = keep_points, all_candidates

    def root(self) -> NodeState:
        return self._root.state()

    def evaluate(self, state: NodeState, context: Context) -> Evaluation[NodeState]:
        node = NodeWork(self._root, state, context, self.aids)
        run_steps(node, self._steps)
        domain = node.domain
        if not domain.is_closed and not domain.has_free_products:
            node.close_as_leaf()
        bound = -math.inf if domain.bound <= self._root.floor else domain.bound
        if context.probing:
            return Evaluation(bound, discarded=domain.discarded)
        splits = [] if domain.is_closed or node.is_exact else node.candidates(self._all_candidates)
        end, x = node.state(), node.x if node.is_relaxed else None
        details = node.statistics.details(end, domain.fixed_by, x)
        if self._keep_points:
            details["x"] = None if x is None else x.tolist()
        finished = not context.should_stop()
        found = bound, end, splits, domain.discarded, node.is_exact, finished, details
        return Evaluation(*found, partial(features_of, node) if splits else None)

    def split(self, state: NodeState, candidate: Candidate) -> list[Branch[NodeState]]:
        return candidates.split(state, candidate, self._root.subproblem.demand.base_weight)
