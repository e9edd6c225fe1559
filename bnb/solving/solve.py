"""`solve` and `resume`: one search, with whatever watches and records it."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bnb.engine.branching import BranchingRule
from bnb.engine.search import Outcome, Search
from bnb.engine.tree import Snapshot
from bnb.files import checkpoint
from bnb.model.breakdown import evaluate
from bnb.model.instance import Instance
from bnb.node.steps.primal_heuristics import Heuristic
from bnb.solving import assembly
from bnb.solving.interrupts import stop_on_signals
from bnb.solving.options import MARGINAL, THRESHOLD, Options, Parallel, Recording, Steps, Strategy
from bnb.solving.parts import observer_of
from bnb.solving.progress import NativeAdvice, ProgressLog
from bnb.solving.result import Result, result_of
from bnb.support import disk
from bnb.support.errors import InputError, require
from bnb.support.threads import single_blas_thread
from bnb.traces.writer import TraceWriter
from relaxations.model import Formulation
from relaxations.relax import NodeSolver, SolverUnavailable

CONFLICT_SECONDS = 10.0
PLUG_IN_OPTIONS = (
    "formulation",
    "solver",
    "branching",
    "selection",
    "heuristics",
    "tighteners",
    "cuts",
)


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

    `formulation`, `solver` and `branching` are each a built-in name, a plug-in object, or
    "module:name". `heuristics` is True, False, or a list of such. Left out, `formulation` is
    "conic-mc", and for the solver "native" whatever suits the instance; `branching` is the rule
    that suits the bound.

    Ctrl-C ends the search and returns the best assortment so far, with a valid bound.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance: expected a bnb.Instance, got {type(instance).__name__}")
    groups = {Steps: steps, Strategy: strategy, Recording: recording, Parallel: parallel}
    for kind, group in groups.items():
        if group is not None and not isinstance(group, kind):
            name, got = kind.__name__, type(group).__name__
            raise InputError(f"{name.lower()}: expected a bnb.{name}, got {got}")
    strategy = strategy or Strategy()
    options = Options(
        formulation,
        solver,
        branching,
        gap,
        time_limit,
        node_limit,
        heuristics,
        strategy.selection,
        strategy.gap_on,
        steps or Steps(),
    )
    recording = recording or Recording()
    is_open = options.leaves_the_bound_open and not recording.observers
    if branching is None and not is_open and formulation != MARGINAL:
        rule = "cannibalisation" if formulation == THRESHOLD else "pseudo-cost"
        options = replace(options, branching=rule)
    return _run(instance, options, recording, parallel, start=strategy.start)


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
    """Go on from a checkpoint, and keep saving to it unless `recording` names another.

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
    limits = {"time_limit": time_limit, "node_limit": node_limit}
    limits |= {} if gap is None else {"gap": gap}
    options = Options.from_json({**saved.options, **given, **limits})
    recording = recording or Recording()
    recording = replace(recording, checkpoint=recording.checkpoint or path)
    return _run(saved.instance, options, recording, parallel, snapshot=saved.snapshot)


def _run(
    instance: Instance,
    options: Options,
    recording: Recording,
    parallel: Parallel | None,
    start: Any = None,
    snapshot: Snapshot | None = None,
) -> Result:
    """Search from the root or a snapshot. Nothing is written until all input is accepted."""
    if parallel and parallel.workers == 1 and parallel.scheduler is None:
        parallel = None
    if parallel:
        require("distributed", "parallel", "a search on several workers")
    for path in filter(None, (recording.trace, recording.checkpoint)):
        disk.check_writable(path)
    if recording.checkpoint:
        checkpoint.check_replaceable(recording.checkpoint)
    if not options.steps.safe_bound:
        warnings.warn("without the safe bound, 'optimal' is not a proof", stacklevel=3)
    observers = [observer_of(each) for each in recording.observers]
    known = None if start is None else evaluate(instance, start)
    if known and not known.feasible:
        broken = next(row.name for row in known.constraints if not row.met)
        raise InputError(f"start: the assortment breaks the constraint {broken}")
    search = assembly.search_of(instance, options, recording.trace_candidates, snapshot)
    tree, trace, saver = search.tree, None, None

    with ExitStack() as stack:
        stack.enter_context(stop_on_signals(tree, also_sigterm=bool(recording.checkpoint)))
        if recording.trace:
            trace = TraceWriter(
                recording.trace, instance, options.to_json(), resumed=snapshot is not None
            )
            stack.callback(trace.close)
        if recording.checkpoint:
            where = recording.checkpoint, recording.checkpoint_interval
            saver = checkpoint.Checkpointer(*where, instance, options.to_json(), tree)
            saver.save()
        log = ProgressLog(tree.solved, len(tree.open)) if recording.log else None
        advice = None
        if recording.log and options.solver == "clarabel" and options.formulation is None:
            advice = stack.enter_context(NativeAdvice(tree.seconds))
        tree.observers += [each for each in (trace, saver, log) if each] + observers
        if known:
            tree.offer(known.revenue, tuple(product.index for product in known.products), "start")
        try:
            outcome = _search(search, instance, options, parallel)
        except SolverUnavailable as error:
            raise InputError(f"solver: {error}") from None
        finally:
            if saver:
                saver.save()
        result = result_of(outcome, instance, _conflict(instance, outcome, tree.seconds_left()))
        if advice and outcome.reason.endswith("limit"):
            advice.give()
        if trace:
            trace.finish(result.to_json())
    return result


def _search(
    search: Search, instance: Instance, options: Options, parallel: Parallel | None
) -> Outcome:
    with single_blas_thread():
        if parallel is None:
            return search.run()
        from bnb.parallel.running import run_in_parallel

        build = partial(assembly.search_of, instance, options, search.keep_scores)
        warm_up = partial(_warm_up, options.solver == "native")
        return run_in_parallel(
            search, build, warm_up, parallel.workers, parallel.scheduler, options.solver == "native"
        )


def _warm_up(native: bool) -> None:
    """Load the kernels in a new worker, before its first subtree comes."""
    rng = np.random.default_rng(0)
    small = Instance(rng.lognormal(0, 2, (3, 8)), rng.uniform(1, 9, 8))
    for formulation in ("compact", THRESHOLD, MARGINAL) if native else (None,):
        solve(small, formulation, "native" if native else "clarabel", node_limit=2)


def _conflict(instance: Instance, outcome: Outcome, seconds_left: float) -> list[str] | None:
    if outcome.status != "infeasible" or not instance.constraints:
        return None
    from bnb.model.conflict import find_conflict

    return find_conflict(instance, min(max(seconds_left, 0.5), CONFLICT_SECONDS))
