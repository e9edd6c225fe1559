"""The threshold bound. docs/threshold.md derives it."""

from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.candidates import CANNIBALISATION, GAIN, PRODUCT
from bnb.node.encoding import joined
from bnb.node.reason import DIVE, REDUCED_COST, Reason
from bnb.node.relaxation import Diver, Duals, Relaxation, narrow_to_level_0
from bnb.node.steps.bounding import RELAXATION
from bnb.node.work import NodeWork
from bounds import phases
from bounds.arrays import FREE, IN, Rows, Singles
from bounds.ranges import class_totals
from bounds.threshold.search import Prices, ThresholdSearch


@dataclass(frozen=True, kw_only=True)
class ThresholdRelaxation(Relaxation):
    search: ThresholdSearch  # it holds the node until another is loaded


class ThresholdBound:
    """The threshold bound. With `fixing`, it also drops products by their reduced gains."""

    def __init__(self, fixing: bool) -> None:
        self._fixing = fixing
        self._search: ThresholdSearch | None = None  # made when it is first needed
        self._cuts: Rows | None = None

    def relax(self, node: NodeWork) -> Relaxation:
        domain, search = node.domain, self._search_with_rows(node)
        node.count(fixing=self._fixing)
        domain.tighten_bound(node.root.ceiling, RELAXATION)
        search.load(domain.fixings, node.hints.warm_start)
        # The kernels leave it to their caller to consider adding nothing.
        if search.revenue > domain.cutoff:
            node.pool.offer((domain.fixings == IN).astype(float), "threshold")
        status = phases.PAUSED
        while status == phases.PAUSED and not domain.is_closed:
            status = search.advance(domain.cutoff, tuning.SLICE_WORK, levels=1)
            if node.context.should_stop():
                break
        if status == phases.BOUNDED and node.context.depth <= tuning.CONVERGED_DEPTH:
            status = _converge(node, search)
        node.statistics.add("threshold_steps", int(search.counters["steps"]))
        if domain.is_closed:
            return Relaxation(domain.bound, work=search.work)
        node.statistics.note(threshold_bound=search.bound)
        return replace(take_level_0(node, search, status, REDUCED_COST), work=search.work)

    def _search_with_rows(self, node: NodeWork) -> ThresholdSearch:
        full, cuts, dominance = node.root.subproblem, node.domain.added_rows, node.root.dominance
        if self._search is None or cuts is not self._cuts:
            self._search = self._search or ThresholdSearch(
                node.root.pairs_by_product, len(full.demand.base_weight), self._fixing
            )
            rows, self._cuts = full.rows if cuts is None else joined(full.rows, cuts), cuts
            if dominance is None:
                self._search.set_rows(rows, 0)
            else:
                self._search.set_rows(joined(rows, dominance), len(dominance.limit))
        return self._search


def _converge(node: NodeWork, search: ThresholdSearch) -> int:
    """Frank–Wolfe steps, in slices so that a limit is seen. Returns the kernels' status."""
    is_root, before = node.context.depth == 0, search.bound
    most, allowed = tuning.NODE_STEPS, inf
    if is_root:
        for_search = tuning.STEPS_BY_ROOM * search.room**2 if node.pool.best is not None else inf
        most, allowed = int(min(tuning.ROOT_STEPS, for_search)), node.work_left
    step = tuning.FIRST_STEP if search.room > 1 else 0  # with room for one, the bound is exact
    count = int(max(min(tuning.SLICE_WORK, allowed) / search.pass_work / 3, 5))
    while 0 < step < most and search.work < allowed and not node.context.should_stop():
        steps, tolerance = range(step, min(step + count, most)), tuning.CONVERGED * abs(before)
        step = search.converge(node.domain.cutoff, steps, tuning.CONVERGED_SHARE, tolerance)
    if step < 0 or not search.is_waiting_to_branch:
        return phases.CLOSED
    if is_root and search.bound < before:
        missed = (before - search.bound) / (search.bound - node.domain.cutoff)
        search.shorten_steps(max((1 + tuning.SHORTENING * missed) ** -0.5, tuning.SHORTEST_STRIDE))
    return phases.BOUNDED


def take_level_0(
    node: NodeWork, search: ThresholdSearch, status: int, reason: Reason
) -> Relaxation:
    """Take over what the kernels have found out about the node itself."""
    domain = node.domain
    narrow_to_level_0(domain, search, status, reason)
    if status == phases.CLOSED:
        return Relaxation(domain.bound)
    node.hint(warm_start=(start := search.warm_start(0)))
    can_list = search.depth == 0 and search.is_waiting_to_branch
    return ThresholdRelaxation(
        search.bound,
        np.where(domain.fixings == FREE, start.x, domain.fixings).astype(float),
        partial(_candidates, search) if can_list else list,
        partial(_duals, node, search, search.prices(), start.target),
        start_dive=lambda: Diver(search, partial(take_level_0, node, search, reason=DIVE)),
        search=search,
    )


def _duals(node: NodeWork, search: ThresholdSearch, prices: Prices, target: Singles) -> Duals:
    earned = class_totals(node.root.subproblem.demand, (node.domain.fixings == IN).astype(float))[1]
    return Duals(
        *search.duals(prices), np.maximum(search.pairs.unit * target.astype(float) - earned, 0.0)
    )


def _candidates(search: ThresholdSearch) -> list[Candidate]:
    candidates = []
    for j, x, gain, lost, reduced in zip(*(part.tolist() for part in search.scores()), strict=True):
        value = min(max(x, tuning.INTEGRALITY), 1 - tuning.INTEGRALITY)
        sides = value, 1 - value
        features = {"reduced_cost": reduced, GAIN: gain, CANNIBALISATION: lost}
        candidates.append(Candidate(PRODUCT, j, value, sides, min(sides), features))
    return candidates
