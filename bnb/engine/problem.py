"""What the engine needs from a problem: a root, a way to bound a node, and a way to split it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

State = TypeVar("State")  # what a node keeps of its part of the problem


class Candidate(NamedTuple):
    """A possible split of a node.

    Args:
        kind, item: what is split. Pseudo-costs are kept by them.
        value, fractionality: where the relaxation's point lies, and how far from a whole number.
        distances: how far each child moves that point.
        features: further numbers by name, for branching rules.
    """

    kind: str
    item: int
    value: float = 0.5
    distances: tuple[float, ...] = (0.5, 0.5)
    fractionality: float = 0.5
    features: Mapping[str, float] = {}


class Branch(NamedTuple, Generic[State]):
    """One child of a split, with its `state` and a `label`. Children cover their parent."""

    state: State
    label: str


@dataclass(slots=True)
class Evaluation(Generic[State]):
    """What bounding a node found.

    Args:
        bound, state: no solution left in the state is worth more. None keeps the node's state.
        candidates: the possible splits. A bound above the cutoff needs some.
        discarded: no solution that the evaluation removed is worth more.
        exact: the node's best solution was offered, and is worth `bound`. Where several
            solutions are wanted, it must be the only one that is above the cutoff.
        finished: False if a limit cut it short, so that the node stays open.
        details: figures for the node's record.
        features: computes what `Decision.features` gives.
        counts: what to add to the search's totals, by name.
        work: what the evaluation cost, in any unit that is counted and not timed.
        next_work: if the node is unfinished for lack of `Context.work_left`, the budget that it
            needs to go on.
    """

    bound: float
    state: State | None = None
    candidates: Sequence[Candidate] = ()
    discarded: float = -math.inf
    exact: bool = False
    finished: bool = True
    details: dict[str, Any] = field(default_factory=dict)
    features: Callable[[], Any] | None = None
    counts: Mapping[str, int] = field(default_factory=dict)
    work: float = 1.0
    next_work: float = 0.0


@dataclass(slots=True)
class Context:
    """What a problem may know of the search while it bounds a node.

    Args:
        depth, bound, node: the node's depth, the bound that it inherits, and its number.
        cutoff: solutions worth no more than `cutoff()` are of no interest.
        offer: takes a value, a solution and its source, and says if it is the new incumbent.
        should_stop, seconds_left: for breaking off long work.
        probing: a branching rule wants an estimate, and offers are ignored.
        to_beat, kept: an offer is kept only if it is worth more than `to_beat()`. `kept()` gives
            the values and solutions that are kept so far.
        learnt: facts that hold in the whole tree. What is appended reaches snapshots and workers.
        memory, remember: numbers by name that steer later nodes, and reach snapshots and workers
            too. `remember` takes a name, and a function from the old number (or inf) to the new.
        work_left: the work that this node's tree may still do. It is finite only in a race.
        work_so_far: the work of all nodes until now.
        announce: takes about how much long work comes next, so that other threads need not wait.
    """

    depth: int
    bound: float
    cutoff: Callable[[], float]
    offer: Callable[[float, Any, str], bool]
    should_stop: Callable[[], bool]
    seconds_left: Callable[[], float]
    probing: bool = False
    node: int | None = None
    to_beat: Callable[[], float] = lambda: -math.inf
    learnt: list[Any] = field(default_factory=list)
    kept: Callable[[], Sequence[tuple[float, Any]]] = tuple
    memory: Mapping[str, float] = field(default_factory=dict)
    remember: Callable[[str, Callable[[float], float]], None] = lambda key, change: None
    work_left: float = math.inf
    work_so_far: float = math.inf
    announce: Callable[[float], None] = lambda work: None


class Problem(Protocol[State]):
    """A maximisation problem. States are never changed in place, so nodes can share their parts."""

    def root(self) -> State:
        """The state of the whole problem."""

    def evaluate(self, state: State, context: Context) -> Evaluation[State]:
        """Bound the node with this `state`, and offer solutions through the `context`."""

    def split(self, state: State, candidate: Candidate) -> Sequence[Branch[State]]:
        """The children of `state`, one for each of the distances of `candidate`."""
