"""What a node can see of its search and add to it: the best solutions, and what has been learnt."""

import math
from abc import ABC, abstractmethod
from bisect import insort
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.problem import Context


class _Unhashable:
    """All of these hash alike, so that a set compares them one by one."""

    def __init__(self, solution: Any) -> None:
        self.solution = solution

    def __hash__(self) -> int:
        return 0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Unhashable) and bool(self.solution == other.solution)


def hashable(solution: Any) -> Any:
    """Return the `solution` or fact in a form that can go into a set."""
    try:
        hash(solution)
    except TypeError:
        return _Unhashable(solution)
    return solution


class SearchView(ABC):
    """The best solutions and the learnt facts. `SharedState` has the true ones, a thread a copy."""

    def __init__(
        self,
        limits: Limits,
        solutions: Iterable[tuple[float, Any]],
        learnt: Iterable[Any],
        memory: Mapping[str, float],
        work: float,
    ) -> None:
        self.limits, self.learnt, self.memory, self.work = limits, list(learnt), dict(memory), work
        (self.value, self.solution), *self.runners_up = solutions  # best first
        self.cutoff = limits.cutoff(self.to_beat)
        self._kept = {hashable(each) for _, each in self.runners_up}
        if limits.solutions > 1 and self.value > -math.inf:
            self._kept.add(hashable(self.solution))

    @abstractmethod
    def offer(self, value: float, solution: Any, source: str, node: int | None = None) -> bool:
        """Keep a solution if it is among the best. Return whether it is the new incumbent."""

    @abstractmethod
    def seconds(self) -> float: ...

    @abstractmethod
    def seconds_left(self) -> float: ...

    @abstractmethod
    def should_stop(self) -> bool:
        """Return whether to break off, even within a node."""

    @property
    def to_beat(self) -> float:
        """The value of the last solution that is wanted."""
        if len(self.runners_up) < self.limits.solutions - 1:
            return -math.inf
        return self.runners_up[-1][0] if self.runners_up else self.value

    @property
    def solutions(self) -> list[tuple[float, Any]]:
        return [(self.value, self.solution), *self.runners_up] if self.value > -math.inf else []

    def remember(self, key: str, change: Callable[[float], float]) -> None:
        """Replace `memory[key]` by what `change` makes of it. A missing value counts as inf."""
        self.memory[key] = change(self.memory.get(key, math.inf))

    def announce(self, work: float) -> None:  # noqa: B027 (only threads care)
        """Note that about this much `work` comes next, so that other answers may go first."""

    def context(self, node: Node, work_left: float, probing: bool = False) -> Context:
        """Return what the problem may know while it bounds a `node`, or probes a child of it."""
        return Context(
            node.depth + probing,
            node.bound,
            lambda: self.cutoff,
            lambda value, found, source: not probing and self.offer(value, found, source, node.id),
            self.should_stop,
            self.seconds_left,
            probing,
            node.id,
            lambda: self.to_beat,
            self.learnt,
            lambda: self.solutions,
            self.memory,
            self.remember,
            work_left,
            self.work,
            self.announce,
        )

    def _keep(self, value: float, solution: Any) -> bool:
        """Store a solution that is among the best. Return whether it is the new incumbent."""
        if not value > self.to_beat:
            return False
        is_best = value > self.value
        if self.limits.solutions > 1 and not self._rank(value, solution):
            return False
        if is_best:
            self.value, self.solution = value, solution
        self.cutoff = self.limits.cutoff(self.to_beat)
        return is_best

    def _rank(self, value: float, solution: Any) -> bool:
        """Make room for a solution among the runners-up. False if it is kept already."""
        if (key := hashable(solution)) in self._kept:
            return False
        self._kept.add(key)
        if value <= self.value:
            insort(self.runners_up, (value, solution), key=lambda each: -each[0])
        elif self.value > -math.inf:
            self.runners_up.insert(0, (self.value, self.solution))
        if len(self.runners_up) == self.limits.solutions:
            self._kept.discard(hashable(self.runners_up.pop()[1]))
        return True
