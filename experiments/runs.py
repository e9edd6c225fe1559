"""One run: an instance, a way to treat it, and the record that comes out."""

import hashlib
import json
import math
import os
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache, cached_property
from typing import Any

import bnb
from bnb.toolkit import package_versions, suggestion
from experiments.enumeration import most_captured

Record = dict[str, Any]

SOLVE, ROOT, PEER, ENUMERATION = "solve", "root", "peer", "enumeration"
_ARGUMENTS = ("formulation", "solver", "branching", "gap", "time_limit", "node_limit", "heuristics")
_GROUPS = {"steps": bnb.Steps, "strategy": bnb.Strategy, "parallel": bnb.Parallel}


@dataclass(frozen=True)
class Case:
    """An instance that is built when needed, so that a campaign holds few at a time.

    If the case is a permutation of another one, `original` is that case's label.
    """

    label: str
    build: Callable[[], bnb.Instance]
    group: str = ""
    original: str = ""

    @cached_property
    def sha256(self) -> str:
        return self.build().sha256()


@dataclass(frozen=True)
class Variant:
    """`options` are those of `bnb.solve` and its groups, or of what the `kind` of run calls."""

    name: str
    options: dict[str, Any]
    kind: str = SOLVE

    @cached_property
    def key(self) -> str:
        """A text that equal variants share."""
        return repr(self)


@dataclass(frozen=True)
class Run:
    case: Case
    variant: Variant

    @cached_property
    def file_name(self) -> str:
        """It changes with the instance and the options, so that no stale record is reused."""
        variant = self.variant
        identity = [self.case.label, self.case.sha256, variant.name, variant.kind, variant.options]
        digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()
        readable = re.sub(r"[^A-Za-z0-9-]+", "_", f"{self.case.label} {variant.name}")
        return f"{readable[:100]}.{digest[:12]}.json"


def solve_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Flat options as the arguments of `bnb.solve`."""
    homes = {field.name: name for name, group in _GROUPS.items() for field in fields(group)}
    known = [*_ARGUMENTS, *homes, "observers", "plain"]
    for key in options:
        if key not in known:
            raise bnb.InputError(f"unknown option {key!r}{suggestion(key, known)}")
    arguments = {key: options[key] for key in _ARGUMENTS if key in options}
    if not isinstance(is_plain := options.get("plain", False), bool):
        raise bnb.InputError(f"plain: expected true or false, got {is_plain!r}")
    makers: dict[str, Any] = _GROUPS | ({"steps": bnb.Steps.plain} if is_plain else {})
    for name, group in makers.items():
        arguments[name] = group(**{key: options[key] for key in options if homes.get(key) == name})
    return {**arguments, "recording": bnb.Recording(observers=options.get("observers", ()))}


def check_options(options: dict[str, Any]) -> None:
    """A solve that stops at once finds a wrong name or value before a campaign starts."""
    arguments = solve_arguments(options)
    arguments |= {"parallel": None, "strategy": replace(arguments["strategy"], start=None)}
    arguments |= {"recording": None, "time_limit": 0}
    bnb.solve(bnb.Instance([[1.0]], [1.0]), **arguments)


def execute(instance: bnb.Instance, variant: Variant) -> Record:
    """Do one run in this process. An error is a result too: the other runs go on."""
    try:
        start_up = _warm_up(variant.options.get("solver", "clarabel"), variant.kind)
        wall, cpu = time.perf_counter(), _cpu_clock()
        record = {**_result(instance, variant), "start_up_seconds": start_up}
        # The call also prepares the search and reports on it, which `seconds` leaves out. So only
        # the call's rate of CPU use is taken from these clocks.
        rate = (_cpu_clock() - cpu) / (time.perf_counter() - wall)
        record["cpu_seconds"] = rate * record["seconds"]
    except Exception as error:
        record = failure(error)
    return {**record, "peak_megabytes": _peak_megabytes(), "versions": package_versions()}


def _cpu_clock() -> float:
    """Return the CPU time of this process and its ended children, which solve large relaxations."""
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def minimised_gap(instance: bnb.Instance, bound: float, revenue: float) -> float:
    """Return a gap as a share of the paper's minimised objective, Σ_i γ_i max_j ρ_ij − revenue."""
    top = float((instance.class_weight * instance.revenue.max(axis=-1, initial=0.0)).sum())
    return max(bound - revenue, 0.0) / (abs(top - revenue) or 1.0)


def failure(error: BaseException) -> Record:
    cause = str(error) if isinstance(error, bnb.InputError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "error": cause}


def _result(instance: bnb.Instance, variant: Variant) -> Record:
    if variant.kind == SOLVE:
        result = bnb.solve(instance, **solve_arguments(variant.options))
        bulky = "breakdown", "alternatives", "fresh"
        record = {key: value for key, value in result.to_json().items() if key not in bulky}
        if variant.options.get("gap_on") == "minimised" and record["gap"] is not None:
            record["minimised_gap"] = minimised_gap(instance, record["bound"], record["revenue"])
        return record
    if variant.kind == PEER:
        from experiments.peers import solve_with_peer

        return solve_with_peer(instance, **variant.options).to_json()
    started = time.perf_counter()
    if variant.kind == ENUMERATION:
        best = most_captured(instance, **variant.options)
        found = {"status": "unknown" if best is None else "optimal", "revenue": best, "bound": best}
        return {**found, "seconds": time.perf_counter() - started}
    bound = bnb.relaxation_bound(instance, **variant.options)
    seconds = time.perf_counter() - started
    return {"status": "bound", "bound": bound if math.isfinite(bound) else None, "seconds": seconds}


@cache
def _warm_up(solver: str, kind: str) -> float:
    """Import, and compile or load the kernels, so that no run is charged for it."""
    from experiments.generators import mixed_logit

    started = time.perf_counter()
    if kind in (SOLVE, ROOT):
        native = solver == "native"
        small = mixed_logit(60 if native else 12, 5, 4, taste_spread=1.5)
        bnb.solve(small, solver="native" if native else "clarabel", node_limit=3)
        for formulation in ["sliced", "conic"] * native + ["threshold", "marginal"]:
            bnb.solve(small, formulation, "native", node_limit=3)
        bnb.relaxation_bound(small, "compact", "native" if native else "clarabel")
    return time.perf_counter() - started


def _peak_megabytes() -> float | None:
    """Of this process or a child, so far. A local process serves one variant only."""
    if sys.platform == "win32":
        return None
    import resource

    scopes = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    peak = max(resource.getrusage(scope).ru_maxrss for scope in scopes)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
