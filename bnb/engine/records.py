"""What the search tells its observers."""

from dataclasses import dataclass, field
from typing import Any, Protocol

# How a node ended.
BRANCHED = "branched"
PRUNED = "pruned"  # its bound fell to the cutoff
INFEASIBLE = "infeasible"  # it holds no solution
LEAF = "leaf"  # it was solved exactly
DROPPED = "dropped"  # the cutoff passed its inherited bound before its turn came, or its race ended
OPEN = "open"  # the search stopped first

COORDINATOR = "coordinator"  # the worker of a node that was not handed out


@dataclass(slots=True)
class NodeRecord:
    """The one record of a node.

    Args:
        id, parent, depth, branch: as in `Node`.
        outcome: branched, pruned, infeasible, leaf, dropped or open.
        bound_before, bound_after: inherited and final.
        seconds, details, worker: its time, whatever the problem had to say, and who solved it.
        time, global_bound, incumbent, solved_nodes, open_nodes: of the whole search, once this node
            has ended.
        tree: in a race, the entrant whose node it is.
    """

    id: int
    parent: int | None
    depth: int
    branch: str | None
    outcome: str
    bound_before: float
    bound_after: float
    seconds: float = 0.0
    details: dict[str, Any] = field(default_factory=dict)
    worker: str | None = None
    time: float = 0.0
    global_bound: float = 0.0
    incumbent: float = 0.0
    solved_nodes: int = 0
    open_nodes: int = 0
    tree: str | None = None


@dataclass(slots=True)
class IncumbentRecord:
    """A new best solution.

    Args:
        value, solution: what was found.
        source, node: the heuristic or step that found it, and the node's number.
        time, global_bound: of the search at that moment.
    """

    value: float
    solution: Any
    source: str
    node: int | None
    time: float
    global_bound: float


@dataclass(slots=True)
class TurnRecord:
    """The start of a turn in a race.

    Args:
        tree, leader: the entrant whose turn it is, and the one with the best forecast.
        bounds, work: of each that has started, its own tree's bound and its counted work so far.
        time: of the search at that moment.
    """

    tree: str
    leader: str
    bounds: dict[str, float]
    work: dict[str, float]
    time: float


Event = NodeRecord | IncumbentRecord


class Observer(Protocol):
    """A plug-in that follows the search.

    It may also have `observe_turn(record)`, which gets the `TurnRecord`s of a race.
    """

    def observe(self, event: Event) -> bool | None:
        """See an `event`: a node's record or an incumbent's. Return True to stop the search."""
