"""The options of a solve. This module imports nothing heavy, so that `bnb --help` is quick."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

from bnb.support.disk import PathLike, finite
from bnb.support.errors import InputError, is_flag, plain_flag, plain_number

if TYPE_CHECKING:
    from bnb.engine.records import Observer
    from bnb.engine.selection import NodeSelection
    from bnb.node.lazy_rows import LazyRule
    from bnb.node.steps.bound_tightening import Tightener
    from bnb.node.steps.cuts import CutGenerator
    from relaxations.separation import Separator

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
SOLVER_NAMES = ("clarabel", "ecos", "highs", "native", "gurobi")
BRANCHING_NAMES = (
    "most-fractional",
    "pseudo-cost",
    "strong",
    "reliability",
    "cannibalisation",
    "marginal-loss",
    "cone-gap",
)
SELECTION_NAMES = ("best-bound", "depth-first", "plunge")
HEURISTIC_NAMES = ("greedy", "revenue-ordered", "rounding", "local-search", "perturbation")
SEPARATOR_NAMES = ("polymatroid",)
BOUND_RULE_NAMES = ("lp", "paper", "root", "static")
# Each is kept, shipped to workers and saved, and until all are found nothing can be pruned.
MOST_SOLUTIONS = 100_000


def _make_plain(group: Any, key: str, optional: bool = False, **limits: Any) -> None:
    if (value := getattr(group, key)) is not None or not optional:
        object.__setattr__(group, key, plain_number(key, value, **limits))


def _as_tuple(group: Any, key: str) -> None:
    value = getattr(group, key)
    many = isinstance(value, Iterable) and not isinstance(value, str)
    object.__setattr__(group, key, tuple(value) if many else (value,))


@dataclass(frozen=True)
class Steps:
    """What a node does. Each step can be switched off, to see what it is worth.

    Args:
        bounds: the conditional McCormick ranges. "lp" and "paper" compute them at every node.
            "root" computes the paper's once, and narrows them by each node's fixed products.
            "static" keeps the root's rows, and only fixes x.
        safe_bound: False trusts the solver's objective, which can be wrong.
        fixing: by reduced costs and by probing.
        objective_cut: narrows the ranges to assortments that can beat the incumbent.
        class_branching: also splits the range of a class's attraction.
        dominance: orders products that differ only in revenue and fixed cost.
        enumeration: of the last few products, under the native solver's own conic bound.
        tighteners, cuts, lazy: plug-ins, each an object, a class or "module:name".
        dive: compiled search of subtrees, under the cheap bounds and native's "conic".
        threshold: the threshold and marginal bounds, where no formulation is named.
        marginal_fixing: of products that always add to the revenue, or never do.
        working_set: solves conic relaxations on few products, and prices the others.
        separators: they add cuts in x, y and z to a conic relaxation. Each is "polymatroid" or a
            plug-in. The native solver takes none.
    """

    bounds: str = "lp"
    safe_bound: bool = True
    fixing: bool = True
    objective_cut: bool = True
    class_branching: bool = True
    dominance: bool = True
    enumeration: bool = True
    tighteners: "Sequence[str | Tightener | type]" = ()
    cuts: "Sequence[str | CutGenerator | type]" = ()
    dive: bool = True
    threshold: bool = True
    marginal_fixing: bool = True
    working_set: bool = True
    lazy: "Sequence[str | LazyRule | type]" = ()
    separators: "Sequence[str | Separator | type]" = ()

    def __post_init__(self) -> None:
        if self.bounds not in BOUND_RULE_NAMES:
            known = ", ".join(BOUND_RULE_NAMES)
            raise InputError(f"bounds: expected one of {known}, got {self.bounds!r}")
        for field in fields(self):
            if field.type is bool:
                value = plain_flag(field.name, getattr(self, field.name))
                object.__setattr__(self, field.name, value)
            elif field.name != "bounds":
                _as_tuple(self, field.name)

    @classmethod
    def plain(cls, **changes: Any) -> "Steps":
        """Return branch and bound on the published model, with every optional step off.

        The safe bound stays on. The `changes` switch steps on again, as in `plain(fixing=True)`.
        """
        off: dict[str, Any] = dict.fromkeys(OFF_WHEN_PLAIN, False)
        return cls(**{**off, "bounds": "static", **changes})


# The switches among the fields of `Steps`, each with the help for its flag --no-NAME.
SWITCHES = {
    "safe_bound": "trust the node solver's objective; 'optimal' is then not a proof",
    "fixing": "do not fix products by their reduced costs",
    "objective_cut": "do not narrow the ranges with the objective cut",
    "class_branching": "branch on products only",
    "dominance": "do not order products that differ only in revenue and fixed cost",
    "enumeration": "do not let the native solver enumerate the last few products",
    "dive": "make every node of the cheap bounds one of the engine's, which is slower",
    "threshold": "use only conic bounds where no formulation is named",
    "marginal_fixing": "do not fix products that always add to the revenue, or never do",
    "working_set": "solve each conic relaxation on all of its products",
}
# The switches that `Steps.plain` turns off. Without the safe bound, "optimal" would be no proof.
OFF_WHEN_PLAIN = [name for name in SWITCHES if name != "safe_bound"]


@dataclass(frozen=True)
class Strategy:
    """How the tree is walked, and how far.

    Args:
        selection: which node comes next: a built-in name or a plug-in.
        start: a feasible assortment to start from.
        gap_on: "revenue", or "minimised" for the paper's Σ γ_i max_j ρ_ij − revenue.
        solutions: how many of the best assortments to find and prove, up to 100,000.
        absolute_gap: also stop once the bound is within this much revenue.
        all_candidates: show a branching rule every free product.
    """

    selection: "str | NodeSelection | type" = "best-bound"
    start: Iterable[int | str] | None = None
    gap_on: str = "revenue"
    solutions: int = 1
    absolute_gap: float = 0.0
    all_candidates: bool = False

    def __post_init__(self) -> None:
        _make_plain(self, "solutions", whole=True, least=1, most=MOST_SOLUTIONS)
        _make_plain(self, "absolute_gap")
        object.__setattr__(self, "all_candidates", bool(self.all_candidates))
        if self.absolute_gap == math.inf:
            raise InputError("absolute_gap: expected a finite number")
        if self.gap_on not in ("revenue", "minimised"):
            raise InputError(f"gap_on: expected revenue or minimised, got {self.gap_on!r}")


@dataclass(frozen=True)
class Recording:
    """What is shown, kept and checked while the search runs.

    Args:
        log: progress on standard error.
        trace: a file that gets a line of JSON for each node.
        trace_candidates: adds the relaxed x, and each candidate's score and features.
        checkpoint, checkpoint_interval: a file for `resume`, and the seconds between saves.
        observers: plug-ins that see each node and incumbent.
        debug_assortment: a feasible one. `WrongCutOff` is raised if a step loses it without right.
    """

    log: bool = False
    trace: PathLike | None = None
    trace_candidates: bool = False
    checkpoint: PathLike | None = None
    checkpoint_interval: float = 60.0
    observers: "Sequence[str | Observer | type]" = ()
    debug_assortment: Iterable[int | str] | None = None

    def __post_init__(self) -> None:
        for key in ("trace", "checkpoint"):
            if not isinstance(getattr(self, key), str | os.PathLike | None):
                raise InputError(f"{key}: expected a path, got {getattr(self, key)!r}")
        _make_plain(self, "checkpoint_interval", optional=not self.checkpoint)
        _as_tuple(self, "observers")


@dataclass(frozen=True)
class Parallel:
    """Where nodes are worked on.

    Args:
        workers: how many, or "all" for the cores that the process may use. They are threads where
            the plan allows, and else Dask's processes.
        scheduler: the address of a Dask cluster.
    """

    workers: int | Literal["all"] = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.workers, str) and self.workers == "all"):
            _make_plain(self, "workers", optional=True, whole=True, least=1)
        if self.scheduler is not None and self.workers != 1:
            raise InputError("give workers or scheduler, not both")


@dataclass(frozen=True)
class Options:
    """What was asked for, checked and in plain numbers. `Method` says what follows from it."""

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
    solutions: int = 1
    absolute_gap: float = 0.0
    all_candidates: bool = False

    def __post_init__(self) -> None:
        _make_plain(self, "gap")
        if self.gap >= 1:
            raise InputError(f"gap: expected a share under 1, such as 0.0001, got {self.gap!r}")
        _make_plain(self, "time_limit", optional=True)
        _make_plain(self, "node_limit", optional=True, whole=True)
        if is_flag(self.heuristics):
            object.__setattr__(self, "heuristics", bool(self.heuristics))
        else:
            _as_tuple(self, "heuristics")

    def to_json(self) -> dict[str, Any]:
        """Flat, with {"object": its class} in place of a plug-in object."""
        flat = {**vars(self), **vars(self.steps)}
        return {key: _described(value) for key, value in flat.items() if key != "steps"}

    @classmethod
    def from_json(cls, flat: Mapping[str, Any]) -> "Options":
        steps = {field.name: flat[field.name] for field in fields(Steps) if field.name in flat}
        own = {field.name: flat[field.name] for field in fields(cls) if field.name in flat}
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
