"""A race: several searches of one problem take turns, until one of them closes its tree.

A turn is a budget of counted work and never of time, so that a race repeats. The searches have one
incumbent. Before a turn, the race narrows the tree by what the other trees have ruled out.
"""

import math
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, Protocol

from bnb.engine import forecast, tuning
from bnb.engine.driver import Driver
from bnb.engine.nodes import Node
from bnb.engine.records import TurnRecord
from bnb.engine.search import Search
from bnb.engine.tree import Tree, TreeProgress


class Course(Protocol):
    """What a race needs to know of a problem. The problem's evaluations must count their `work`.

    An entrant is the name of one competing search. A course has the `entrants`, and `turn_work`,
    the least budget of a turn. What is `shared` is what one tree has deduced for the others, such
    as fixings. Sharing is valid only if all trees keep the same optimum, so they must all break
    ties in the same way.
    """

    entrants: Sequence[str]
    turn_work: float

    def common(self, states: Sequence[Any]) -> Any:
        """Return what holds in all of one tree's `states`, and so may be assumed in the others."""

    def both(self, first: Any, second: Any) -> Any:
        """Return what the `first` and the `second` result of `common` come to together."""

    def within(self, state: Any, shared: Any) -> Any:
        """Return the part of a `state` in which what is `shared` holds, or None if it is empty."""

    def size(self, shared: Any) -> float:
        """Return how much is left to decide beside what is `shared`."""

    def root(self, entrant: str, shared: Any) -> Any:
        """Return the state from which an `entrant` starts, given what is `shared`."""

    def wait(self, entrant: str, shared: Any, memory: Mapping[str, float]) -> float:
        """Return the total work at which an `entrant` starts, given `shared` and the `memory`."""


class Race(Driver):
    """Gives turns to `searches`, one for each of the `course`'s entrants and in their order.

    The tree that has the root goes first. `head_starts` has the least budget of some entrants'
    first turns.
    """

    def __init__(
        self, searches: Sequence[Search], course: Course, head_starts: Mapping[str, float]
    ) -> None:
        super().__init__(searches)
        self._course, self._head_starts = course, head_starts
        self.running = self.leader = max(
            searches, key=lambda each: (each.tree.has_started, each.tree.progress.last_turn)
        )
        if (tree := self.running.tree).progress.last_turn == 0:
            self._give_turn(tree, head_starts.get(str(tree.name), 0.0))
        self._is_announced = False  # whether the observers have heard of the current turn

    def next_search(self) -> Search:
        tree = self.running.tree
        if tree.progress.work_left <= 0 or tree.progress.next_work or not tree.open.waiting:
            self.begin_turn()
        if not self._is_announced:
            self._is_announced = True
            self.shared.tell(self._turn_record(), "observe_turn")
        return self.running

    def begin_turn(self) -> None:
        """Pick the search that runs next, narrow its tree, and give it a budget.

        An entrant that has waited long enough starts. Otherwise the turn goes to the tree that is
        furthest behind its share of the work.
        """
        course, shared = self._course, self.shared
        trees, total = shared.started_trees, shared.work
        common = {tree: self._take_stock(tree) for tree in trees}
        deductions = reduce(course.both, common.values())
        shares = forecast.shares(trees, shared.cutoff, favourite=course.entrants[0])
        self.leader = self.searches[max(shares, key=shares.__getitem__).name]
        # An entrant whose wait would end during a postponed node goes before that node.
        waited = total + max(tree.progress.next_work for tree in trees)
        waiting = (name for name in course.entrants if not self.searches[name].tree.has_started)
        due = (name for name in waiting if course.wait(name, deductions, shared.memory) <= waited)
        if (name := next(due, None)) is not None:
            tree, root = self.searches[name].tree, course.root(name, deductions)
            tree.add(Node(shared.new_id(), None, 0, math.inf, root))
            budget = max(tuning.TURN_SHARE * total, self._head_starts.get(name, 0.0))
        else:
            can_run = (tree for tree in trees if tree.open.waiting)
            tree = min(can_run, key=lambda each: _turn_order(each.progress, shares[each], total))
            budget = max(tuning.TURN_SHARE * total * shares[tree], tree.progress.next_work)
            if course.size(deductions) < course.size(common[tree]):
                self._narrow(tree, deductions)
        self._give_turn(tree, budget)

    def _give_turn(self, tree: Tree, budget: float) -> None:
        progress = tree.progress
        progress.work_left, progress.next_work = max(budget, self._course.turn_work), 0.0
        progress.last_turn = self.running.tree.progress.last_turn + 1
        self.running, self._is_announced = self.searches[tree.name], False

    def _take_stock(self, tree: Tree) -> Any:
        """Note a tree's progress, and return what holds in all of its nodes above the cutoff."""
        cutoff = self.shared.cutoff
        states = [node.state for node in tree.open if node.bound > cutoff]
        # The other trees are about to lose what these nodes hold, so their bound must be kept.
        passed = (node.bound for node in tree.open if node.bound <= cutoff)
        self.shared.discard(max(passed, default=-math.inf))
        forecast.note(tree.progress, tree.open.best_bound(), len(states))
        return self._course.common(states)

    def _narrow(self, tree: Tree, deductions: Any) -> None:
        """Apply the `deductions` to each open node. An emptied node is dropped when it is taken."""
        for node in tree.open:
            if (state := self._course.within(node.state, deductions)) is None:
                node.bound = -math.inf
            else:
                node.state = state

    def _turn_record(self) -> TurnRecord:
        trees = {str(tree.name): tree for tree in self.shared.started_trees}
        bounds = {name: tree.open.best_bound() for name, tree in trees.items()}
        work = {name: tree.progress.work for name, tree in trees.items()}
        running, leader = str(self.running.tree.name), str(self.leader.tree.name)
        return TurnRecord(running, leader, bounds, work, self.shared.seconds())


def _turn_order(progress: TreeProgress, share: float, total: float) -> tuple[bool, float]:
    """Return the sort key that picks the next tree to run.

    The tree furthest behind its `share` of the `total` work goes first, unless its postponed node
    would cost more than all work so far. So a wrong forecast at most doubles the time in one turn.
    """
    is_too_dear = progress.next_work > total
    return is_too_dear, (progress.work + tuning.OWED_SHARE * progress.next_work) / share
