"""One evaluation of one node: what its steps share, and how a list of them is run."""

import math
from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from enum import Enum, auto
from typing import Protocol

import numpy as np

from bnb.engine.problem import Context
from bnb.node.cut_pool import CutPool
from bnb.node.debugging import DebugAssortments, Watch
from bnb.node.domain import Domain
from bnb.node.reason import Reason
from bnb.node.relaxation import Relaxation
from bnb.node.root import Root
from bnb.node.solution_pool import SolutionPool
from bnb.node.state import NodeState
from bnb.node.statistics import Statistics
from bnb.node.view import NodeView, locked
from bounds.arrays import FREE, Floats
from bounds.compiling import clock

LEAF = Reason("leaf")


class Verdict(Enum):
    UNCHANGED = auto()
    CHANGED = auto()  # the domain, so that another relaxation could do better
    CLOSED = auto()  # nothing in the node can beat the cutoff
    STOPPED = auto()  # by a limit, a failed solver or the end of a probe: no more steps follow

    @property
    def ends_node(self) -> bool:
        return self is Verdict.CLOSED or self is Verdict.STOPPED


class Effort:
    """Counted work on the node's bounds."""

    def __init__(self) -> None:
        self.total = 0.0
        self.unmatched = 0.0  # the part that heuristics have not yet had their share of
        self.besides = 0.0  # on other steps, which counts only in a race

    def add(self, work: float) -> None:
        self.total += work
        self.unmatched += work


class NodeWork:
    def __init__(
        self,
        root: Root,
        state: NodeState,
        context: Context,
        cut_pool: CutPool,
        debug: DebugAssortments | None = None,
    ) -> None:
        self.root, self.context, self.cut_pool = root, context, cut_pool
        self.domain = Domain(root, state, context.bound, context.cutoff)
        if debug and not context.probing:
            self.domain.watch = Watch(debug, self.domain.remainder(), context)
        self.hints = state.hints
        self.pool = SolutionPool(root.instance, context, cut_pool.lazy)
        self.relaxation: Relaxation | None = None  # the last one
        self.relaxations: dict[str, Relaxation] = {}  # the last of each bound
        self.is_exact = False  # whether its best assortment was offered
        self.next_work = 0.0  # if its turn in a race has ended first, that of going on
        self.effort = Effort()
        self.statistics = Statistics(state)
        self.counts: Counter[str] = Counter()  # for the search's totals

    def keep(self, bound: str, relaxation: Relaxation) -> None:
        self.relaxation = self.relaxations[bound] = relaxation

    @property
    def is_racing(self) -> bool:
        return self.hints.bound is not None

    @property
    def has_turns(self) -> bool:
        """A worker takes a racing node to its end."""
        return self.context.work_left < math.inf

    @property
    def is_relaxed(self) -> bool:
        return self.relaxation is not None and self.relaxation.x is not None

    @property
    def x(self) -> Floats:
        """The last relaxation's point, or 0.5 for each free product."""
        if self.relaxation is not None and self.relaxation.x is not None:
            return self.relaxation.x
        return np.where(self.domain.fixings == FREE, 0.5, self.domain.fixings)

    def state(self) -> NodeState:
        domain = self.domain
        return NodeState(
            domain.fixings, domain.low, domain.high, domain.cut, domain.rows, self.hints
        )

    def hint(self, **changes: object) -> None:
        self.hints = replace(self.hints, **changes)  # type: ignore[arg-type]

    def view(self) -> NodeView:
        return self._view_of(self.domain)

    def plug_in_view(self) -> NodeView:
        """It cannot be changed, and making it leaves no trace, not even in the node's rounding."""
        return locked(self._view_of(copy(self.domain)))

    def _view_of(self, domain: Domain) -> NodeView:
        domain.fold_in_fixings()
        cuts = domain.cut.restricted(domain.subproblem, domain.fixings)
        node = domain.subproblem, domain.fixings.copy(), self.context.depth, self.x.copy()
        return NodeView(self.root.instance, *node, self.is_relaxed, cuts)

    def close_as_leaf(self) -> Verdict:
        """For a node with no free product."""
        revenue = self.pool.offer(self.domain.fixings.astype(float), "leaf")
        self.domain.tighten_bound(revenue, LEAF)
        self.is_exact = True
        return Verdict.CLOSED

    def verdict(self, has_changed: bool = False) -> Verdict:
        """What a step answers, unless it has to say more."""
        if self.domain.is_closed or self.is_exact:
            return Verdict.CLOSED
        if self.context.should_stop():
            return Verdict.STOPPED
        return Verdict.CHANGED if has_changed else Verdict.UNCHANGED


class Step(Protocol):
    """Something that a node does. It removes assortments only through `node.domain`."""

    # Its time is recorded as `<timer>_seconds`. A step that only runs others has none.
    @property
    def timer(self) -> str | None: ...

    def run(self, node: NodeWork) -> Verdict: ...


def run_steps(node: NodeWork, steps: Sequence[Step]) -> Verdict:
    """Run each in turn, until one ends the node. CHANGED if any says so."""
    overall = Verdict.UNCHANGED
    for step in steps:
        started = clock()
        verdict = step.run(node)
        if step.timer:
            node.statistics.add(f"{step.timer}_seconds", clock() - started)
        if verdict.ends_node:
            return verdict
        if verdict is Verdict.CHANGED:
            overall = verdict
    return overall
