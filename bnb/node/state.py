"""What an open node keeps. Its size grows with classes + products, not with their product."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bounds.arrays import IN, Fixings, Floats, Rows
from bounds.rounding import ROUNDING, margin
from bounds.rows import add_weighted_rows
from relaxations.relax import Relaxed
from relaxations.subproblem import Subproblem


class Cut(NamedTuple):
    """Dense rows a x ≤ b over all products, met by every assortment that beats the cutoff."""

    a: Floats
    b: Floats

    def restricted(self, subproblem: Subproblem, fixings: Fixings) -> "Cut":
        return Cut(self.a.take(subproblem.products, axis=1), self.b - self.a @ (fixings == IN))


@dataclass(frozen=True)
class NodeState:
    fixings: Fixings
    low: Floats  # of w, per class
    high: Floats
    cut: Cut
    rows: Rows | None = None  # added by cut plug-ins
    rung: int | None = None  # of the ladder of formulations; None until one was tried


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
