"""A race: several trees over one problem, which take turns. The first to close ends the search.

Each tree covers the whole problem, so the least of their bounds holds. The incumbent, the limits
and the observers are the search's own. Turns go by counted work, so that a race repeats.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import partial, reduce
from itertools import chain
from typing import Any, NamedTuple, Protocol

from bnb.engine import tuning
from bnb.engine.forecast import TreeProgress, shares
from bnb.engine.nodes import Node, OpenNodes
from bnb.engine.pseudo_costs import Entry, PseudoCosts
from bnb.engine.records import NodeRecord, TurnRecord


class Course(Protocol):
    """What a race needs to know of a problem. Its evaluations must count their `work`.

    It has the `entrants`' names and the least `turn_work`. The search starts with the first one.
    """

    entrants: Sequence[str]
    turn_work: float

    def common(self, states: Sequence[Any]) -> Any:
        """What holds in all of one tree's `states`, and so may be assumed in the other trees."""

    def both(self, first: Any, second: Any) -> Any:
        """What the `first` and the `second` of those come to together: what is shared."""

    def within(self, state: Any, shared: Any) -> Any:
        """The part of a `state` in which what is `shared` holds. None if there is none."""

    def size(self, shared: Any) -> float:
        """How much is left to decide beside what is `shared`."""

    def root(self, entrant: str, shared: Any) -> Any:
        """The state from which an `entrant` starts, given what is `shared`."""

    def wait(self, entrant: str, shared: Any, memory: Mapping[str, float]) -> float:
        """The race's work at which an `entrant` starts, by what is `shared` and the `memory`."""


@dataclass(frozen=True)
class RaceState:
    """What a snapshot keeps of a race, beside the nodes."""

    forms: Mapping[str, TreeProgress]
    pseudo_costs: Sequence[tuple[str, Sequence[Entry]]]  # in the order that their trees started
    running: str
    work_left: float
    proven: float


class Entrant(NamedTuple):
    open: OpenNodes
    pseudo_costs: PseudoCosts


