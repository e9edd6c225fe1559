"""`solve`: one search, with whatever watches and records it."""

import warnings
from contextlib import ExitStack
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from bnb import assembly
from bnb.assortment.instance import Instance
from bnb.assortment.problem import AssortmentProblem
from bnb.engine.limits import Limits
from bnb.engine.search import Search
from bnb.engine.tree import Snapshot
from bnb.errors import InputError
from bnb.interrupts import stop_on_signals
from bnb.options import Options, Parallel, Recording, Steps, Strategy
from bnb.progress import ProgressLog
from bnb.result import Result, result_of
from bounds.jit import clock


def solve(
    instance: Instance,
    formulation: Any = None,
    solver: Any = "clarabel",
    branching: Any = "pseudo-cost",
    gap: float = 1e-4,
    time_limit: float | None = None,
    node_limit: int | None = None,
    heuristics: Any = True,
    *,
    steps: Steps | None = None,
    strategy: Strategy | None = None,
    recording: Recording | None = None,
    parallel: Parallel | None = None,
) -> Result:
    """Find the assortment with the highest expected revenue, and prove it to within `gap`.

    `formulation`, `solver` and `branching` are each a built-in name, a plug-in object, or
    "module:name". `heuristics` is True, False, or a list of such. Left out, `formulation` is
    "conic-mc", and for the solver "native" whatever suits the instance.

    Ctrl-C ends the search and returns the best assortment so far, with a valid bound.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance: expected a bnb.Instance, got {type(instance).__name__}")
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
    return run(instance, options, recording or Recording(), parallel, strategy.start)


def run(
    instance: Instance,
    options: Options,
    recording: Recording,
    parallel: Parallel | None,
    start: Any = None,
    snapshot: Snapshot | None = None,
) -> Result:
    """Search from the root, or from a snapshot."""
    method = assembly.method_of(options, recording.trace_candidates)
    problem = AssortmentProblem(instance, method)
    origin = problem.whole.top_revenue.sum() if options.gap_on == "minimised" else 0.0
    limits = Limits(options.gap, options.time_limit, options.node_limit, float(origin))
    rules = assembly.branching_of(options), assembly.selection_of(options)
    observers = [assembly.observer_of(each) for each in recording.observers]
    search = Search(problem, *rules, limits, observers, start=snapshot, clock=clock)
    with single_blas_thread():
        return result_of(search.run())


def single_blas_thread() -> Any:
    """The matrices are small, so threads cost more than they give, and change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)

    return ThreadpoolController()
