"""One search, with whatever watches and records it."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import cast

import numpy as np

from bnb.engine.search import Outcome
from bnb.engine.tree import Snapshot
from bnb.files import checkpoint
from bnb.model.breakdown import evaluate
from bnb.model.constraint import ConstraintRows
from bnb.model.instance import Instance
from bnb.node.problem import AssortmentProblem
from bnb.solving import assembly, exercises
from bnb.solving.exclusions import CALLER
from bnb.solving.interrupts import stop_on_signals
from bnb.solving.options import Options, Parallel, Recording
from bnb.solving.parts import part
from bnb.solving.plan import DASK, Plan, describe
from bnb.solving.progress import NativeAdvice, ProgressLog
from bnb.solving.result import Result, result_of
from bnb.support import disk
from bnb.support.errors import InputError, require
from bnb.support.text import say
from bnb.support.threads import single_blas_thread
from bnb.traces.writer import TraceWriter
from bounds.arrays import Floats
from relaxations.relax import SolverUnavailable

CONFLICT_SECONDS = 10.0
Assortment = Iterable[int | str]


class Run:
    """From the root or a snapshot. Nothing is written until all input is accepted."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        plan: Plan,
        recording: Recording,
        parallel: Parallel | None,
        start: Assortment | None = None,
        snapshot: Snapshot | None = None,
        debug: Iterable[Assortment] = (),
    ) -> None:
        self._instance, self._options, self._recording = instance, options, recording
        self.plan = plan
        self._scheduler = parallel.scheduler if parallel else None
        self._is_resumed = snapshot is not None
        if plan.parallel == DASK:
            require("distributed", "parallel", "a search on several processes")
        for path in filter(None, (recording.trace, recording.checkpoint)):
            disk.check_writable(path)
        if recording.checkpoint:
            checkpoint.check_replaceable(recording.checkpoint)
        if "safe_bound" in plan.left_out:
            warnings.warn("without the safe bound, 'optimal' is not a proof", stacklevel=4)
        self._observers = [part("observers", each) for each in recording.observers]
        self._start = None if start is None else _feasible(instance, start, "start")
        given = [each for each in (recording.debug_assortment, *debug) if each is not None]
        followed = [_feasible(instance, each, "debug_assortment") for each in given]
        self._build = partial(
            assembly.search_of,
            instance,
            options,
            plan,
            recording.trace_candidates,
            debug=np.array(followed) if followed else None,
        )
        self.search = self._build(snapshot)
        self._cut_pool = cast(AssortmentProblem, self.search.problem).cut_pool
        self._trace: TraceWriter | None = None
        self._advice: NativeAdvice | None = None
        if self._cut_pool.lazy:
            if not all(self._cut_pool.lazy.accept(x, []) for x in followed):
                raise InputError("debug_assortment: a lazy rule refuses it")
            learnt, kept = self.search.tree.learnt, self.search.tree.solutions
            if not all(
                self._cut_pool.lazy.accept(instance.products.indicator(x), learnt) for _, x in kept
            ):
                raise InputError(
                    "lazy: a rule refuses an assortment that the saved search accepted"
                )
            if self._start is not None and not self._cut_pool.lazy.accept(self._start, learnt):
                self._start = None

    def to_the_end(self) -> Result:
        with stop_on_signals(self.search.tree, bool(self._recording.checkpoint)), self.recorded():
            with self.working():
                outcome = self._search()
            return self.result(outcome)

    @contextmanager
    def recorded(self) -> Iterator[None]:
        """While it lasts, the trace, checkpoint, log and observers follow the search."""
        recording, options, tree = self._recording, self._options, self.search.tree
        given = options.to_json()
        if options.branching is None and CALLER in self.plan.branching.values():
            given["branching"] = {"object": "bnb:Environment"}  # to resume, one must give a rule
        described, saver = (self._instance, given), None
        with ExitStack() as stack:
            if recording.trace:
                self._trace = TraceWriter(
                    recording.trace, *described, self.plan.to_json(), self._is_resumed
                )
                stack.callback(self._trace.close)
            if recording.checkpoint:
                where = recording.checkpoint, recording.checkpoint_interval
                saver = checkpoint.Checkpointer(*where, *described, tree)
                saver.save()
                stack.callback(saver.try_to_save)
            log = ProgressLog(tree.solved, len(tree.open)) if recording.log else None
            if log:
                say(describe(self.plan, by_bound=False))
            if recording.log and options.solver == "clarabel" and options.formulation is None:
                self._advice = stack.enter_context(NativeAdvice(tree.seconds))
            tree.observers += [each for each in (self._trace, saver, log) if each] + self._observers
            if (x := self._start) is not None:
                tree.offer(
                    self._instance.arrays.revenue_at(x), tuple(np.flatnonzero(x).tolist()), "start"
                )
            yield

    @contextmanager
    def working(self) -> Iterator[None]:
        """Around any work on nodes."""
        try:
            with single_blas_thread():
                yield
        except SolverUnavailable as error:
            raise InputError(f"solver: {error}") from None

    def result(self, outcome: Outcome) -> Result:
        result = result_of(outcome, self._instance, self.plan, self._conflict(outcome))
        self._warn_of_broken_cuts(result)
        if self._advice and outcome.reason.endswith("limit"):
            self._advice.give()
        if self._trace:
            self._trace.finish(result.to_json())
        return result

    def _search(self) -> Outcome:
        if self.plan.parallel != DASK:
            return self.search.run()
        from bnb.parallel.running import run_on_dask

        warm_up = partial(exercises.warm_up, self._options.solver == "native")
        return run_on_dask(self.search, self._build, warm_up, self.plan.workers, self._scheduler)

    def _conflict(self, outcome: Outcome) -> list[str] | None:
        if outcome.status != "infeasible":
            return None
        from bnb.model.conflict import find_conflict

        tree, n = self.search.tree, len(self._instance.products)
        instance = self._instance.constrained(*(row.constraint(n) for row in tree.learnt))
        seconds = min(max(tree.seconds_left(), 0.5), CONFLICT_SECONDS)
        refute = partial(assembly.refutes, self._options.solver == "native")
        return find_conflict(instance, seconds, refute) if instance.constraints else None

    def _warn_of_broken_cuts(self, result: Result) -> None:
        cuts = self._cut_pool.root_cuts
        if not cuts or result.assortment is None:
            return
        x = self._instance.products.indicator(result.assortment)
        are_met = ConstraintRows.of([cut for _, cut in cuts], len(x)).met_by(x)
        for name in sorted({cuts[k][0] for k in np.flatnonzero(~are_met)}):
            warnings.warn(
                f"the answer breaks a row that the cut plug-in {name} gave at the root. A cut must "
                "hold for every feasible assortment; to forbid some, use Steps(lazy=...)",
                stacklevel=5,
            )


def _feasible(instance: Instance, assortment: Assortment, key: str) -> Floats:
    known = evaluate(instance, assortment)
    if not known.feasible:
        broken = next(row.name for row in known.constraints if not row.met)
        raise InputError(f"{key}: the assortment breaks the constraint {broken}")
    return instance.products.indicator([product.index for product in known.products])
