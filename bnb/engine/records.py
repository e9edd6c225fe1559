"""What the search tells its observers."""

from dataclasses import dataclass, field
from typing import Any, Protocol

# How a node ended.
BRANCHED = "branched"
PRUNED = "pruned"  # its bound fell to the cutoff
INFEASIBLE = "infeasible"  # it holds no solution
LEAF = "leaf"  # it was solved exactly
DROPPED = "dropped"  # the cutoff passed its inherited bound before its turn came
OPEN = "open"  # the search stopped first


@dataclass(slots=True)
class NodeRecord:
    """The one record of a node. `details` is whatever the problem had to say."""

    id: int
    parent: int | None
    depth: int
    branch: str | None
    outcome: str
    bound_before: float
    bound_after: float
    seconds: float = 0.0  # spent on this node
    details: dict[str, Any] = field(default_factory=dict)
    worker: str | None = None
    # The whole search, once this node has ended:
    time: float = 0.0
    global_bound: float = 0.0
    incumbent: float = 0.0
    solved_nodes: int = 0
    open_nodes: int = 0


@dataclass(slots=True)
class IncumbentRecord:
    value: float
    solution: Any
    source: str
    node: int | None
    time: float
    global_bound: float


Event = NodeRecord | IncumbentRecord


class Observer(Protocol):
    def observe(self, event: Event) -> bool | None:
        """Return True to stop the search."""
