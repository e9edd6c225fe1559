"""The main loop of branch and bound, on one tree."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple

from bnb.engine import records
from bnb.engine.branching import BranchingRule, Decision, checked_scores, drop
from bnb.engine.nodes import Node, Origin
from bnb.engine.outcome import Outcome, finish
from bnb.engine.problem import Candidate, Evaluation, Problem, State
from bnb.engine.selection import NodeSelection
from bnb.engine.shared import SharedState
from bnb.engine.tree import Tree
from bnb.engine.view import SearchView


class Bounded(NamedTuple, Generic[State]):
    """A `node` with its `evaluation`, the bound that it `inherited`, and when it was `started`."""

    node: Node[State]
    evaluation: Evaluation[State]
    inherited: float
    started: float


class Search(Generic[State]):
    """Branch and bound on one `tree`. The same problem and rules give the same tree."""

    def __init__(
        self,
        problem: Problem[State],
        branching: BranchingRule,
        selection: NodeSelection,
        tree: Tree,
        shared: SharedState,
    ) -> None:
        self.problem, self.branching, self.selection = problem, branching, selection
        self.tree, self.shared = tree, shared
        # `evaluate`, `decision` and `choose` read only this, so that a thread can give them a copy.
        self.view: SearchView = shared
        self.keep_scores = False  # whether records list every candidate

    def run(self, advance: Callable[[], None] | None = None) -> Outcome:
        """Search until the gap closes or a limit is reached. Every node gets one record.

        `advance` replaces `step`, for a caller that has nodes worked on elsewhere.
        """
        reason = None
        try:
            while (reason := self.shared.reason_to_stop()) is None:
                (advance or self.step)()
        except KeyboardInterrupt:
            pass
        finally:  # the open nodes get their records even while an error propagates
            outcome = finish(self.shared, reason or "interrupted")
        return outcome

    def step(self) -> None:
        """Take one node, and drop it, close it or branch on it."""
        if bounded := self.bound_next():
            self.branch(bounded, self.choose(bounded))

    def bound_next(self) -> Bounded[State] | None:
        """Do the first half of a step. Return the node if it needs branching."""
        if (node := self.take()) is None:
            return None
        started = self.shared.seconds()
        return self.settle(node, self.evaluate(node), started)

    def take(self) -> Node[State] | None:
        """Return the next node, which stays open; or drop it, if the cutoff has passed it."""
        node = self.tree.open.take()
        if node.bound > self.shared.cutoff:
            return node
        self.shared.drop(node)
        return None

    def evaluate(self, node: Node[State]) -> Evaluation[State]:
        """Have the problem bound a `node`, within the tree's budget."""
        context = self.view.context(node, self.tree.progress.work_left)
        return self.problem.evaluate(node.state, context)

    def settle(
        self, node: Node[State], evaluation: Evaluation[State], started: float
    ) -> Bounded[State] | None:
        """Close an evaluated `node`, put it back if unfinished, or return it for branching."""
        shared, inherited = self.shared, node.bound
        started -= shared.postponed.pop(node.id, (0.0,))[0]
        self._absorb(node, evaluation)
        if not evaluation.finished and node.bound > shared.cutoff:
            if evaluation.next_work:
                shared.postponed[node.id] = shared.seconds() - started, evaluation.details
            self.tree.add(node)
            return None
        if node.origin:
            self.tree.pseudo_costs.learn(node.origin, drop(inherited, node.bound, shared.cutoff))
        bounded = Bounded(node, evaluation, inherited, started)
        if node.bound > shared.cutoff and evaluation.candidates:
            return bounded
        self._close(bounded, self._prune(node, evaluation))
        return None

    def decision(self, bounded: Bounded[State]) -> Decision:
        """Return what a branching rule is shown of a `bounded` node."""
        node, evaluation = bounded.node, bounded.evaluation

        def probe(candidate: Candidate) -> list[float]:
            context = self.view.context(node, self.tree.progress.work_left, probing=True)
            children = self.problem.split(node.state, candidate)
            found = [self.problem.evaluate(child.state, context) for child in children]
            return [min(node.bound, max(each.bound, each.discarded)) for each in found]

        known = node, evaluation.candidates, self.view.cutoff, self.tree.pseudo_costs
        return Decision(*known, probe, evaluation.features or (lambda: None))

    def choose(self, bounded: Bounded[State]) -> Candidate:
        """Return the candidate of a `bounded` node to which the rule gives the highest score."""
        candidates, details = bounded.evaluation.candidates, bounded.evaluation.details
        started = self.view.seconds()
        scores = checked_scores(self.branching, self.decision(bounded))
        details["branching_seconds"] = self.view.seconds() - started
        if self.keep_scores:
            details["candidates"] = [
                {**candidate._asdict(), "score": score}
                for candidate, score in zip(candidates, scores, strict=True)
            ]
        return candidates[scores.index(max(scores))]

    def branch(self, bounded: Bounded[State], candidate: Candidate) -> None:
        """Do the second half of a step: split a `bounded` node on a `candidate`."""
        tree, node, children = self.tree, bounded.node, []
        branches = self.problem.split(node.state, candidate)
        for side, (branch, distance) in enumerate(zip(branches, candidate.distances, strict=True)):
            origin = Origin(candidate.kind, candidate.item, side, distance)
            place = self.shared.new_id(), node.id, node.depth + 1
            children.append(Node(*place, node.bound, *branch, origin, node.tree))
        follow = getattr(self.selection, "follow", None)
        followed = follow and follow(children, tree.open.best_bound(), self.shared.cutoff)
        for child in children:
            tree.add(child, first=child is followed)
        tree.count_branching()
        self._close(bounded, records.BRANCHED)

    def _absorb(self, node: Node[State], evaluation: Evaluation[State]) -> None:
        """Take over the evaluation's bound, state and counts."""
        self.shared.discard(min(evaluation.discarded, node.bound))
        node.bound = min(node.bound, evaluation.bound)
        self.shared.charge(self.tree, evaluation.work)
        self.tree.progress.next_work = evaluation.next_work
        self.shared.counts.update(evaluation.counts)
        if evaluation.state is not None:
            node.state = evaluation.state

    def _prune(self, node: Node[State], evaluation: Evaluation[State]) -> str:
        """Return the outcome of a node that is not split, and keep its bound as discarded."""
        if node.bound > self.shared.cutoff:
            if evaluation.exact and self.shared.limits.solutions > 1:
                return records.LEAF  # its solution is among those kept
            raise ValueError("a node whose bound is above the cutoff must have candidates")
        self.shared.discard(node.bound)
        if node.bound == -math.inf:
            node.bound = evaluation.discarded  # for its record: all that it could have held
            return records.INFEASIBLE if node.bound == -math.inf else records.PRUNED
        return records.LEAF if evaluation.exact else records.PRUNED

    def _close(self, bounded: Bounded[State], outcome: str) -> None:
        shared, (node, evaluation, inherited, started) = self.shared, bounded
        shared.solved += 1
        self.tree.open.close(node)
        record = shared.record_of(node, outcome)
        record.bound_before, record.details = inherited, evaluation.details
        record.seconds = shared.seconds() - started
        shared.publish(record)
