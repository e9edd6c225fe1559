"""`solve` and `resume`: from a user's arguments to a `Run`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from bnb.engine.branching import BranchingRule
from bnb.files import checkpoint
from bnb.model.instance import Instance
from bnb.node.steps.primal_heuristics import Heuristic
from bnb.solving.older_options import upgraded
from bnb.solving.options import Options, Parallel, Recording, Steps, Strategy
from bnb.solving.parts import METHODS
from bnb.solving.planning import Method
from bnb.solving.result import Result
from bnb.solving.run import Run
from bnb.support import disk
from bnb.support.errors import InputError
from relaxations.model import Formulation
from relaxations.relax import NodeSolver

PLUG_IN_OPTIONS = [key for key in METHODS if key != "observers"]


def solve(
    instance: Instance,
    formulation: str | Formulation | type | None = None,
    solver: str | NodeSolver | type = "clarabel",
    branching: str | BranchingRule | type | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    heuristics: bool | str | Heuristic | Iterable[str | Heuristic | type] = True,
    *,
    steps: Steps | None = None,
    strategy: Strategy | None = None,
    recording: Recording | None = None,
    parallel: Parallel | None = None,
) -> Result:
    """Find the assortment with the highest expected revenue, and prove it to within `gap`.

    Ctrl-C ends the search and returns the best assortment so far, with a valid bound.
    The result's `plan` lists the steps that could run, and its `steps_run` those that did.

    Args:
        instance: the problem.
        formulation: left out, the conic, threshold and marginal bounds race.
        solver: who solves conic relaxations. "native" is the fastest.
        branching: left out, the rule that suits the bound. Like the two before it, it is a
            built-in name, a plug-in object or class, or "module:name".
        gap: the share of the revenue by which the bound may be above it.
        time_limit, node_limit: in seconds without compilation, and in the engine's nodes.
        heuristics: True, False, or a list of names and plug-ins.
        steps, strategy, recording, parallel: the further options, in groups.
    """
    method = formulation, solver, branching, gap, time_limit, node_limit, heuristics
    return run_of(instance, *method, steps, strategy, recording, parallel).to_the_end()


def run_of(
    instance: Instance,
    formulation: Any = None,
    solver: Any = "clarabel",
    branching: Any = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    heuristics: Any = True,
    steps: Steps | None = None,
    strategy: Strategy | None = None,
    recording: Recording | None = None,
    parallel: Parallel | None = None,
    debug: Iterable[Iterable[int | str]] = (),
    is_stepped: bool = False,
) -> Run:
    """What `solve` would run, not yet begun. `debug` has further debug assortments."""
    if not isinstance(instance, Instance):
        raise InputError(f"instance: expected a bnb.Instance, got {type(instance).__name__}")
    groups = {Steps: steps, Strategy: strategy, Recording: recording, Parallel: parallel}
    for kind, group in groups.items():
        if group is not None and not isinstance(group, kind):
            name, got = kind.__name__, type(group).__name__
            raise InputError(f"{name.lower()}: expected a bnb.{name}, got {got}")
    strategy, recording = strategy or Strategy(), recording or Recording()
    options = Options(
        *(formulation, solver, branching, gap, time_limit, node_limit, heuristics),
        *(strategy.selection, strategy.gap_on, steps or Steps()),
        *(strategy.solutions, strategy.absolute_gap, strategy.all_candidates),
    )
    method = Method(options, parallel, is_stepped)
    return Run(instance, method, recording, parallel, strategy.start, debug=debug)


def resume(
    path: disk.PathLike,
    gap: float | None = None,
    time_limit: float | None = None,
    node_limit: int | None = None,
    *,
    plug_ins: Mapping[str, Any] | None = None,
    recording: Recording | None = None,
    parallel: Parallel | None = None,
) -> Result:
    """Go on from the checkpoint at `path`, and keep saving to it unless `recording` names another.

    `gap` and `parallel` are as in `solve`.
    The saved time and node limits are dropped. A new `time_limit` counts from now, and a new
    `node_limit` from the start. A plug-in that was given as an object is not in the file: give
    it again, as in `plug_ins={"branching": rule}`.
    """
    saved, given = checkpoint.load(path), dict(plug_ins or {})
    for key in given.keys() - PLUG_IN_OPTIONS:
        raise InputError(f"plug_ins: expected one of {', '.join(PLUG_IN_OPTIONS)}; got {key!r}")
    for key, value in saved.options.items():
        for part in value if isinstance(value, list) else [value]:
            if isinstance(part, dict) and key not in given:
                raise InputError(f"{key}: the search had a {part['object']} object; give it again")
    if given.get("lazy") and not saved.options.get("lazy"):
        raise InputError("lazy: the search had no such rule, and may have lost what it would allow")
    limits = {"time_limit": time_limit, "node_limit": node_limit}
    limits |= {} if gap is None else {"gap": gap}
    stored = upgraded(saved.options, saved.version)
    options = Options.from_json({**stored, **given, **limits})
    recording = recording or Recording()
    recording = replace(recording, checkpoint=recording.checkpoint or path)
    searched = saved.instance, Method(options, parallel)
    return Run(*searched, recording, parallel, snapshot=saved.snapshot).to_the_end()
