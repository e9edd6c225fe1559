"""One evaluation of one node: what its steps share, and how a list of them is run."""

from collections import Counter
from collections.abc import Iterable, Sequence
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
    """What a step reports of its run."""

    SKIPPED = auto()  # it does not apply to this node, and so does not count as run
    UNCHANGED = auto()
    CHANGED = auto()  # the domain was narrowed, so another relaxation could do better
    CLOSED = auto()  # nothing in the node can beat the cutoff
    STOPPED = auto()  # by a limit, the budget, a failed solver or the end of a probe

    @property
    def ends_node(self) -> bool:
        return self is Verdict.CLOSED or self is Verdict.STOPPED


class Effort:
    """Counted work on the node's bounds."""

    def __init__(self) -> None:
        self.total = 0.0
        self.unmatched = 0.0  # the part that heuristics have not yet had their share of
        self.overhead = 0.0  # further work, which counts only against the tree's budget

    def add(self, work: float) -> None:
        self.total += work
        self.unmatched += work


class NodeWork:
    """What the steps of one node read and write while it is evaluated."""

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
        self.next_work = 0.0  # a step that postpones the node sets this to the budget it needs
        self.effort = Effort()
        self.statistics = Statistics(state)
        self.counts: Counter[str] = Counter()  # the runs of each step, and the nodes in dives

    def keep(self, bound: str, relaxation: Relaxation) -> None:
        self.relaxation = self.relaxations[bound] = relaxation

    def count(self, **have_run: bool) -> None:
        """Note which of the options inside a step have just been used, for `Result.steps_run`."""
        self.counts.update(name for name, has_run in have_run.items() if has_run)

    @property
    def work_left(self) -> float:
        """What remains of the tree's budget, after this node's work so far."""
        return self.context.work_left - self.effort.total - self.effort.overhead

    @property
    def is_relaxed(self) -> bool:
        return self.relaxation is not None and self.relaxation.x is not None

    @property
    def x(self) -> Floats:
        """The last relaxation's point, or 0.5 for each free product."""
        x = self.relaxation.x if self.relaxation else None
        return np.where(self.domain.fixings == FREE, 0.5, self.domain.fixings) if x is None else x

    def state(self) -> NodeState:
        return self.domain.state(self.hints)

    def hint(self, **changes: object) -> None:
        self.hints = replace(self.hints, **changes)  # type: ignore[arg-type]

    def view(self, domain: Domain | None = None) -> NodeView:
        """Return what heuristics and tighteners see of a `domain`, by default the node's own."""
        domain = domain or self.domain
        domain.fold_in_fixings()
        cuts = domain.cut.restricted(domain.subproblem, domain.fixings)
        node = domain.subproblem, domain.fixings.copy(), self.context.depth, self.x.copy()
        return NodeView(self.root.instance, *node, self.is_relaxed, cuts)

    def plug_in_view(self) -> NodeView:
        """Return a read-only view of a copy of the domain, so that the node stays as it is."""
        return locked(self.view(copy(self.domain)))

    def close_as_leaf(self) -> Verdict:
        """Offer the only assortment of a node with no free product, and close the node."""
        revenue = self.pool.offer(self.domain.fixings.astype(float), "leaf")
        self.domain.tighten_bound(revenue, LEAF)
        self.is_exact = True
        return Verdict.CLOSED

    def verdict(self, has_changed: bool = False) -> Verdict:
        """Return CLOSED or STOPPED if the node must end, and else CHANGED or UNCHANGED."""
        if self.domain.is_closed or self.is_exact:
            return Verdict.CLOSED
        if self.context.should_stop():
            return Verdict.STOPPED
        return Verdict.CHANGED if has_changed else Verdict.UNCHANGED


class Step(Protocol):
    """Something that a node does. It removes assortments only through `node.domain`.

    Each thread builds steps of its own, so a step may keep state. A step may also have `includes`:
    the steps that it runs itself, and the names of the options that are on inside it.
    """

    @property
    def name(self) -> str | None:
        """What the plan and `steps_run` call the step, or None if it is not listed itself."""

    @property
    def timer(self) -> str | None:
        """The step's time is recorded as `<timer>_seconds`. A step that runs others has None."""

    def run(self, node: NodeWork) -> Verdict: ...


def run_steps(node: NodeWork, steps: Sequence[Step]) -> Verdict:
    """Run the `steps` in order, until one ends the node. Return CHANGED if any step did."""
    overall = Verdict.UNCHANGED
    for step in steps:
        started = clock()
        if (verdict := step.run(node)) is Verdict.SKIPPED:
            continue
        if step.name:
            node.counts[step.name] += 1
        if step.timer:
            node.statistics.add(f"{step.timer}_seconds", clock() - started)
        if verdict.ends_node:
            return verdict
        if verdict is Verdict.CHANGED:
            overall = verdict
    return overall


def names_of(steps: Iterable[Step | str]) -> list[str]:
    """Return the names of the `steps` and of all that they include, each where it first appears."""
    names: list[str | None] = []
    for step in steps:
        own = step if isinstance(step, str) else step.name
        names += [own, *names_of(getattr(step, "includes", ()))]
    return list(dict.fromkeys(filter(None, names)))
