"""How a search ends: the records of the nodes that are still open, and the outcome."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bnb.engine.records import OPEN
from bnb.engine.shared import SharedState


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


def finish(shared: SharedState, reason: str) -> Outcome:
    """Give every open node its record, and return the outcome of a search that has stopped."""
    proven, trees = shared.open_bound, shared.started_trees
    winner = next((t.name for t in trees if t.open.best_bound() == proven < math.inf), None)
    for node in [node for tree in trees for node in tree.open]:
        if min(node.bound, proven) <= shared.cutoff:  # once one tree has closed, all nodes go
            shared.drop(node, proven)
    for node in [node for tree in trees for node in tree.open]:
        shared.publish(shared.record_of(node, OPEN))
    found = shared.value > -math.inf
    if shared.open_nodes:
        status = "feasible" if found else "unknown"
    elif shared.discarded <= shared.cutoff:
        status = "optimal" if found else "infeasible"
    else:
        # The search was resumed with a smaller gap than that of the nodes it had thrown away.
        status, reason = "feasible", "tree exhausted"
    best = shared.value, shared.solution, shared.bound
    effort = shared.solved, shared.seconds()
    return Outcome(
        status, reason, *best, *effort, tuple(shared.runners_up), dict(shared.counts), winner
    )
