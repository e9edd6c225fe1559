"""From options to the step objects that will run, and the plan that is read off those objects."""

import multiprocessing
import warnings
from collections.abc import Iterator
from itertools import chain
from typing import Any

from bnb.node.branching import RULES, Substitute
from bnb.node.relaxators import CONIC, THRESHOLD
from bnb.node.steps.primal_heuristics import PERTURBATION
from bnb.node.steps.separation import SEPARATORS
from bnb.node.work import Step, names_of
from bnb.solving.exclusions import reason_against_separators, reasons_against
from bnb.solving.options import Options, Parallel
from bnb.solving.parts import is_plug_in, part
from bnb.solving.plan import DASK, THREADS, Plan
from bnb.solving.request import Request
from bnb.solving.steps import StepBuilder
from bnb.support.threads import usable_cores

IN_A_POOL = "a pool's worker cannot start processes"


class Method:
    """What some `options` come to: the `steps` and `rules` of each bound's tree, and the `plan`."""

    def __init__(
        self, options: Options, parallel: Parallel | None = None, is_stepped: bool = False
    ) -> None:
        self.options = options
        self._asked = asked = Request(options, is_stepped)
        self._left_out: dict[str, str] = {}
        if asked.loses_rounding:
            self._left_out["rounding"] = "it follows only a conic relaxation"
        if options.steps.separators and (reason := reason_against_separators(asked)):
            self._left_out[SEPARATORS] = reason
        bounds = asked.bounds
        if len(bounds) > 1 and (reason := reasons_against(asked, CONIC).get("race")):
            bounds, self._left_out["race"] = [CONIC], reason
        self._rule_names = {name: asked.rule_of(name) for name in bounds}
        given = None if options.branching is None else part("branching", options.branching, RULES)
        self.rules: dict[str, Any] = {e: RULES.get(asked.rule_of(e), given) for e in bounds}
        for bound in filter(asked.objection, bounds):
            reason = f"{asked.objection(bound)}, so the bound's own rule takes its place"
            self._left_out[str(asked.rule)] = reason
            self.rules[bound] = Substitute(self.rules[bound], f"{asked.rule}: {reason}")
        kind, count = self._workers(parallel or Parallel())
        self._threads = count if kind == THREADS and count else 1
        builder = StepBuilder(asked, self._threads)
        self.steps = {name: builder.build(name, reasons_against(asked, name)) for name in bounds}
        self.plan = self._read_plan(builder, kind, count)

    def new_steps(self, bound: str) -> list[Step]:
        """Return a `bound`'s steps, built anew so that they share no state with the others."""
        builder = StepBuilder(self._asked, self._threads)
        return builder.build(bound, reasons_against(self._asked, bound))

    def _read_plan(self, builder: StepBuilder, kind: str | None, workers: int | None) -> Plan:
        asked, listed = self._asked, {bound: names_of(each) for bound, each in self.steps.items()}
        every = names_of(["race"] * (len(listed) > 1) + list(chain(*listed.values())))
        every.sort(key=lambda step: step == PERTURBATION)  # it ends the node of every bound
        left_out = self._left_out | dict(self._missing(builder, listed, every))
        # Without a race, the threshold bound is in use only inside the screening, and is listed
        # with the steps that the screening includes.
        for screening in (step for step in self.steps.get(CONIC, ()) if step.name == "screening"):
            listed = {THRESHOLD: names_of(getattr(screening, "includes", ()))} | listed
        parts = {step: names for step, names in asked.parts.items() if names}
        names = asked.solver, asked.formulation, asked.selection
        return Plan(*names, every, listed, self._rule_names, parts, left_out, kind, workers)

    def _missing(
        self, builder: StepBuilder, listed: dict[str, list[str]], every: list[str]
    ) -> Iterator[tuple[str, str]]:
        """Yield each step that would be there if nothing were ruled out, and why it is not."""
        for bound in self._asked.bounds:
            reasons = reasons_against(self._asked, bound)
            for step in names_of(builder.build(bound, ruled_out=())):
                if step not in listed.get(bound, every):
                    # A step with no reason of its own was lost with the race or the screening.
                    reason = reasons.get(step) or self._left_out.get("race") or reasons["screening"]
                    yield f"{step} ({bound})" if step in every else step, reason

    def _workers(self, parallel: Parallel) -> tuple[str | None, int | None]:
        """Return the kind and number of workers.

        Threads help only where nodes release Python's global lock, so a plug-in or a cvxpy solver
        gets processes.
        """
        if parallel.scheduler is not None:
            return DASK, None
        count = parallel.workers if isinstance(parallel.workers, int) else usable_cores()
        if count == 1:
            return None, 1
        asked, has_slow_solver = (
            self._asked,
            CONIC in self._rule_names and not self._asked.is_native,
        )
        names = asked.selection, *self._rule_names.values(), *chain(*asked.parts.values())
        if not has_slow_solver and not any(map(is_plug_in, names)):
            return THREADS, count
        if multiprocessing.current_process().daemon:
            warnings.warn(f"{IN_A_POOL}, so the search runs in this one", stacklevel=5)
            self._left_out["workers"] = IN_A_POOL
            return None, 1
        holder = "a solver other than native" if has_slow_solver else "a plug-in"
        self._left_out[THREADS] = f"{holder} holds Python's lock"
        return DASK, count
