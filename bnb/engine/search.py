"""The main loop."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple

from bnb.engine import records
from bnb.engine.branching import BranchingRule, Decision, PseudoCost, checked_scores, drop
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node, Origin
from bnb.engine.problem import Candidate, Evaluation, Problem, State
from bnb.engine.race import Course
from bnb.engine.records import NodeRecord, Observer
from bnb.engine.selection import BestBound, NodeSelection
from bnb.engine.tree import Snapshot, Tree
from bnb.engine.view import SearchView


@dataclass(frozen=True)
class Outcome:
    """How a search ended.

    Args:
        status, reason: optimal, feasible, infeasible or unknown; and why it stopped.
        value, solution, runners_up: the best solution, and the next best ones with their values.
        bound: no solution is worth more.
        nodes, seconds: the effort.
        counts: the totals of `Evaluation.counts`.
        winner: of a race, the entrant whose tree closed, or else has the lowest bound.
    """

    status: str
    reason: str
    value: float
    solution: Any
    bound: float
    nodes: int
    seconds: float
    runners_up: Sequence[tuple[float, Any]] = ()
    counts: Mapping[str, int] = field(default_factory=dict)
    winner: str | None = None


class Bounded(NamedTuple, Generic[State]):
    """A `node` with its `evaluation`, the bound that it `inherited`, and when it was `started`."""

    node: Node[State]
    evaluation: Evaluation[State]
    inherited: float
    started: float


class Search(Generic[State]):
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
        self.problem = problem
        self.branching = branching or PseudoCost()
        self.selection = selection or BestBound()
        # The seconds and details so far of nodes that wait for another turn.
        self._begun: dict[int, tuple[float, dict[str, Any]]] = {}
        self._worker: str | None = None  # who has solved the node at hand
        self.keep_scores = False  # whether records list every candidate
        start = start or Snapshot([Node(0, None, 0, math.inf, problem.root())])
        self.tree = Tree(start, self.selection, limits or Limits(), observers, clock, course)

    def run(self, advance: Callable[[], None] | None = None) -> Outcome:
        """Search until the gap closes or a limit is reached. Every node gets one record.

        `advance` replaces `step`, for a caller that has nodes worked on elsewhere.
        """
        reason = None
        try:
            while (reason := self._reason_to_stop()) is None:
                (advance or self.step)()
        except KeyboardInterrupt:
            reason = "interrupted"
        finally:
            self._record_unsolved_nodes()
        return self._outcome(reason)

    def step(self) -> None:
        """Take one node, and drop it, close it or branch on it."""
        if bounded := self.bound_next():
            self.branch(bounded, self._choose(bounded, self.tree))

    def bound_next(self) -> Bounded[State] | None:
        """The first half of a step. Returns the node if it needs branching."""
        if (node := self._take()) is None:
            return None
        started = self.tree.seconds()
        return self._settle(
            node, self.problem.evaluate(node.state, self.tree.context(node)), started
        )

    def decision(self, bounded: Bounded[State]) -> Decision:
        """What a rule is shown of a `bounded` node."""
        return self._decision(bounded, self.tree)

    def branch(self, bounded: Bounded[State], candidate: Candidate) -> None:
        """The second half of a step: split a `bounded` node on a `candidate`."""
        tree, node, children = self.tree, bounded.node, []
        branches = self.problem.split(node.state, candidate)
        for side, (branch, distance) in enumerate(zip(branches, candidate.distances, strict=True)):
            origin = Origin(candidate.kind, candidate.item, side, distance)
            place = tree.new_id(), node.id, node.depth + 1
            children.append(Node(*place, node.bound, *branch, origin, node.tree))
        follow = getattr(self.selection, "follow", None)
        followed = follow and follow(children, tree.open_beside(node).best_bound(), tree.cutoff)
        for child in children:
            tree.open.add(child, first=child is followed)
        self._close(bounded, records.BRANCHED)

    def _reason_to_stop(self) -> str | None:
        return self.tree.reason_to_stop()

    def _take(self) -> Node[State] | None:
        """The next node, unless the cutoff has passed it."""
        node = self.tree.take()
        if node.bound > self.tree.cutoff:
            return node
        self._drop(node)
        return None

    def _settle(
        self, node: Node[State], evaluation: Evaluation[State], started: float
    ) -> Bounded[State] | None:
        """Close the node or put it back, unless it needs branching."""
        tree, inherited = self.tree, node.bound
        started -= self._begun.pop(node.id, (0.0,))[0]
        self._absorb(node, evaluation)
        if not evaluation.finished and node.bound > tree.cutoff:
            if evaluation.next_work:
                self._begun[node.id] = tree.seconds() - started, evaluation.details
            tree.open.add(node)
            return None
        self._learn(node, inherited)
        bounded = Bounded(node, evaluation, inherited, started)
        if node.bound > tree.cutoff and evaluation.candidates:
            return bounded
        self._close(bounded, self._prune(node, evaluation))
        return None

    def _decision(self, bounded: Bounded[State], books: SearchView) -> Decision:
        node, evaluation = bounded.node, bounded.evaluation

        def probe(candidate: Candidate) -> list[float]:
            context = books.context(node, probing=True)
            children = self.problem.split(node.state, candidate)
            found = [self.problem.evaluate(child.state, context) for child in children]
            return [min(node.bound, max(each.bound, each.discarded)) for each in found]

        known = node, evaluation.candidates, books.cutoff, books.pseudo_costs_for(node)
        return Decision(*known, probe, evaluation.features or (lambda: None))

    def _close(self, bounded: Bounded[State], outcome: str) -> None:
        tree, (node, evaluation, inherited, started) = self.tree, bounded
        tree.solved += 1
        tree.open.close(node)
        record = _record(node, outcome, inherited, tree.seconds() - started, evaluation.details)
        record.worker = self._worker
        tree.publish(record)

    def _absorb(self, node: Node[State], evaluation: Evaluation[State]) -> None:
        self.tree.discard(min(evaluation.discarded, node.bound))
        node.bound = min(node.bound, evaluation.bound)
        self.tree.charge(node, evaluation.work, evaluation.next_work)
        if evaluation.counts:
            self.tree.counts.update(evaluation.counts)
        if evaluation.state is not None:
            node.state = evaluation.state

    def _learn(self, node: Node[State], inherited: float) -> None:
        if node.origin:
            fall = drop(inherited, node.bound, self.tree.cutoff)
            self.tree.pseudo_costs_for(node).learn(node.origin, fall)

    def _choose(self, bounded: Bounded[State], books: SearchView) -> Candidate:
        candidates, details = bounded.evaluation.candidates, bounded.evaluation.details
        started = books.seconds()
        scores = checked_scores(self.branching, self._decision(bounded, books))
        details["branching_seconds"] = books.seconds() - started
        if self.keep_scores:
            details["candidates"] = [
                {**candidate._asdict(), "score": score}
                for candidate, score in zip(candidates, scores, strict=True)
            ]
        return candidates[scores.index(max(scores))]

    def _prune(self, node: Node[State], evaluation: Evaluation[State]) -> str:
        if node.bound > self.tree.cutoff:
            if evaluation.exact and self.tree.limits.solutions > 1:
                return records.LEAF  # its solution is among those kept
            raise ValueError("a node whose bound is above the cutoff must have candidates")
        self.tree.discard(node.bound)
        if node.bound == -math.inf:
            node.bound = evaluation.discarded  # for its record: all that it could have held
            return records.INFEASIBLE if node.bound == -math.inf else records.PRUNED
        return records.LEAF if evaluation.exact else records.PRUNED

    def _drop(self, node: Node[State], proven: float = math.inf) -> None:
        self.tree.discard(min(node.bound, proven))
        self.tree.open.close(node)
        self._publish_unsolved(node, records.DROPPED)

    def _publish_unsolved(self, node: Node[State], outcome: str) -> None:
        self.tree.publish(_record(node, outcome, node.bound, *self._begun.pop(node.id, ())))

    def _record_unsolved_nodes(self) -> None:
        proven = self.tree.open.best_bound()
        if self.tree.race is not None:
            self.tree.race.name_the_winner()
        for node in self.tree.open:
            if min(node.bound, proven) <= self.tree.cutoff:  # so a race's losing trees go too
                self._drop(node, proven)
        for node in self.tree.open:
            self._publish_unsolved(node, records.OPEN)

    def _outcome(self, reason: str) -> Outcome:
        tree, found = self.tree, self.tree.value > -math.inf
        if len(tree.open):
            status = "feasible" if found else "unknown"
        elif tree.discarded <= tree.cutoff:
            status = "optimal" if found else "infeasible"
        else:
            # Resumed with a smaller gap than had been discarded.
            status, reason = "feasible", "tree exhausted"
        return Outcome(
            status,
            reason,
            tree.value,
            tree.solution,
            tree.bound,
            tree.solved,
            tree.seconds(),
            tuple(tree.runners_up),
            dict(tree.counts),
            None if tree.race is None else tree.race.winner,
        )


def _record(
    node: Node[State],
    outcome: str,
    inherited: float,
    seconds: float = 0.0,
    details: dict[str, Any] | None = None,
) -> NodeRecord:
    identity = node.id, node.parent, node.depth, node.branch
    return NodeRecord(
        *identity, outcome, inherited, node.bound, seconds, details or {}, tree=node.tree
    )
