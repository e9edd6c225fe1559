"""The threshold bound as a node's relaxation. docs/threshold.md derives it."""

from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.candidates import PRODUCT
from bnb.node.encoding import joined
from bnb.node.reason import Reason
from bnb.node.relaxators.conic import RELAXATION
from bnb.node.steps.reduced_cost_fixing import REDUCED_COST
from bnb.node.work import Duals, NodeWork, Verdict
from bounds.arrays import IN, OUT, Rows, Singles
from bounds.ranges import class_totals
from bounds.threshold import dive
from bounds.threshold.search import Prices, ThresholdSearch


class Thresholds:
    """The arrays that the threshold steps of one search share, made when they are first needed."""

    def __init__(self, fixing: bool) -> None:
        self._fixing = fixing
        self._search: ThresholdSearch | None = None
        self._cuts: Rows | None = None

    def search(self, node: NodeWork) -> ThresholdSearch:
        full, cuts, dominance = node.root.subproblem, node.domain.added_rows, node.root.dominance
        if self._search is None or cuts is not self._cuts:
            self._search = self._search or ThresholdSearch(
                full.demand, full.fixed_cost, self._fixing
            )
            rows, self._cuts = full.rows if cuts is None else joined(full.rows, cuts), cuts
            if dominance is None:
                self._search.set_rows(rows, 0)
            else:
                self._search.set_rows(joined(rows, dominance), len(dominance.limit))
        return self._search


@dataclass(frozen=True)
class ThresholdBound:
    """Lowers the bound, drops products by their reduced gains, and leaves the node loaded."""

    thresholds: Thresholds
    is_screening: bool = False  # whether a conic relaxation follows, which a probe waits for
    timer = "relaxation"

    def run(self, node: NodeWork) -> Verdict:
        domain, search = node.domain, self.thresholds.search(node)
        domain.lower_bound_to(node.root.ceiling, RELAXATION)
        search.load(domain.fixings, node.hints.warm_start)
        # The bound leaves it to its caller to consider adding nothing.
        if search.revenue > domain.cutoff:
            node.pool.offer((domain.fixings == IN).astype(float), "threshold")
        status = dive.PAUSED
        while status == dive.PAUSED and not domain.is_closed:
            status = search.advance(domain.cutoff, tuning.SLICE_WORK, levels=1)
            if node.context.should_stop():
                break
        figures = node.statistics.figures
        figures["rounds"] += 1
        figures["threshold_steps"] += int(search.counters["steps"])
        figures["work"] += search.work
        figures.update(solver="threshold", solver_status="solved")
        node.unmatched_work += search.work
        if domain.is_closed:
            return Verdict.CLOSED
        figures["threshold_bound"] = search.bound
        keep_level_0(node, search, status, REDUCED_COST)
        node.list_candidates = (
            partial(threshold_candidates, search) if status == dive.BOUNDED else None
        )
        return (
            Verdict.STOPPED
            if node.context.probing and not self.is_screening
            else node.verdict(has_changed=True)
        )


def keep_level_0(node: NodeWork, search: ThresholdSearch, status: int, reason: Reason) -> None:
    """Take over what the kernels have found out about the node itself."""
    domain = node.domain
    if status == dive.CLOSED:
        domain.lower_bound_to(search.bound if search.bound <= domain.cutoff else -inf, reason)
        return
    kept = search.kept(0)
    domain.fix(np.flatnonzero(~kept), OUT, reason)
    domain.lower_bound_to(search.bound, reason)
    node.hint(warm_start=(start := search.warm_start(0, kept)))
    node.x, node.is_relaxed = np.where(kept, start.x, domain.fixings).astype(float), True
    node.duals = partial(_duals, node, search, search.prices(), start.target)


def _duals(node: NodeWork, search: ThresholdSearch, prices: Prices, target: Singles) -> Duals:
    earned = class_totals(node.root.subproblem.demand, (node.domain.fixings == IN).astype(float))[1]
    return Duals(
        *search.duals(prices), np.maximum(search.pairs.unit * target.astype(float) - earned, 0.0)
    )


def threshold_candidates(search: ThresholdSearch) -> list[Candidate]:
    candidates = []
    for j, x, gain, lost, reduced in zip(*(part.tolist() for part in search.scores()), strict=True):
        value = min(max(x, tuning.INTEGRALITY), 1 - tuning.INTEGRALITY)
        features = {"reduced_cost": reduced, "gain": gain, "cannibalisation": lost}
        candidates.append(Candidate(PRODUCT, j, value, (value, 1 - value), min(x, 1 - x), features))
    return candidates
