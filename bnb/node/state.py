"""What an open node keeps. Apart from cuts, its size grows only with classes + products."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from bounds.arrays import IN, Fixings, Flags, Floats, Rows
from bounds.threshold.warm_start import WarmStart
from relaxations.pooled_cuts import PooledCut
from relaxations.subproblem import Subproblem


class Cut(NamedTuple):
    """Dense rows a x ≤ b over all products, met by every assortment that beats the cutoff."""

    a: Floats
    b: Floats

    def restricted(self, subproblem: Subproblem, fixings: Fixings) -> "Cut":
        return Cut(self.a.take(subproblem.products, axis=1), self.b - self.a @ (fixings == IN))


class DiveLevel(NamedTuple):
    """How far an unfinished dive had come, once it had put in one more product."""

    product: int
    fixings: Fixings  # what it had found for the products that are still free in the node
    warm_start: WarmStart | None


@dataclass(frozen=True)
class Hints:
    """What a node has learnt about how best to bound it, for its children."""

    slicing: int | None = None  # its level; None until one was tried
    working_set: Flags | None = None  # per product: those that the last conic relaxation favoured
    settled: Flags | None = None  # per product: fixed by its marginal revenue, for good
    warm_start: WarmStart | None = None
    dive: tuple[DiveLevel, ...] = ()
    trial: int = 0  # the level of slicing that it was about to try when it was postponed
    details: Mapping[str, Any] | None = None  # of its record so far, if it was postponed
    basis: object = None  # a ticket to the simplex basis, which only the solver that gave it has
    cuts: tuple[PooledCut, ...] = ()  # from separators: those that the next relaxation includes


@dataclass(frozen=True)
class NodeState:
    fixings: Fixings
    low: Floats  # of w, per class
    high: Floats
    cut: Cut
    rows: Rows | None = None  # added by cut plug-ins
    hints: Hints = Hints()
