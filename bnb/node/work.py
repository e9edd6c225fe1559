"""One evaluation of one node: what its steps share, and how a list of them is run."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple, Protocol

import numpy as np

from bnb.engine.problem import Candidate, Context
from bnb.node.candidates import PRODUCT, candidates_for, product_candidates
from bnb.node.debugging import Watch
from bnb.node.domain import Domain
from bnb.node.reason import Reason
from bnb.node.root import Root
from bnb.node.solution_pool import Aids, SolutionPool
from bnb.node.state import NodeState
from bnb.node.statistics import Statistics
from bnb.node.view import NodeView
from bounds.arrays import FREE, Floats
from bounds.jit import clock
from relaxations.model import Model
from relaxations.relax import Relaxed

LEAF = Reason("leaf")


class Verdict(Enum):
    UNCHANGED = auto()
    CHANGED = auto()  # the domain, so that another relaxation could do better
    CLOSED = auto()  # nothing in the node can beat the cutoff
    STOPPED = auto()  # by a limit, a failed solver or the end of a probe: no more steps follow

    @property
    def ends_node(self) -> bool:
        return self is Verdict.CLOSED or self is Verdict.STOPPED


class Solved(NamedTuple):
    """A conic relaxation, and its answer."""

    model: Model
    relaxed: Relaxed


class Duals(NamedTuple):
    """What a relaxation has of these, for `NodeFeatures`."""

    reduced_costs: Floats  # per product
    row_prices: Floats | None = None  # per row of the whole problem
    thresholds: Floats | None = None  # per class


class NodeWork:
    def __init__(self, root: Root, state: NodeState, context: Context, aids: Aids) -> None:
        self.root, self.context, self.aids = root, context, aids
        self.domain = Domain(root, state, context.bound, context.cutoff)
        if aids.debug and not context.probing:
            self.domain.watch = Watch(aids.debug, self.domain.remainder(), context)
        self.hints = state.hints
        self.pool = SolutionPool(root.instance, context, aids)
        self.statistics = Statistics(state)
        self.has_searched = False  # whether heuristics have run before a relaxation
        self.is_exact = False  # whether its best assortment was offered
        # Counted work on bounds that heuristics have not matched.
        self.unmatched_work = 0.0
        self.dive_budget: float | None = None  # the same, for the next dive; None for the usual
        # What the last relaxation left:
        self.x: Floats = np.where(state.fixings == FREE, 0.5, state.fixings)
        self.is_relaxed = False
        self.is_outdated = False  # whether x breaks a lazy row that has come since
        self.duals: Callable[[], Duals] | None = None
        self.conic: Solved | None = None
        self.shortlisted: list[int] = []  # the products whose branching helps the threshold bound
        self.list_candidates: Callable[[], list[Candidate]] | None = None

    def state(self) -> NodeState:
        domain = self.domain
        return NodeState(
            domain.fixings, domain.low, domain.high, domain.cut, domain.rows, self.hints
        )

    def hint(self, **changes: object) -> None:
        self.hints = replace(self.hints, **changes)  # type: ignore[arg-type]

    def candidates(self, every_product: bool = False) -> list[Candidate]:
        listed, fixings = (
            self.list_candidates() if self.list_candidates else [],
            self.domain.fixings,
        )
        listed = [each for each in listed if each.kind != PRODUCT or fixings[each.item] == FREE]
        listed = listed or product_candidates(fixings, self.x, np.zeros(len(self.x)))
        if every_product:
            shown = [each.item for each in listed if each.kind == PRODUCT]
            slope = self.duals().reduced_costs if self.duals else np.zeros(len(self.x))
            others = np.setdiff1d(np.flatnonzero(fixings == FREE), shown)
            listed += candidates_for(others, self.x, slope)
        return listed

    def view(self) -> NodeView:
        domain = self.domain
        if np.count_nonzero(domain.fixings == FREE) < len(domain.subproblem.products):
            domain.fold_in_fixings()
        cuts = domain.cut.restricted(domain.subproblem, domain.fixings)
        node = domain.subproblem, domain.fixings.copy(), self.context.depth, self.x.copy()
        return NodeView(self.root.instance, *node, self.is_relaxed, cuts)

    def close_as_leaf(self) -> Verdict:
        """For a node with no free product."""
        revenue = self.pool.offer(self.domain.fixings.astype(float), "leaf")
        self.domain.lower_bound_to(revenue, LEAF)
        self.is_exact = True
        return Verdict.CLOSED

    def verdict(self, has_changed: bool = False) -> Verdict:
        """What a step answers, unless it has to say more."""
        if self.domain.is_closed:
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
            node.statistics.figures[f"{step.timer}_seconds"] += clock() - started
        if verdict.ends_node:
            return verdict
        if verdict is Verdict.CHANGED:
            overall = verdict
    return overall
