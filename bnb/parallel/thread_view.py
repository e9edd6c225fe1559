"""A thread's own view of the solve. What it reads cannot depend on how fast the others are."""

import math
from collections.abc import Callable
from functools import partial
from threading import Event
from typing import Any

from bnb.engine.shared import SharedState
from bnb.engine.view import SearchView


class ThreadView(SearchView):
    """The shared state as it was when a node was handed out, and the thread's changes since."""

    def __init__(self, shared: SharedState, is_over: Event) -> None:
        self._shared, self._is_over = shared, is_over
        self._known_to_beat, self._known_solutions = shared.to_beat, shared.solutions
        self._known_facts = len(shared.learnt)
        self.announced, self.has_news = 0.0, Event()
        self._changes: list[Callable[[], Any]] = []
        # The view ranks only its own solutions, since copying many would cost more than the node.
        none_yet = [(-math.inf, None)]
        super().__init__(shared.limits, none_yet, shared.learnt, shared.memory, shared.work)

    def write_back(self) -> None:
        """Apply the thread's changes. The shared cutoff is then at least as high as the view's."""
        self._shared.learn(self.learnt[self._known_facts :])
        for change in self._changes:
            change()

    def offer(self, value: float, solution: Any, source: str, node: int | None = None) -> bool:
        if value > self.to_beat:
            self._changes.append(partial(self._shared.offer, value, solution, source, node))
        is_best = self._keep(value, solution)
        return is_best and all(value > known for known, _ in self._known_solutions[:1])

    def remember(self, key: str, change: Callable[[float], float]) -> None:
        self._changes.append(partial(self._shared.remember, key, change))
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

    def seconds(self) -> float:
        return self._shared.seconds()

    def seconds_left(self) -> float:
        return self._shared.seconds_left()

    def should_stop(self) -> bool:
        return self._is_over.is_set() or self._shared.should_stop()
