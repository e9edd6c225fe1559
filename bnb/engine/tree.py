"""The state of a search: its books, its open nodes, and a bound on all that was thrown away."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic

from bnb.engine.limits import Limits
from bnb.engine.nodes import Node, OpenNodes
from bnb.engine.problem import State
from bnb.engine.pseudo_costs import Entry, PseudoCosts
from bnb.engine.race import Course, Race, RaceState
from bnb.engine.records import BRANCHED, Event, IncumbentRecord, NodeRecord, Observer, TurnRecord
from bnb.engine.selection import NodeSelection
from bnb.engine.view import SearchView


@dataclass(frozen=True)
class Snapshot(Generic[State]):
    """All that a search needs to go on, later or elsewhere.

    Args:
        open_nodes, next_id: the tree's frontier, and the number of the next new node.
        value, solution, runners_up: the incumbent, and the next best values with their solutions.
        discarded: a bound on all that was thrown away.
        solved, seconds: the effort so far.
        pseudo_costs, learnt: what the branching rule and the problem have found out.
        counts, work: the totals of the evaluations' own.
        memory: as in `Context`.
        race: the standings, if it is one.
    """

    open_nodes: Sequence[Node[State]]
    next_id: int = 1
    value: float = -math.inf
    solution: Any = None
    discarded: float = -math.inf
    solved: int = 0
    seconds: float = 0.0
    pseudo_costs: Sequence[Entry] = field(default_factory=list)
    runners_up: Sequence[tuple[float, Any]] = ()
    learnt: Sequence[Any] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    work: float = 0.0
    memory: Mapping[str, float] = field(default_factory=dict)
    race: RaceState | None = None


class Tree(SearchView):
    """At every moment, no solution is worth more than `bound`."""

    def __init__(
        self,
        start: Snapshot,
        selection: NodeSelection,
        limits: Limits,
        observers: Iterable[Observer],
        clock: Callable[[], float],
        course: Course | None = None,
    ) -> None:
        best = (start.value, start.solution), *start.runners_up
        super().__init__(limits, best, start.learnt, start.memory, start.work)
        self.observers = list(observers)
        self.race = None if course is None else Race(course, selection.priority, start.race)
        self.open = OpenNodes(selection.priority) if self.race is None else self.race
        for node in start.open_nodes:
            self.open.add(replace(node))
        self.next_id = start.next_id
        self.discarded = start.discarded
        self.solved, self.counts = start.solved, Counter(start.counts)
        self.pseudo_costs = PseudoCosts(start.pseudo_costs)
        self._is_fresh = True  # whether observers have yet to hear whose turn it is
        self.stop_request: str | None = None
        self._clock, self._zero = clock, clock() - start.seconds
        self._paused_at: float | None = None
        self._deadline = math.inf if limits.seconds is None else start.seconds + limits.seconds

    @property
    def bound(self) -> float:
        return max(self.open.best_bound(), self.discarded, self.value)

    def pause(self, is_paused: bool) -> None:
        """Stop the clock, or start it again."""
        now = self.seconds()
        self._paused_at, self._zero = now if is_paused else None, self._clock() - now

    def seconds(self) -> float:
        return self._clock() - self._zero if self._paused_at is None else self._paused_at

    def seconds_left(self) -> float:
        return self._deadline - self.seconds()

    def should_stop(self) -> bool:
        return self.stop_request is not None or self.seconds_left() <= 0

    def work_left(self) -> float:
        return math.inf if self.race is None else self.race.work_left

    def reason_to_stop(self) -> str | None:
        if self.open.best_bound() <= self.cutoff:
            return "gap closed" if self.bound > self.value else "tree exhausted"
        if self.stop_request:
            return self.stop_request
        if self.limits.nodes is not None and self.solved >= self.limits.nodes:
            return "node limit"
        return "time limit" if self.seconds_left() <= 0 else None

    def take(self) -> Node:
        """The next node to work on. It stays open."""
        if self.race is not None and (self.race.is_turn_over or self._is_fresh):
            if self.race.is_turn_over:
                self.discard(self.race.next_turn(self.cutoff, self.memory, self.new_id))
            self._is_fresh = False
            self._tell(self.race.turn(self.seconds()), "observe_turn")
        return self.open.take()

    def charge(self, node: Node, work: float, next_work: float = 0.0) -> None:
        """Count work that was done on a node, or below it."""
        self.work += work
        if self.race is not None:
            self.race.charge(node, work, next_work)

    def open_beside(self, node: Node) -> OpenNodes | Race:
        """The open nodes of a node's own tree."""
        return self.open if self.race is None else self.race.entrant_of(node).open

    def pseudo_costs_for(self, node: Node) -> PseudoCosts:
        return self.pseudo_costs if self.race is None else self.race.entrant_of(node).pseudo_costs

    def new_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def offer(self, value: float, solution: Any, source: str, node: int | None = None) -> bool:
        if is_best := self._keep(value, solution):
            self._tell(IncumbentRecord(value, solution, source, node, self.seconds(), self.bound))
        return is_best

    def discard(self, bound: float) -> None:
        """Note that solutions worth up to `bound` will never be looked at."""
        self.discarded = max(self.discarded, bound)

    def publish(self, record: NodeRecord) -> None:
        """Add the state of the whole search to a node's record, and send it to the observers."""
        record.time, record.global_bound, record.incumbent = self.seconds(), self.bound, self.value
        record.solved_nodes, record.open_nodes = self.solved, len(self.open)
        if self.race is not None and record.outcome == BRANCHED:
            self.race.count_branching(record)
        self._tell(record)

    def _tell(self, event: Event | TurnRecord, method: str = "observe") -> None:
        for observer in self.observers:
            try:
                if hasattr(observer, method) and getattr(observer, method)(event):
                    self.stop_request = self.stop_request or "observer"
            except BaseException:
                # The others still get the records of the open nodes while the error propagates.
                self.observers = [other for other in self.observers if other is not observer]
                raise

    def snapshot(self) -> Snapshot:
        return Snapshot(
            [replace(node) for node in self.open],
            self.next_id,
            self.value,
            self.solution,
            self.discarded,
            self.solved,
            self.seconds(),
            self.pseudo_costs.entries(),
            list(self.runners_up),
            list(self.learnt),
            dict(self.counts),
            self.work,
            dict(self.memory),
            None if self.race is None else self.race.standings(),
        )
