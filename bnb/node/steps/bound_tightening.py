"""Bound tighteners: rules that narrow the ranges of w, and with them the McCormick rows."""

from typing import Protocol

import numpy as np

from bnb.node.view import NodeView
from bounds.arrays import Ranges
from bounds.greedy_rule import find_families, greedy_ranges
from bounds.lp_rule import lp_ranges
from bounds.ranges import intersect
from relaxations.subproblem import Subproblem


class Tightener(Protocol):
    """Returns ranges of w that every assortment of the node respects, or None.

    They are intersected with `node.subproblem.ranges`, and have the same layout.
    """

    def tighten(self, node: NodeView) -> Ranges | None: ...


def checked_ranges(tightener: Tightener, ranges: Ranges, subproblem: Subproblem) -> Ranges:
    """A tightener's ranges as kernels need them, since they do not check indices."""
    parts = [np.require(part, float, ["C", "W"]) for part in ranges]
    if [part.shape for part in parts] != [part.shape for part in subproblem.ranges]:
        name = type(tightener).__name__
        raise ValueError(f"{name} must return Ranges with the shapes of node.subproblem.ranges")
    return Ranges(*parts)


def published_ranges(subproblem: Subproblem) -> Ranges:
    families = find_families(subproblem.rows, len(subproblem.products))
    return greedy_ranges(subproblem.demand, families)


class PaperRule:
    """The paper's greedy bounds. They use only rows without negative coefficients."""

    def tighten(self, node: NodeView) -> Ranges:
        return published_ranges(node.subproblem)


class LpRule:
    """Bounds from linear programs over the widest rows and the objective cut.

    Rows that are too many to treat densely go through the paper's rule.
    """

    def tighten(self, node: NodeView) -> Ranges:
        subproblem = node.subproblem
        (a, b), (cut_a, cut_b) = subproblem.dense_rows, node.objective_cut
        ranges = lp_ranges(
            subproblem.demand, np.concatenate([a, cut_a]), np.concatenate([b, cut_b])
        )
        if len(b) < len(subproblem.rows.limit):
            return intersect(subproblem.demand, ranges, published_ranges(subproblem))
        return ranges


BOUND_RULES: dict[str, Tightener] = {"lp": LpRule(), "paper": PaperRule()}
