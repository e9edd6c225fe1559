"""What all trees over one problem share: the incumbent, the limits, the clock and the observers."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any, Generic

from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.problem import State
from bnb.engine.pseudo_costs import Entry, PseudoCosts
from bnb.engine.records import DROPPED, Event, IncumbentRecord, NodeRecord, Observer, TurnRecord
from bnb.engine.tree import Tree, TreeProgress
from bnb.engine.view import SearchView, hashable


@dataclass(frozen=True)
class Snapshot(Generic[State]):
    """All that a search needs to go on, later or elsewhere.

    Args:
        open_nodes, next_id: the tree's frontier, and the number of the next new node.
        value, solution, runners_up: the incumbent, and the next best values with their solutions.
        discarded: a bound on all that was thrown away.
        solved, seconds: the effort so far.
        pseudo_costs, learnt: what the branching rule and the problem have found out.
        counts, work: the totals of `Evaluation.counts` and `Evaluation.work`.
        memory: as in `Context`.
        race: in a race, the progress and the pseudo-costs of each tree that has started.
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
    race: Mapping[str, tuple[TreeProgress, Sequence[Entry]]] | None = None


class SharedState(SearchView):
    """The state of a whole solve. At every moment, no solution is worth more than `bound`.

    There is one tree, whose name is None, or a named tree for each entrant of a race. Each tree
    that has started covers the whole problem, so the lowest of their bounds holds.
    """

    def __init__(
        self,
        trees: Sequence[Tree],
        start: Snapshot,
        limits: Limits,
        observers: Iterable[Observer],
        clock: Callable[[], float],
    ) -> None:
        solutions = (start.value, start.solution), *start.runners_up
        super().__init__(limits, solutions, start.learnt, start.memory, start.work)
        self.trees = {tree.name: tree for tree in trees}
        self.observers = list(observers)
        self.next_id, self.discarded = start.next_id, start.discarded
        self.solved, self.counts = start.solved, Counter(start.counts)
        self.stop_request: str | None = None
        self.worker: str | None = None  # for the records of the nodes that are solved here
        # For each node that waits for more budget, the seconds and the details of its work so far.
        self.postponed: dict[int, tuple[float, dict[str, Any]]] = {}
        self._clock, self._zero = clock, clock() - start.seconds
        self._paused_at: float | None = None
        self._deadline = math.inf if limits.seconds is None else start.seconds + limits.seconds
        self._restore_trees(start, trees[0])

    def _restore_trees(self, start: Snapshot, first: Tree) -> None:
        """Give each node to the tree that it names, and to the `first` tree if it names none."""
        first.pseudo_costs = PseudoCosts(start.pseudo_costs)
        for node in start.open_nodes:
            self.trees.get(node.tree, first).add(replace(node))
        for name, (progress, costs) in (start.race or {}).items():
            if tree := self.trees.get(name):
                tree.progress, tree.pseudo_costs = deepcopy(progress), PseudoCosts(costs)

    @property
    def started_trees(self) -> list[Tree]:
        return [tree for tree in self.trees.values() if tree.has_started]

    @property
    def open_nodes(self) -> int:
        return sum(len(tree.open) for tree in self.trees.values())

    @property
    def waiting_nodes(self) -> int:
        """The number of open nodes that no thread or worker has in hand."""
        return sum(tree.open.waiting for tree in self.trees.values())

    @property
    def open_bound(self) -> float:
        """A bound on the solutions that are still to be looked at."""
        return min((tree.open.best_bound() for tree in self.started_trees), default=-math.inf)

    @property
    def bound(self) -> float:
        return max(self.open_bound, self.discarded, self.value)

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

    def reason_to_stop(self) -> str | None:
        """Return why no further node should be begun, or None."""
        if self.open_bound <= self.cutoff:
            return "gap closed" if self.bound > self.value else "tree exhausted"
        if self.stop_request:
            return self.stop_request
        if self.limits.nodes is not None and self.solved >= self.limits.nodes:
            return "node limit"
        return "time limit" if self.seconds_left() <= 0 else None

    def new_id(self) -> int:
        self.next_id += 1
        return self.next_id - 1

    def offer(self, value: float, solution: Any, source: str, node: int | None = None) -> bool:
        if is_best := self._keep(value, solution):
            self.tell(IncumbentRecord(value, solution, source, node, self.seconds(), self.bound))
        return is_best

    def learn(self, facts: Sequence[Any]) -> None:
        """Add the `facts` that a thread or a worker has found, unless they are known already."""
        known = set(map(hashable, self.learnt)) if facts else ()
        self.learnt += [fact for fact in facts if hashable(fact) not in known]

    def charge(self, tree: Tree, work: float) -> None:
        """Count `work` that was done in a `tree`, and take it from that tree's budget."""
        self.work += work
        tree.progress.work += work
        tree.progress.work_left -= work

    def discard(self, bound: float) -> None:
        """Note that solutions worth up to `bound` will never be looked at."""
        self.discarded = max(self.discarded, bound)

    def drop(self, node: Node, proven: float = math.inf) -> None:
        """Close a `node` unsolved, because its bound or the `proven` one is down at the cutoff."""
        self.discard(min(node.bound, proven))
        self.trees[node.tree].open.close(node)
        self.publish(self.record_of(node, DROPPED))

    def record_of(self, node: Node, outcome: str) -> NodeRecord:
        """Return the record of a `node`, with the figures of its work if it was postponed."""
        place = node.id, node.parent, node.depth, node.branch
        seconds, details = self.postponed.pop(node.id, (0.0, {}))
        return NodeRecord(*place, outcome, node.bound, node.bound, seconds, details, tree=node.tree)

    def publish(self, record: NodeRecord) -> None:
        """Add the state of the whole solve to a node's record, and send it to the observers."""
        record.time, record.global_bound, record.incumbent = self.seconds(), self.bound, self.value
        record.solved_nodes, record.open_nodes = self.solved, self.open_nodes
        record.worker = record.worker or self.worker
        self.tell(record)

    def tell(self, event: Event | TurnRecord, method: str = "observe") -> None:
        """Call the `method` of each observer that has it. Any observer may ask for a stop."""
        for observer in self.observers:
            try:
                if hasattr(observer, method) and getattr(observer, method)(event):
                    self.stop_request = self.stop_request or "observer"
            except BaseException:
                # The others still get the records of the open nodes while the error propagates.
                self.observers = [other for other in self.observers if other is not observer]
                raise

    def snapshot(self) -> Snapshot:
        """Return a copy of the state, from which a later search can go on."""
        trees = self.started_trees
        named = {t.name: (deepcopy(t.progress), t.pseudo_costs.entries()) for t in trees if t.name}
        return Snapshot(
            [replace(node) for tree in trees for node in tree.open],
            self.next_id,
            self.value,
            self.solution,
            self.discarded,
            self.solved,
            self.seconds(),
            self.trees[None].pseudo_costs.entries() if None in self.trees else [],
            list(self.runners_up),
            list(self.learnt),
            dict(self.counts),
            self.work,
            dict(self.memory),
            named or None,
        )
