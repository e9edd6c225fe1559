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
        """Bound the node; on the way it may fix products. None if it failed or gave up."""


@dataclass(frozen=True)
class Bounding:
    """Asks a relaxator for the node's bound. If it fails, the node keeps its bound and is split."""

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
        # Even where it has closed the node, heuristics may find a better assortment near its x.
        return Verdict.CHANGED if node.is_relaxed else node.verdict(has_changed=True)
