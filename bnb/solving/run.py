"""One search, with whatever watches and records it."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import cast

import numpy as np

from bnb.engine import Outcome, Snapshot
from bnb.engine.driver import Driver
from bnb.files import checkpoint
from bnb.model.breakdown import evaluate
from bnb.model.constraint import ConstraintRows
from bnb.model.instance import Instance
from bnb.node.problem import AssortmentProblem
from bnb.parallel.threads import Threads
from bnb.solving import assembly, exercises
from bnb.solving.interrupts import stop_on_signals
from bnb.solving.options import Parallel, Recording
from bnb.solving.parts import part
from bnb.solving.plan import DASK, THREADS
from bnb.solving.planning import Method
from bnb.solving.progress import ProgressLog, opening
from bnb.solving.request import CALLER
from bnb.solving.result import Result, result_of
from bnb.support import disk
from bnb.support.errors import InputError, require
from bnb.support.text import say
from bnb.support.threads import single_blas_thread
from bnb.traces.writer import TraceWriter
from bounds.arrays import Floats
from relaxations.relax import SolverUnavailable

# The most time that is spent on finding which constraints conflict.
CONFLICT_SECONDS = 10.0
Assortment = Iterable[int | str]


class Run:
    """A solve from the root or from a snapshot. Nothing is written until all input is accepted."""

    def __init__(
        self,
        instance: Instance,
        method: Method,
        recording: Recording,
        parallel: Parallel | None,
        start: Assortment | None = None,
        snapshot: Snapshot | None = None,
        debug: Iterable[Assortment] = (),
    ) -> None:
        self._instance, self._options, self._recording = instance, method.options, recording
        self._method, self._scheduler = method, parallel.scheduler if parallel else None
        self.plan = plan = method.plan
        self._is_resumed = snapshot is not None
        if plan.parallel == DASK:
            require("distributed", "parallel", "a search on several processes")
        for path in filter(None, (recording.trace, recording.checkpoint)):
            disk.check_writable(path)
        if recording.checkpoint:
            checkpoint.check_replaceable(recording.checkpoint)
        if "safe_bound" in plan.left_out:
            warnings.warn("without the safe bound, 'optimal' is not a proof", stacklevel=4)
        if reason := plan.left_out.get("separators"):
            warnings.warn(f"the separators are left out: {reason}", stacklevel=4)
        self._observers = [part("observers", each) for each in recording.observers]
        self._start = None if start is None else _feasible(instance, start, "start")
        given = [each for each in (recording.debug_assortment, *debug) if each is not None]
        followed = [_feasible(instance, each, "debug_assortment") for each in given]
        self._watching = recording.trace_candidates, np.array(followed) if followed else None
        self.driver = assembly.driver_of(instance, method, *self._watching, snapshot)
        self._shared = self.driver.shared
        self._cut_pool = cast(AssortmentProblem, self.driver.running.problem).cut_pool
        self._trace: TraceWriter | None = None
        if lazy := self._cut_pool.lazy:
            if not all(lazy.accept(x, []) for x in followed):
                raise InputError("debug_assortment: a lazy rule refuses it")
            kept = (instance.products.indicator(x) for _, x in self._shared.solutions)
            if not all(lazy.accept(x, self._shared.learnt) for x in kept):
                raise InputError(
                    "lazy: a rule refuses an assortment that the saved search accepted"
                )
            if self._start is not None and not lazy.accept(self._start, self._shared.learnt):
                self._start = None

    def to_the_end(self) -> Result:
        with stop_on_signals(self._shared, bool(self._recording.checkpoint)), self.recorded():
            with self.working():
                outcome = self._search()
            return self.result(outcome)

    @contextmanager
    def recorded(self) -> Iterator[None]:
        """Have the trace, checkpoint, log and observers follow the search, while this lasts."""
        recording, options, shared = self._recording, self._options, self._shared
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
                saver = checkpoint.Checkpointer(*where, *described, shared)
                saver.save()
                stack.callback(saver.try_to_save)
            log = ProgressLog(shared.solved, shared.open_nodes) if recording.log else None
            if log:
                say("\n".join(opening(self._instance, self.plan)))
            shared.observers += [each for each in (self._trace, saver, log) if each]
            shared.observers += self._observers
            if (x := self._start) is not None:
                revenue = self._instance.arrays.revenue_at(x)
                shared.offer(revenue, tuple(np.flatnonzero(x).tolist()), "start")
            yield

    @contextmanager
    def working(self) -> Iterator[None]:
        """Set up the process for work on nodes, while this lasts."""
        try:
            with single_blas_thread():
                yield
        except SolverUnavailable as error:
            raise InputError(f"solver: {error}") from None

    def result(self, outcome: Outcome) -> Result:
        """Return the result for an `outcome`, and write it to the trace."""
        turns = max(tree.progress.last_turn for tree in self._shared.trees.values())
        result = result_of(outcome, self._instance, self.plan, self._conflict(outcome), turns)
        self._warn_of_broken_cuts(result)
        if self._trace:
            self._trace.finish(result.to_json())
        return result

    def _search(self) -> Outcome:
        plan, driver = self.plan, self.driver
        if plan.parallel is None:
            return driver.run()
        if plan.parallel == THREADS:
            return Threads(
                driver, plan.threads, partial(assembly.with_new_steps, self._method)
            ).run()
        from bnb.parallel.running import run_on_dask

        instance, options, watching = self._instance, self._options, self._watching

        def build() -> Driver:  # from the options, so that a worker makes its own plug-ins
            return assembly.driver_of(instance, Method(options), *watching)

        warm_up = partial(exercises.warm_up, plan)
        return run_on_dask(driver, build, warm_up, plan.workers, self._scheduler)

    def _conflict(self, outcome: Outcome) -> list[str] | None:
        if outcome.status != "infeasible":
            return None
        from bnb.model.conflict import find_conflict

        shared, n = self._shared, len(self._instance.products)
        instance = self._instance.constrained(*(row.constraint(n) for row in shared.learnt))
        seconds = min(max(shared.seconds_left(), 0.5), CONFLICT_SECONDS)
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
