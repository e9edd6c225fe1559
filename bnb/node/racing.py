"""The race between the bounds: what the engine needs to know of assortments to run it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from bnb.engine.race import Race
from bnb.engine.search import Search
from bnb.engine.tree import Tree
from bnb.node import tuning
from bnb.node.debugging import DebugAssortments, WrongCutOff
from bnb.node.relaxators import CONIC
from bnb.node.root import Root
from bnb.node.solver_work import cvxpy_work, native_work
from bnb.node.state import NodeState
from bounds.arrays import FREE, Fixings, Flags


class BoundCourse:
    """The engine's `Course` for assortments. What the trees share is fixings.

    A product that is fixed alike in all open nodes of one tree is fixed in the other trees too.
    That is valid because one and the same optimum stays in every tree, until the incumbent is
    within the gap of it: ties are broken only by steps that all trees run, as `Domain` checks.
    """

    def __init__(self, root: Root, entrants: Sequence[str], is_native: bool) -> None:
        self._root, self.entrants, self.turn_work = root, entrants, tuning.TURN_WORK
        self._is_native = is_native  # who solves the conic relaxations
        pairs = len(root.subproblem.demand.product)
        head_start = min(tuning.CONIC_WAIT * native_work(pairs), tuning.LONGEST_HEAD_START)
        # The entrant that gets the root, and the least work of some entrants' first turns.
        self.first, self.head_starts = entrants[0], {entrants[0]: head_start}
        if not is_native and pairs <= tuning.MOST_CVXPY_PAIRS:
            self.first, self.head_starts[CONIC] = CONIC, tuning.CVXPY_HEAD_START

    def wait(self, entrant: str, shared: Fixings, memory: Mapping[str, float]) -> float:
        pairs = self._root.free_pairs(shared)  # a relaxation without slices has one copy of each
        if entrant != CONIC:
            return tuning.CHEAP_WAIT * (tuning.NODE_WORK + tuning.CHEAP_ROOT_WORK * pairs)
        if pairs > (tuning.MOST_COPIES_IN_A_RACE if self._is_native else tuning.MOST_CVXPY_PAIRS):
            return math.inf
        return tuning.CONIC_WAIT * (native_work if self._is_native else cvxpy_work)(pairs)

    def root(self, entrant: str, shared: Fixings) -> NodeState:
        return replace(self._root.state(), fixings=shared)

    def common(self, states: Sequence[NodeState]) -> Fixings:
        fixings = states[0].fixings.copy()
        for state in states:
            fixings[fixings != state.fixings] = FREE
        return fixings

    def both(self, first: Fixings, second: Fixings) -> Fixings:
        """Return the union of two sets of fixings. If they clash, nothing beats the cutoff."""
        return np.where(first == FREE, second, first)

    def within(self, state: NodeState, shared: Fixings) -> NodeState | None:
        fixings = self.both(state.fixings, shared)
        if np.any((fixings != shared) & (shared != FREE)):
            return None
        return state if np.array_equal(fixings, state.fixings) else replace(state, fixings=fixings)

    def size(self, shared: Fixings) -> float:
        return float(np.count_nonzero(shared == FREE))


class DebuggedRace(Race):
    """A race in which no shared fixing may remove a debug assortment that every tree still holds.

    A tree that has lost one did so in a node, where the debugger has checked the reason.
    """

    def __init__(
        self, searches: Sequence[Search], course: BoundCourse, debug: DebugAssortments
    ) -> None:
        super().__init__(searches, course, course.head_starts)
        self._debug = debug

    def begin_turn(self) -> None:
        held = np.all([self._held_by(tree) for tree in self.shared.started_trees], axis=0)
        super().begin_turn()
        if (lost := held & ~self._held_by(self.running.tree)).any():
            how = f"every tree held it, yet the {self.running.tree.name} tree was told otherwise"
            raise WrongCutOff(list(self._debug.assortments[lost.argmax()]), None, "race", None, how)

    def _held_by(self, tree: Tree) -> Flags:
        fixings = (node.state.fixings for node in tree.open if node.bound > self.shared.cutoff)
        return np.any(
            [np.zeros(len(self._debug.x), bool), *map(self._debug.agree, fixings)], axis=0
        )