class Race:
    """The open nodes of all trees. It stands in for `OpenNodes`."""

    def __init__(
        self, course: Course, priority: Callable[[Node], Any], start: RaceState | None
    ) -> None:
        self._course, self._priority = course, priority
        first = course.entrants[0]
        start = start or RaceState(
            {first: TreeProgress(share=1.0)}, [], first, course.turn_work, math.inf
        )
        self._forms = {
            name: deepcopy(start.forms.get(name, TreeProgress())) for name in course.entrants
        }
        self._started = {
            name: Entrant(OpenNodes(priority), PseudoCosts(costs))
            for name, costs in start.pseudo_costs
        }
        self._running, self.work_left, self._proven = start.running, start.work_left, start.proven
        self._promised = dict.fromkeys(course.entrants, 0.0)  # work that threads have in hand
        self.winner: str | None = None

    def __len__(self) -> int:
        return sum(len(each.open) for each in self._started.values())

    def __iter__(self) -> Iterator[Node]:
        return chain(*(each.open for each in self._started.values()))

    @property
    def waiting(self) -> int:
        return sum(each.open.waiting for each in self._started.values())

    @property
    def leader(self) -> str:
        return max(self._forms, key=lambda name: (self._forms[name].share, name == self._running))

    @property
    def leader_can_run(self) -> bool:
        return self.leader in self._started and self._started[self.leader].open.waiting > 0

    @property
    def is_turn_over(self) -> bool:
        running = self._started.get(self._running)
        return self.work_left <= 0 or running is None or not running.open.waiting

    def entrant_of(self, node: Node) -> Entrant:
        return self._started[self._name_of(node)]

    def add(self, node: Node, first: bool = False) -> None:
        """A new tree counts only once it has a node: an empty one would pass for closed."""
        name = self._name_of(node)
        entrant = self._started.get(name) or Entrant(OpenNodes(self._priority), PseudoCosts())
        entrant.open.add(node, first)
        self._started[name] = entrant

    def take(self) -> Node:
        return self._started[self._running].open.take()

    def close(self, node: Node) -> None:
        self.entrant_of(node).open.close(node)

    def count_branching(self, node: Node | NodeRecord) -> None:
        self._forms[self._name_of(node)].count_branching()

    def best_bound(self) -> float:
        # A tree that starts again forgets its bound, so the least so far is kept.
        self._proven = min(self._proven, min(self._bounds().values(), default=-math.inf))
        return self._proven

    def charge(self, node: Node, work: float, next_work: float) -> None:
        form = self._forms[self._name_of(node)]
        form.work, form.next_work = form.work + work, next_work
        self._spend(node, work)
        if next_work or node.depth == 0:  # after a root it is known how long the others should wait
            self.work_left = 0.0

    def promise(self, node: Node, work: float) -> None:
        """Count the work that a node is expected to take, until as much is taken back."""
        self._promised[self._name_of(node)] += work
        self._spend(node, work)

    def _spend(self, node: Node, work: float) -> None:
        if self._name_of(node) == self._running:
            self.work_left -= work

    def next_turn(
        self, cutoff: float, memory: Mapping[str, float], new_id: Callable[[], int]
    ) -> float:
        """Pick who runs next, and give it the others' findings. Returns a bound on what that loses.

        Every tree must still have a node above the `cutoff`.
        """
        discarded, common = -math.inf, {}
        for name, entrant in self._started.items():
            states = [node.state for node in entrant.open if node.bound > cutoff]
            discarded = max([discarded, *(n.bound for n in entrant.open if n.bound <= cutoff)])
            common[name] = self._course.common(states)
            self._forms[name].note(entrant.open.best_bound(), len(states))
        started = {name: form for name, form in self._forms.items() if name in self._started}
        for name, share in shares(started, cutoff).items():
            started[name].share = share
        self._begin_turn(common, memory, new_id)
        return discarded

    def _begin_turn(
        self, common: Mapping[str, Any], memory: Mapping[str, float], new_id: Callable[[], int]
    ) -> None:
        """An entrant that has waited long enough starts. Else the one that is owed most goes on."""
        course, total = self._course, sum(form.work for form in self._forms.values())
        shared = reduce(course.both, common.values())
        size, own_sizes = course.size(shared), {n: course.size(e) for n, e in common.items()}
        would_start = (n for n in self._forms if self._needs_a_root(n, size, own_sizes.get(n)))
        is_closing = self._forms[self.leader].work_to_close() <= tuning.CLOSING_SOON * total
        waited = total / tuning.LONGER_WAIT if is_closing else total
        if due := [name for name in would_start if course.wait(name, shared, memory) <= waited]:
            name, share = due[0], 1.0
            self._start(name, shared, new_id())
        else:
            can_run = (name for name, each in self._started.items() if each.open.waiting)
            name = min(can_run, key=partial(self._due, total))
            share = self._forms[name].share
            if size < own_sizes[name]:
                self._narrow(name, shared)
        turn = max(course.turn_work, tuning.TURN_SHARE * total * share)
        self._running, self.work_left = name, max(turn, self._forms[name].next_work)

    def turn(self, time: float) -> TurnRecord:
        work = {name: self._forms[name].work for name in self._started}
        return TurnRecord(self._running, self.leader, self._bounds(), work, time)

    def name_the_winner(self) -> None:
        bounds = self._bounds()
        known = (name for name in bounds if bounds[name] < math.inf)
        self.winner = min(known, key=bounds.__getitem__, default=None)

    def standings(self) -> RaceState:
        costs = [(name, each.pseudo_costs.entries()) for name, each in self._started.items()]
        turn = self._running, self.work_left
        return RaceState(deepcopy(self._forms), costs, *turn, self.best_bound())

    def _bounds(self) -> dict[str, float]:
        return {name: each.open.best_bound() for name, each in self._started.items()}

    def _name_of(self, node: Node | NodeRecord) -> str:
        return node.tree or self._course.entrants[0]

    def _due(self, total: float, name: str) -> tuple[bool, float]:
        """Whether its next node is too large a stake, and the total work that would pay for it."""
        form = self._forms[name]
        owed = form.work + self._promised[name] + tuning.OWED_SHARE * form.next_work
        doubt = min(tuning.DOUBT * (1 - form.share), 1.0)
        return doubt * form.next_work > total, owed / form.share

    def _needs_a_root(self, name: str, size: float, own_size: float | None) -> bool:
        """If it has had none, or the others have left its tree so little that it starts again."""
        if own_size is None:
            return True
        is_small = size <= tuning.RESTART_SHARE * own_size and size < own_size
        return is_small and name != self.leader and self._forms[name].branched > 0

    def _start(self, name: str, shared: Any, number: int) -> None:
        """The new root is in place before the old nodes lose their bounds."""
        root = Node(number, None, 0, math.inf, self._course.root(name, shared), tree=name)
        self.add(root, first=True)
        for node in self._started[name].open:
            if node is not root:
                node.bound = -math.inf
        self._forms[name] = TreeProgress(self._forms[name].work, share=self._forms[name].share)

    def _narrow(self, name: str, shared: Any) -> None:
        """A node with nothing left in it is dropped when it is taken."""
        for node in self._started[name].open:
            if (state := self._course.within(node.state, shared)) is None:
                node.bound = -math.inf
            else:
                node.state = state
