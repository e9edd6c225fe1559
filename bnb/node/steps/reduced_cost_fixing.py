"""Reduced-cost fixing: ruling out each value of a product, and each slice, that costs the gap."""

import numpy as np

from bnb.node.reason import REDUCED_COST
from bnb.node.relaxators.conic import conic_relaxation_of
from bnb.node.work import NodeWork, Verdict
from bounds.arrays import FREE, IN, OUT


class ReducedCostFixing:
    """Fixes products and narrows ranges by the last conic relaxation's reduced costs."""

    name = timer = "fixing"

    def run(self, node: NodeWork) -> Verdict:
        if (conic := conic_relaxation_of(node)) is None:
            return Verdict.SKIPPED
        domain, model, safe = node.domain, conic.model, conic.relaxed.safe
        gap, forced = safe.bound - domain.cutoff, np.full(len(safe.slope), FREE, np.int8)
        forced[safe.cost_in > gap], forced[safe.cost_out > gap] = OUT, IN
        fixed = domain.fix(model.subproblem.products, forced, REDUCED_COST)
        if (dead := safe.cost_block > gap).any():
            first = model.blocks.first_block[:-1]
            low = np.minimum.reduceat(np.where(dead, np.inf, model.slice_low), first)
            high = np.maximum.reduceat(np.where(dead, 0.0, model.slice_high), first)
            domain.narrow(model.subproblem.classes, low, high, REDUCED_COST)
        return Verdict.CHANGED if fixed or dead.any() else Verdict.UNCHANGED
