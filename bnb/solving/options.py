"""The options of a solve. This module imports nothing heavy, so that `bnb --help` is quick."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from bnb.support.disk import PathLike, finite
from bnb.support.errors import InputError

if TYPE_CHECKING:
    from bnb.engine.records import Observer
    from bnb.engine.selection import NodeSelection
    from bnb.node.steps.bound_tightening import Tightener
    from bnb.node.steps.cuts import CutGenerator

FORMULATION_NAMES = (
    "milp",
    "milp-mc",
    "mendez-diaz",
    "conic",
    "conic-mc",
    "compact",
    "sliced",
    "grouped",
    "conic-rlt",
)
# Bounds of the native solver, which are no mathematical programs.
THRESHOLD, MARGINAL = NATIVE_BOUNDS = "threshold", "marginal"
SOLVER_NAMES = ("clarabel", "ecos", "highs", "native", "gurobi")
BRANCHING_NAMES = ("most-fractional", "pseudo-cost", "strong", "reliability", "cannibalisation")
SELECTION_NAMES = ("best-bound", "depth-first", "plunge")
HEURISTIC_NAMES = ("greedy", "revenue-ordered", "rounding", "local-search", "perturbation")
BOUND_RULE_NAMES = ("lp", "paper", "root")


def check_number(key: str, value: Any, whole: bool = False, least: float = 0) -> None:
    """Refuse anything but None or a number from `least` up."""
    kind = numbers.Integral if whole else numbers.Real
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if value is not None and not (is_number and value >= least):
        wanted = "a whole number" if whole else "a number"
        raise InputError(f"{key}: expected {wanted} of at least {least}, got {value!r}")


def _as_tuple(group: Any, key: str) -> None:
    value = getattr(group, key)
    many = isinstance(value, Iterable) and not isinstance(value, str)
    object.__setattr__(group, key, tuple(value) if many else (value,))


@dataclass(frozen=True)
class Steps:
    """What a node does. Each step can be switched off, to see what it is worth."""

    bounds: str = "lp"  # lp or paper at every node; root: the paper's rule, once
    safe_bound: bool = True  # False trusts the solver's objective, which can be wrong
    fixing: bool = True
    objective_cut: bool = True
    class_branching: bool = True
    dominance: bool = True
    enumeration: bool = True  # of the last few products; only where native picks the formulation
    tighteners: "Sequence[str | Tightener | type]" = ()
    cuts: "Sequence[str | CutGenerator | type]" = ()
    dive: bool = True  # compiled search of subtrees, under the threshold bound and its own rule
    threshold: bool = True  # the threshold and marginal bounds, where no formulation is named
    marginal_fixing: bool = True  # the same, and under those bounds
    working_set: bool = True

    def __post_init__(self) -> None:
        if self.bounds not in BOUND_RULE_NAMES:
            known = ", ".join(BOUND_RULE_NAMES)
            raise InputError(f"bounds: expected one of {known}, got {self.bounds!r}")
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is bool and not isinstance(value, bool):
                raise InputError(f"{field.name}: expected true or false, got {value!r}")
        _as_tuple(self, "tighteners")
        _as_tuple(self, "cuts")


# The switches among the fields of `Steps`, each with the help for its flag --no-NAME.
SWITCHES = {
    "safe_bound": "trust the node solver's objective; 'optimal' is then not a proof",
    "fixing": "do not fix products by their reduced costs",
    "objective_cut": "do not narrow the ranges with the objective cut",
    "class_branching": "branch on products only",
    "dominance": "do not order products that differ only in revenue",
    "enumeration": "do not let the native solver enumerate the last few products",
    "dive": "make every node of the threshold bound one of the engine's, which is slower",
    "threshold": "use only conic bounds where no formulation is named",
    "marginal_fixing": "do not fix products that always add to the revenue, or never do",
    "working_set": "solve each conic relaxation on all of its products",
}


@dataclass(frozen=True)
class Strategy:
    """How the tree is walked."""

    selection: "str | NodeSelection | type" = "best-bound"
    start: Iterable[int | str] | None = None  # a feasible assortment to start from
    # "minimised" measures the gap on Σ γ_i max_j ρ_ij − revenue, as the paper does.
    gap_on: str = "revenue"

    def __post_init__(self) -> None:
        if self.gap_on not in ("revenue", "minimised"):
            raise InputError(f"gap_on: expected revenue or minimised, got {self.gap_on!r}")


@dataclass(frozen=True)
class Recording:
    """What is shown and kept while the search runs."""

    log: bool = False  # progress on standard error
    trace: PathLike | None = None
    trace_candidates: bool = False  # add the relaxed x, and each candidate's score and features
    checkpoint: PathLike | None = None
    checkpoint_interval: float = 60.0  # seconds
    observers: "Sequence[str | Observer | type]" = ()

    def __post_init__(self) -> None:
        for key in ("trace", "checkpoint"):
            if not isinstance(getattr(self, key), str | os.PathLike | None):
                raise InputError(f"{key}: expected a path, got {getattr(self, key)!r}")
        check_number("checkpoint_interval", self.checkpoint_interval)
        _as_tuple(self, "observers")


@dataclass(frozen=True)
class Parallel:
    """Where nodes are worked on: `workers` local processes, or the Dask cluster at `scheduler`."""

    workers: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        check_number("workers", self.workers, whole=True, least=1)
        if self.scheduler is not None and self.workers != 1:
            raise InputError("give workers or scheduler, not both")


@dataclass(frozen=True)
class Options:
    """Everything that decides which tree is searched and when the search stops."""

    formulation: Any
    solver: Any
    branching: Any
    gap: float
    time_limit: float | None
    node_limit: int | None
    heuristics: Any
    selection: Any
    gap_on: str
    steps: Steps

    def __post_init__(self) -> None:
        check_number("gap", self.gap)
        if self.gap is None or self.gap >= 1:
            raise InputError(f"gap: expected a share under 1, such as 0.0001, got {self.gap!r}")
        check_number("time_limit", self.time_limit)
        check_number("node_limit", self.node_limit, whole=True)
        if not isinstance(self.heuristics, bool):
            _as_tuple(self, "heuristics")

    @property
    def has_plug_ins(self) -> bool:
        """Whether a node or the choice of one runs the user's code, branching aside."""
        heuristics = () if isinstance(self.heuristics, bool) else self.heuristics
        is_built_in = self.selection in SELECTION_NAMES and all(
            each in HEURISTIC_NAMES for each in heuristics
        )
        return bool(self.steps.tighteners or self.steps.cuts or not is_built_in)

    @property
    def leaves_the_bound_open(self) -> bool:
        """Plug-ins and rules that name no formulation were written for the conic ones."""
        is_named = self.formulation is not None or self.branching is not None
        return (
            self.solver == "native"
            and not is_named
            and self.steps.threshold
            and not self.has_plug_ins
        )

    def to_json(self) -> dict[str, Any]:
        """Flat, with {"object": its class} in place of a plug-in object."""
        flat = {**vars(self), **vars(self.steps)}
        return {key: _described(value) for key, value in flat.items() if key != "steps"}

    @classmethod
    def from_json(cls, flat: Mapping[str, Any]) -> "Options":
        steps = {field.name: flat[field.name] for field in fields(Steps) if field.name in flat}
        own = {field.name: flat[field.name] for field in fields(cls) if field.name != "steps"}
        return cls(**own, steps=Steps(**steps))


def _described(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_described(each) for each in value]
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else finite(float(value))
    kind = value if isinstance(value, type) else type(value)
    return {"object": f"{kind.__module__}:{kind.__qualname__}"}
