"""`bnb.engine.Search`: a search that sets up its own tree and state, for a problem of your own."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from bnb.engine import search
from bnb.engine.branching import BranchingRule, Decision, PseudoCost
from bnb.engine.driver import Driver
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.problem import Candidate, Problem, State
from bnb.engine.race import Course, Race
from bnb.engine.records import Observer
from bnb.engine.search import Bounded
from bnb.engine.selection import BestBound, NodeSelection
from bnb.engine.shared import SharedState, Snapshot
from bnb.engine.tree import Tree


class _TreeWithState(Tree):
    """A tree that also answers for the shared state, as in `search.tree.snapshot()`."""

    shared: SharedState

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__getattribute__("shared"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        is_shared = "shared" in vars(self) and name in vars(self.shared)
        object.__setattr__(self.shared if is_shared else self, name, value)


class Search(search.Search[State]):
    """One branch-and-bound search. The same problem and rules give the same tree.

    Args:
        problem: what is searched.
        branching, selection: the rules; pseudo-costs and best bound first if left out.
        limits, observers: when to stop, and who is told of each node and incumbent.
        start: where to go on from, if not from the root.
        clock: gives the time in seconds.
        course: makes it a race, in which each entrant has a tree of its own.
    """

    def __init__(
        self,
        problem: Problem[State],
        branching: BranchingRule | None = None,
        selection: NodeSelection | None = None,
        limits: Limits | None = None,
        observers: Iterable[Observer] = (),
        *,
        start: Snapshot[State] | None = None,
        clock: Callable[[], float] = time.perf_counter,
        course: Course | None = None,
    ) -> None:
        rules = problem, branching or PseudoCost(), (selection := selection or BestBound())
        start = start or Snapshot([Node(0, None, 0, math.inf, problem.root())])
        names: Iterable[str | None] = [None] if course is None else course.entrants
        trees = [_TreeWithState(name, selection.priority) for name in names]
        shared = SharedState(trees, start, limits or Limits(), observers, clock)
        for tree in trees:
            tree.shared = shared
        super().__init__(*rules, trees[0], shared)
        each = [search.Search(*rules, tree, shared) for tree in trees]
        self._driver = Driver(each) if course is None else Race(each, course, {})

    # All trees have the same problem and rules here, so this one search can serve each in turn.

    def take(self) -> Node[State] | None:
        self.tree = self._driver.next_search().tree
        return super().take()

    def decision(self, bounded: Bounded[State]) -> Decision:
        self.tree = self.shared.trees[bounded.node.tree]
        return super().decision(bounded)

    def branch(self, bounded: Bounded[State], candidate: Candidate) -> None:
        self.tree = self.shared.trees[bounded.node.tree]
        super().branch(bounded, candidate)
