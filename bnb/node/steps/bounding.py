"""The step that asks a bound for its relaxation. Every bound is behind this one call."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Protocol

from bnb.node.reason import Reason
from bnb.node.relaxation import Relaxation
from bnb.node.work import NodeWork, Verdict

RELAXATION = Reason("relaxation")


class Relaxator(Protocol):
    def relax(self, node: NodeWork) -> Relaxation | None:
        """Return the node's relaxation, perhaps after fixing some products.

        None means that the solvers failed, and the node is split; or that a limit or the budget
        came first, and the node stays open.
        """


@dataclass(frozen=True)
class Bounding:
    """Asks a relaxator for the node's bound, and records the answer."""

    bound: str
    relaxator: Relaxator
    timer: str = "relaxation"
    switches: Sequence[str] = ()  # the relaxator's options that are on
    name = None  # the step goes by its bound's name, and is counted only when it gets a bound

    @property
    def includes(self) -> list[str]:
        return [self.bound, *self.switches]

    def run(self, node: NodeWork) -> Verdict:
        relaxation = self.relaxator.relax(node)
        if relaxation is None:
            return Verdict.STOPPED
        node.domain.tighten_bound(relaxation.value, RELAXATION)
        node.keep(self.bound, relaxation)
        node.effort.add(relaxation.work)
        node.counts[self.bound] += 1
        node.statistics.add("rounds", 1)
        node.statistics.note(solver=self.bound, solver_status="solved")
        if isfinite(relaxation.value):
            node.statistics.note(relaxation_value=relaxation.value)
        node.statistics.note(**relaxation.figures)
        # CHANGED is reported even for a closed node. CLOSED would skip the heuristics, which may
        # find a better assortment near x. `Rounds` looks for closure after them.
        return Verdict.CHANGED if node.is_relaxed else node.verdict(has_changed=True)
