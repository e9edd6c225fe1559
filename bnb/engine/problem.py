"""What the engine needs from a problem: a root, a way to bound a node, and a way to split it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

State = TypeVar("State")  # what a node keeps of its part of the problem


class Candidate(NamedTuple):
    """A possible split of a node. Pseudo-costs are kept by `kind` and `item`."""

    kind: str
    item: int
    value: float = 0.5  # where the relaxation's point lies
    distances: tuple[float, ...] = (0.5, 0.5)  # how far each child moves that point
    fractionality: float = 0.5
    features: Mapping[str, float] = {}


class Branch(NamedTuple, Generic[State]):
    """One child of a split. Together the children must cover their parent; they may overlap."""

    state: State
    label: str


@dataclass(slots=True)
class Evaluation(Generic[State]):
    """What bounding a node found.

    No solution left in `state` is worth more than `bound`, and none that the evaluation removed
    from the node is worth more than `discarded`. A bound above the cutoff needs candidates.
    """

    bound: float
    state: State | None = None
    candidates: Sequence[Candidate] = ()
    discarded: float = -math.inf
    exact: bool = False  # the node's best solution was offered, and is worth `bound`
    finished: bool = True  # False if a limit cut it short, so that the node stays open
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(slots=True)
class Context:
    """What a problem may know of the search while it bounds a node."""

    depth: int
    bound: float  # inherited from the parent
    cutoff: Callable[[], float]  # solutions worth no more than this are of no interest
    offer: Callable[[float, Any, str], bool]  # value, solution, source: is it the new incumbent?
    should_stop: Callable[[], bool]
    seconds_left: Callable[[], float]
    probing: bool = False  # a branching rule wants an estimate; offers are ignored


class Problem(Protocol[State]):
    """A maximisation problem. States are never changed in place, so nodes can share their parts."""

    def root(self) -> State: ...

    def evaluate(self, state: State, context: Context) -> Evaluation[State]: ...

    def split(self, state: State, candidate: Candidate) -> Sequence[Branch[State]]: ...
