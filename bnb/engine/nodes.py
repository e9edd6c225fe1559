"""Nodes, and the set of those that are open."""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from bnb.engine.problem import State


class Origin(NamedTuple):
    """What pseudo-costs learn from: a candidate's `kind` and `item`, and a child's `side` and
    `distance`.
    """

    kind: str
    item: int
    side: int
    distance: float


@dataclass(slots=True)
class Node(Generic[State]):
    """A part of the problem.

    Args:
        id, parent, depth: its place in the tree.
        bound, state: no solution in the problem's state is worth more than the bound.
        branch, origin: the label of the branch that made it, and where that came from.
        tree: in a race, the entrant whose tree it is in.
    """

    id: int
    parent: int | None
    depth: int
    bound: float
    state: State
    branch: str | None = None
    origin: Origin | None = None
    tree: str | None = None


class OpenNodes:
    """A node is open from `add` to `close`. It counts towards the bound while it is worked on."""

    def __init__(self, priority: Callable[[Node], Any]) -> None:
        self._priority = priority
        self._open: dict[int, Node] = {}
        self._waiting: list[tuple[Any, int]] = []
        self._bounds: list[tuple[float, int]] = []
        self._next: Node | None = None

    def __len__(self) -> int:
        return len(self._open)

    def __iter__(self) -> Iterator[Node]:
        return iter(list(self._open.values()))

    @property
    def waiting(self) -> int:
        """How many are not being worked on."""
        return len(self._waiting) + (self._next is not None)

    def add(self, node: Node, first: bool = False) -> None:
        """Open a node, or put back one that was taken. With `first`, it is taken next."""
        self._open[node.id] = node
        heapq.heappush(self._bounds, (-node.bound, node.id))
        if first and self._next is None:
            self._next = node
        else:
            heapq.heappush(self._waiting, (self._priority(node), node.id))

    def take(self) -> Node:
        node, self._next = self._next, None
        return node or self._open[heapq.heappop(self._waiting)[1]]

    def close(self, node: Node) -> None:
        del self._open[node.id]
        if len(self._bounds) > 2 * len(self._open) + 1000:
            self._bounds = sorted((-other.bound, other.id) for other in self._open.values())

    def best_bound(self) -> float:
        while self._bounds:
            negated, number = self._bounds[0]
            node = self._open.get(number)
            if node is not None and node.bound >= -negated:
                return node.bound
            if node is None:
                heapq.heappop(self._bounds)
            else:  # in one step, so that an interrupt cannot lose the node
                heapq.heapreplace(self._bounds, (-node.bound, number))
        return -math.inf
