"""The paper's CONIC under the native solver, as a smooth convex problem. See `bounds/smooth`."""

from dataclasses import replace
from functools import partial

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.candidates import CONE_GAP, is_fractional, product_candidates
from bnb.node.encoding import joined
from bnb.node.reason import DIVE, REDUCED_COST, Reason
from bnb.node.relaxation import Diver, Duals, Relaxation, narrow_to_level_0
from bnb.node.steps.bounding import RELAXATION
from bnb.node.work import NodeWork
from bounds import phases
from bounds.arrays import Fixings, Floats, Rows
from bounds.smooth.score import cone_gap
from bounds.smooth.search import SmoothSearch


class SmoothConicBound:
    """CONIC's bound from its tangent. With `fixing`, it also fixes products by reduced costs.

    Under static bounds, every node's bound is the published relaxation's own value. Otherwise only
    the root's is, and other nodes stop as soon as it is clear whether they close.
    """

    def __init__(self, fixing: bool, is_static: bool) -> None:
        self._fixing, self._is_static = fixing, is_static
        self._search: SmoothSearch | None = None  # made when it is first needed
        self._added_rows: Rows | None = None

    def relax(self, node: NodeWork) -> Relaxation:
        domain, context, search = node.domain, node.context, self._search_with_rows(node)
        node.count(fixing=self._fixing)
        search.load(domain.fixings, node.hints.warm_start, self._is_static or context.depth == 0)
        status = search.advance(domain.cutoff, tuning.SLICE_WORK, levels=1)
        while status == phases.PAUSED and not context.should_stop():
            status = search.advance(domain.cutoff, tuning.SLICE_WORK, levels=1)
        node.statistics.add("iterations", int(search.counters["steps"]))
        relaxation = _take_level_0(
            node, search, status, REDUCED_COST if self._fixing else RELAXATION
        )
        if (
            relaxation.x is not None
            and not context.probing
            and not is_fractional(relaxation.x).any()
        ):
            node.pool.offer(np.round(relaxation.x), "relaxation")
        return replace(relaxation, work=search.work, figures={"solver": "native"})

    def _search_with_rows(self, node: NodeWork) -> SmoothSearch:
        added = node.domain.added_rows
        if self._search is None or added is not self._added_rows:
            whole = node.root.published if self._is_static else node.root.subproblem
            rows = whole.rows if added is None else joined(whole.rows, added)
            self._added_rows = added
            self._search = SmoothSearch(
                node.root.subproblem.columns, rows, self._is_static, self._fixing
            )
        return self._search


def _take_level_0(node: NodeWork, search: SmoothSearch, status: int, reason: Reason) -> Relaxation:
    """Take over what the kernels have found out about the node itself."""
    domain = node.domain
    narrow_to_level_0(domain, search, status, reason)
    if status == phases.CLOSED:
        return Relaxation(domain.bound)
    node.hint(warm_start=search.warm_start(0))
    # The workspace describes the level that was bounded last, which after a dive is a deeper one.
    space, x = search.arrays.space, search.point()
    slope, curvature = -search.by_product(space.reduced_cost), search.by_product(space.curvature)
    return Relaxation(
        search.bound,
        x,
        partial(_candidates, domain.fixings, x, slope, curvature),
        partial(Duals, slope),
        start_dive=lambda: Diver(search, partial(_take_level_0, node, search, reason=DIVE)),
    )


def _candidates(fixings: Fixings, x: Floats, slope: Floats, curvature: Floats) -> list[Candidate]:
    listed = product_candidates(fixings, x, slope)
    gaps = (cone_gap(float(curvature[each.item]), float(x[each.item])) for each in listed)
    return [
        each._replace(features={**each.features, CONE_GAP: gap})
        for each, gap in zip(listed, gaps, strict=True)
    ]
