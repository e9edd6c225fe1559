"""A thread's own view of the search. What it reads cannot depend on how fast the others are."""

import math
from collections.abc import Callable
from copy import copy
from functools import partial
from threading import Event
from typing import Any

from bnb.engine.nodes import Node
from bnb.engine.pseudo_costs import PseudoCosts
from bnb.engine.tree import Tree
from bnb.engine.view import SearchView


class ThreadView(SearchView):
    """The tree's books as they were when a node was handed out, and the changes since."""

    def __init__(self, tree: Tree, node: Node, is_over: Event) -> None:
        self._tree, self._is_over, self._work_left = tree, is_over, tree.work_left()
        self._known_to_beat, self._known_solutions = tree.to_beat, tree.solutions
        self._tree_costs = costs = tree.pseudo_costs_for(node)
        self._known_costs, self._costs = copy(costs), copy(costs)
        self.announced, self.has_news = 0.0, Event()
        self._changes: list[Callable[[], Any]] = []
        # It ranks only its own solutions: a copy of the tree's many would cost more than the node.
        super().__init__(tree.limits, [(-math.inf, None)], tree.learnt, tree.memory, tree.work)

    def write_back(self) -> None:
        """After this, the tree's cutoff is no lower than the draft's."""
        for change in self._changes:
            change()
        self._tree_costs.merge(self._costs.entries(since=self._known_costs))

    def offer(self, value: float, solution: Any, source: str, node: int | None = None) -> bool:
        if value > self.to_beat:
            self._changes.append(partial(self._tree.offer, value, solution, source, node))
        is_best = self._keep(value, solution)
        return is_best and all(value > known for known, _ in self._known_solutions[:1])

    def remember(self, key: str, change: Callable[[float], float]) -> None:
        self._changes.append(partial(self._tree.remember, key, change))
        super().remember(key, change)

    def announce(self, work: float) -> None:
        self.announced += work
        self.has_news.set()

    @property
    def to_beat(self) -> float:
        return max(self._known_to_beat, super().to_beat)

    @property
    def solutions(self) -> list[tuple[float, Any]]:
        return sorted(self._known_solutions + super().solutions, key=lambda each: -each[0])

    def pseudo_costs_for(self, node: Node) -> PseudoCosts:
        return self._costs

    def seconds(self) -> float:
        return self._tree.seconds()

    def seconds_left(self) -> float:
        return self._tree.seconds_left()

    def should_stop(self) -> bool:
        return self._is_over.is_set() or self._tree.should_stop()

    def work_left(self) -> float:
        return self._work_left
