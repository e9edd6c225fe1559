"""The objective cut: the safe bound is linear in x, and must reach the cutoff."""

import numpy as np

from bnb.node.reason import Reason
from bnb.node.relaxators.conic import conic_relaxation_of
from bnb.node.state import Cut
from bnb.node.work import NodeWork, Verdict
from bounds.rounding import ROUNDING, margin
from bounds.rows import add_weighted_rows
from relaxations.relax import Relaxed
from relaxations.subproblem import Subproblem

OBJECTIVE_CUT = Reason("objective_cut", uses_cutoff=True)


class ObjectiveCut:
    """Gives the domain the cut from the last conic relaxation, for the next round's ranges."""

    name, timer = "objective_cut", "fixing"

    def run(self, node: NodeWork) -> Verdict:
        if (conic := conic_relaxation_of(node)) is None:
            return Verdict.SKIPPED
        domain = node.domain
        cut = objective_cut(conic.model.subproblem, conic.relaxed, domain.cutoff, len(node.x))
        domain.set_objective_cut(cut, OBJECTIVE_CUT)
        return Verdict.CHANGED


def objective_cut(subproblem: Subproblem, relaxed: Relaxed, cutoff: float, products: int) -> Cut:
    """cutoff ≤ revenue ≤ B − Σ max(g, 0) + g·x − π·(b − A x), with and without its last term.

    The first row implies the second, but a class that sees few products can use only the second.
    """
    slope, prices, rows = relaxed.safe.slope, relaxed.row_prices, subproblem.rows
    full = -slope
    add_weighted_rows(rows, prices, -1.0, full)
    a = np.zeros((2, products))
    a[:, subproblem.products] = full, -slope
    room = relaxed.safe.bound - cutoff - np.maximum(slope, 0).sum()
    b = np.array([room - prices @ rows.limit, room])
    sizes = np.abs(a)
    b += (100 * ROUNDING + margin(products + len(prices))) * (
        sizes.sum() + abs(cutoff) + prices @ np.abs(rows.limit)
    )
    if len(subproblem.demand.product) == len(subproblem.products) * len(subproblem.classes):
        a, b, sizes = a[:1], b[:1], sizes[:1]
    largest = sizes.max(axis=1)
    useful = largest > ROUNDING * np.abs(b)
    return Cut(a[useful] / largest[useful, np.newaxis], b[useful] / largest[useful])
