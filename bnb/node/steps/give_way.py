"""Postponing the first threshold root where another bound is likely to close the gap sooner."""

from bnb.node import tuning
from bnb.node.solver_work import native_work
from bnb.node.work import NodeWork, Verdict


class GiveWay:
    """Postpones the solve's very first node, if a dive would be deep and a conic root is quick.

    A dive is as deep as the best assortment is large, so this step follows the first heuristics.
    """

    name, timer = "give_way", None

    def run(self, node: NodeWork) -> Verdict:
        best = node.pool.best
        if node.context.work_so_far > 0 or best is None or best.sum() <= tuning.DEEP_DIVE:
            return Verdict.SKIPPED
        work = native_work(node.root.free_pairs(node.domain.fixings))
        if work > tuning.QUICK_CONIC_WORK:
            return Verdict.SKIPPED
        # The race starts each bound whose wait is no longer than this before the node goes on.
        node.next_work = tuning.CONIC_WAIT * work
        return Verdict.STOPPED
