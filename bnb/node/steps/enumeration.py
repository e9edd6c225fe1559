"""Enumeration: trying every assortment, once few products are left."""

from math import inf

from bnb.node import tuning
from bnb.node.reason import Reason
from bnb.node.relaxators import CONIC
from bnb.node.work import NodeWork, Verdict
from bounds.enumeration import best_assortment

ENUMERATION = Reason("enumeration")


class Enumeration:
    """Closes a node that has few free products by finding its best assortment."""

    name = timer = "enumeration"

    def run(self, node: NodeWork) -> Verdict:
        domain, free = node.domain, node.domain.subproblem
        # The root always gets a relaxation, whose bound and point users ask for.
        is_first = node.context.depth == 0 and CONIC not in node.relaxations
        if is_first or not 0 < len(free.products) <= tuning.ENUMERATED_PRODUCTS:
            return Verdict.SKIPPED
        bound, offered = best_assortment(free.demand, free.rows, free.fixed_cost)
        if bound > -inf:
            node.pool.offer(domain.point(offered), "enumeration")
        domain.tighten_subproblem_bound(bound, ENUMERATION)
        node.is_exact = domain.is_closed
        return Verdict.CLOSED if domain.is_closed else Verdict.UNCHANGED
