"""One branch-and-bound tree: its open nodes, its pseudo-costs, and the work that it has done."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from bnb.engine.nodes import Node, OpenNodes
from bnb.engine.pseudo_costs import PseudoCosts


@dataclass
class TreeProgress:
    """What a tree has done so far, and what it may still do. Work is counted, not timed.

    Args:
        work: the total over the tree's nodes.
        work_left: the tree's budget. A step that would overrun it postpones its node.
        next_work: what the node that was postponed last needs to go on, or 0.
        branched, open: how many nodes have been split, and how many were above the cutoff when
            the history was last added to.
        last_turn: the number of the turn in which the tree got its budget.
        history: some earlier values of the work, each with the tree's bound at that time.
    """

    work: float = 0.0
    work_left: float = math.inf
    next_work: float = 0.0
    branched: int = 0
    open: int = 0
    last_turn: int = 0
    history: list[tuple[float, float]] = field(default_factory=list)


class Tree:
    """The open nodes of one search, which between them hold every solution that is still wanted."""

    def __init__(self, name: str | None, priority: Callable[[Node], Any]) -> None:
        self.name = name
        self.open = OpenNodes(priority)
        self.pseudo_costs = PseudoCosts()
        self.progress = TreeProgress()
        # Without this flag, a tree that has yet to get its root would pass for a closed one.
        self.has_started = False

    def add(self, node: Node, first: bool = False) -> None:
        """Open a `node`, or put back one that was taken. With `first`, it is taken next."""
        node.tree = self.name
        self.open.add(node, first)
        self.has_started = True

    def count_branching(self) -> None:
        """Note that a node was split."""
        if self.progress.branched == 0:  # how the root's bound fell says nothing of the tree below
            self.progress.history = []
        self.progress.branched += 1
