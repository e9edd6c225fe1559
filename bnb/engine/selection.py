"""Node selection: which open node to work on next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from bnb.engine.nodes import Node


class NodeSelection(Protocol):
    """The open node with the lowest priority goes first; ties go to the oldest.

    A rule may also have `follow(children, best_bound, cutoff)`, which returns a child of the
    node just split to go on with at once, or None.
    """

    def priority(self, node: Node) -> Any:
        """The key of an open `node`; the lowest goes first."""


def _distance(node: Node) -> float:
    return node.origin.distance if node.origin else 0.0


class BestBound(NodeSelection):
    """The highest bound first, which needs the fewest nodes to prove an optimum."""

    def priority(self, node: Node) -> Any:
        return -node.bound, -node.depth


class DepthFirst(NodeSelection):
    """The deepest node first, and of siblings the one nearer the relaxation's point."""

    def priority(self, node: Node) -> Any:
        return -node.depth, _distance(node)


@dataclass(frozen=True)
class Plunging(BestBound):
    """Best bound, but dives into the nearer child while that is in the top `share` of the gap."""

    share: float = 0.5

    def follow(self, children: Sequence[Node], best_bound: float, cutoff: float) -> Node | None:
        """The one of the `children` to take at once, or None, given `best_bound` and `cutoff`."""
        child = min(children, key=_distance)
        return None if best_bound - child.bound > self.share * (best_bound - cutoff) else child


SELECTIONS: dict[str, NodeSelection] = {
    "best-bound": BestBound(),
    "depth-first": DepthFirst(),
    "plunge": Plunging(),
}
