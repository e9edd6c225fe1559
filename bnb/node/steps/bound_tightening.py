"""Optimisation-based bound tightening (OBBT): narrower ranges of w, for tighter McCormick rows."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bnb.node import tuning
from bnb.node.domain import Domain
from bnb.node.reason import Reason
from bnb.node.steps.propagation import Propagation
from bnb.node.view import NodeView
from bnb.node.work import NodeWork, Verdict
from bounds.arrays import Ranges
from bounds.group_rule import group_ranges
from bounds.lp_rule import lp_ranges
from bounds.ranges import forced_products, intersect


class Tightener(Protocol):
    """A plug-in that narrows the ranges of w before each relaxation."""

    def tighten(self, node: NodeView) -> Ranges | None:
        """Ranges that every assortment of `node` respects, laid out as `node.subproblem.ranges`."""


class PaperRule:
    """The paper's greedy bounds. They use only rows without negative coefficients."""

    def tighten(self, node: NodeView) -> Ranges:
        return node.subproblem.published_ranges()


class LpRule:
    """Bounds from linear programs over the widest rows and the objective cut.

    Rows that are too many to treat densely go through the paper's rule, and disjoint groups are
    also taken together with the cut.
    """

    def tighten(self, node: NodeView) -> Ranges:
        subproblem = node.subproblem
        (a, b), (cut_a, cut_b) = subproblem.dense_rows, node.objective_cut
        ranges = lp_ranges(
            subproblem.demand, np.concatenate([a, cut_a]), np.concatenate([b, cut_b])
        )
        if len(b) == len(subproblem.rows.limit):
            return ranges
        demand, cells = subproblem.demand, len(subproblem.products) * len(subproblem.classes)
        ranges = intersect(demand, ranges, subproblem.published_ranges())
        if (
            len(cut_b)
            and len(subproblem.groups.limit)
            and cells <= tuning.SPARSEST * len(demand.product)
        ):
            by_groups = group_ranges(demand, subproblem.groups, cut_a[0], cut_b[0])
            return intersect(demand, ranges, by_groups)
        return ranges


BOUND_RULES: dict[str, Tightener] = {"lp": LpRule(), "paper": PaperRule()}


@dataclass(frozen=True)
class BoundTightening:
    """Propagates, narrows the ranges, and fixes each product that an empty range rules out."""

    rule: Tightener | None  # None keeps to the root's ranges
    name, timer = "bound_tightening", "bounds"

    def run(self, node: NodeWork) -> Verdict:
        domain, should_stop = node.domain, node.context.should_stop
        reason = ranges_reason(domain)
        while Propagation().run(node) is not Verdict.CLOSED:
            free = domain.restrict()
            domain.narrow(free.classes, free.ranges.low, free.ranges.high, reason)
            ranges = self.rule.tighten(node.view()) if self.rule and not should_stop() else None
            if ranges is not None and not should_stop():
                domain.narrow_subproblem(ranges, reason._replace(plug_in=type(self.rule).__name__))
            if (count := fix_by_ranges(domain)) < 0:
                break
            # A few more fixings would narrow the ranges too little to compute them again.
            if 10 * count < len(free.products) or should_stop():
                domain.fold_in_fixings()
                domain.tighten_subproblem_bound(domain.subproblem.revenue_span()[1], reason)
                return Verdict.CLOSED if domain.is_closed else Verdict.CHANGED
        return Verdict.CLOSED


def ranges_reason(domain: Domain) -> Reason:
    """Ranges may rest on the objective cut, once there is one."""
    return Reason("ranges", uses_cutoff=len(domain.cut.b) > 0)


def fix_by_ranges(domain: Domain) -> int:
    """Fix what empty ranges force. Returns how many, or closes the node and returns -1."""
    free = domain.subproblem
    forced, count = forced_products(free.demand, free.ranges, len(free.products))
    if count < 0:
        domain.close(ranges_reason(domain))
    else:
        domain.fix(free.products, forced, ranges_reason(domain))
    return count
