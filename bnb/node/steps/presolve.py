"""Presolve: deciding the products that no class buys and no constraint mentions."""

import numpy as np

from bnb.node.reason import Reason
from bnb.node.work import NodeWork, Verdict
from bounds.arrays import FREE, IN, OUT

# With a fixed cost of zero, both values of such a product are optimal: the step breaks a tie.
PRESOLVE = Reason("presolve", breaks_ties=True)


class Presolve:
    """At the root, fixes each product that no class buys and no constraint mentions.

    The product is put in if its fixed cost is negative, and else left out.
    """

    name, timer = "presolve", None

    def run(self, node: NodeWork) -> Verdict:
        if node.context.depth > 0:
            return Verdict.SKIPPED
        whole = node.root.subproblem
        values = np.where(whole.fixed_cost < 0, IN, OUT).astype(np.int8)
        values[whole.demand.product] = values[whole.rows.product] = FREE
        return Verdict.CHANGED if node.domain.fix_all(values, PRESOLVE) else Verdict.UNCHANGED
