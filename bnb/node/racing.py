"""The race between the bounds: what the engine needs to know of assortments to run it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnb.engine.tree import Snapshot
from bnb.node import tuning
from bnb.node.relaxators import CONIC
from bnb.node.relaxators.conic import conic_work
from bnb.node.root import Root
from bnb.node.state import Hints, NodeState
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bnb.support.errors import InputError
from bounds.arrays import FREE, Fixings

# In the search's memory: what the first root has made of the others' waits.
CONIC_WAIT, NOBODY_WAITS = "conic wait", "nobody waits"


@dataclass(frozen=True)
class OwnBound:
    """Runs the steps of the bound that the node's tree takes."""

    steps: Mapping[str, Sequence[Step]]
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        assert node.hints.bound is not None
        verdict = run_steps(node, self.steps[node.hints.bound])
        if _is_first_root(node) and not node.context.should_stop():
            wait = _conic_wait(node)
            node.context.remember(CONIC_WAIT, lambda _: wait)
        return verdict


@dataclass(frozen=True)
class GiveWay:
    """Before the first root's bound. Where a dive would be deep, quick other roots go first."""

    timer = None

    def run(self, node: NodeWork) -> Verdict:
        best = node.pool.best
        if not _is_first_root(node) or best is None or best.sum() <= tuning.DEEP_DIVE:
            return Verdict.UNCHANGED
        if _conic_root_work(node) > tuning.QUICK_CONIC_WORK:
            return Verdict.UNCHANGED
        node.context.remember(NOBODY_WAITS, lambda _: 1.0)
        node.next_work = tuning.NODE_WORK
        return Verdict.STOPPED


def work_left(node: NodeWork) -> float:
    """For a root, if it is in a race. The first one has until the conic bound is due."""
    turn = node.context.work_left
    if _is_first_root(node):
        turn = max(turn, _conic_wait(node) * _conic_root_work(node))
    elif node.has_turns:
        turn = min(turn, node.context.work_so_far)
    return turn - node.effort.total


def _is_first_root(node: NodeWork) -> bool:
    return node.has_turns and node.context.depth == 0 and node.context.work_so_far == 0


def _conic_root_work(node: NodeWork) -> float:
    return conic_work(node.root.free_pairs(node.domain.fixings))


def _conic_wait(node: NodeWork) -> float:
    """In conic relaxations. One tends to close a small gap that is spread over many products."""
    bound, cutoff, best = node.domain.bound, node.domain.cutoff, node.pool.best
    if best is None or not 0 < cutoff < bound:
        return tuning.USUAL_CONIC_WAIT
    gap_per_product = (bound - cutoff) / cutoff / max(float(best.sum()), 1.0)
    return min(gap_per_product / tuning.GAP_PER_CONIC_WAIT, tuning.LONGEST_CONIC_WAIT)


class BoundRace:
    """The engine's `Course`. What the trees share is fixings.

    Each tree keeps the same optimum until the cutoff has reached it: marginal fixing keeps every
    one, and dominance has the same rows in all. So what all of one tree's nodes have fixed holds in
    the others too.
    """

    def __init__(self, root: Root, entrants: Sequence[str]) -> None:
        self._root, self.entrants, self.turn_work = root, entrants, tuning.TURN_WORK

    def lined_up(self, start: Snapshot[NodeState]) -> Snapshot[NodeState]:
        """The nodes of a search that is no race yet, as one entrant's tree."""
        if start.race and (unknown := {node.tree for node in start.open_nodes} - {*self.entrants}):
            raise InputError(f"the saved race has a bound that is not known here: {unknown.pop()}")
        if start.race or not start.open_nodes:
            return start
        taken = start.open_nodes[0].state.hints.bound
        name = taken if taken and taken in self.entrants else self.entrants[0]
        nodes = [replace(e, state=_taking(name, e.state), tree=name) for e in start.open_nodes]
        return replace(start, open_nodes=nodes)

    def common(self, states: Sequence[NodeState]) -> Fixings:
        fixings = states[0].fixings.copy()
        for state in states:
            fixings[fixings != state.fixings] = FREE
        return fixings

    def both(self, first: Fixings, second: Fixings) -> Fixings:
        """Where they differ nothing beats the cutoff, so either will do."""
        return np.where(first == FREE, second, first)

    def within(self, state: NodeState, shared: Fixings) -> NodeState | None:
        fixings = self.both(state.fixings, shared)
        if np.any((fixings != shared) & (shared != FREE)):
            return None
        return state if np.array_equal(fixings, state.fixings) else replace(state, fixings=fixings)

    def size(self, shared: Fixings) -> float:
        return float(np.count_nonzero(shared == FREE))

    def root(self, entrant: str, shared: Fixings) -> NodeState:
        return replace(self._root.state(), fixings=shared, hints=Hints(bound=entrant))

    def wait(self, entrant: str, shared: Fixings, memory: Mapping[str, float]) -> float:
        if memory.get(NOBODY_WAITS):
            return 0.0
        pairs = self._root.free_pairs(shared)
        if entrant != CONIC:
            return tuning.CHEAP_WAIT * (tuning.NODE_WORK + tuning.CHEAP_ROOT_WORK * pairs)
        if pairs > tuning.MOST_COPIES_IN_A_RACE:
            return math.inf
        work, multiple = conic_work(pairs), memory.get(CONIC_WAIT, tuning.USUAL_CONIC_WAIT)
        return max(multiple * work, work - tuning.QUICK_CONIC_WORK)  # a slow root is a large stake


def _taking(bound: str, state: NodeState) -> NodeState:
    return replace(state, hints=replace(state.hints, bound=bound))
