"""From options to the objects that do the work: built-in ones by name, plug-ins by module:name."""

import importlib
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from bnb.engine.branching import BRANCHING_RULES
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.records import Observer
from bnb.engine.search import Search
from bnb.engine.selection import SELECTIONS
from bnb.engine.tree import Snapshot
from bnb.heuristics.constructions import HEURISTICS, LOCAL_SEARCH
from bnb.model.instance import Instance
from bnb.node.problem import AssortmentProblem, Method
from bnb.node.steps.bound_tightening import BOUND_RULES
from bnb.node.steps.disjunction import LADDER
from bnb.solving.options import HEURISTIC_NAMES, SOLVER_NAMES, Options
from bnb.support.errors import InputError, require
from bounds.jit import clock
from relaxations.formulations import FORMULATIONS, Compact, Sliced, is_conic
from relaxations.model import Formulation
from relaxations.relax import Checked, Relaxer

MOST_ENUMERATED = 16  # products


def part(key: str, given: Any, method: str, built_in: Mapping[str, Any] | None = None) -> Any:
    """The object that an option names or is. A class is instantiated with no arguments."""
    found, built_in = given, built_in or {}
    if isinstance(given, str):
        if given in built_in:
            return built_in[given]
        if ":" not in given:
            expected = ", ".join([*built_in, "module:name"])
            raise InputError(f"{key}: expected one of {expected}; got {given!r}")
        found = _imported(key, given)
    if not callable(getattr(found, method, None)):
        raise InputError(f"{key}: {given!r} has no method {method}()")
    return found() if isinstance(found, type) else found


def _imported(key: str, reference: str) -> Any:
    module_name, _, name = reference.partition(":")
    if not all(word.isidentifier() for word in [*module_name.split("."), name]):
        raise InputError(f"{key}: expected module:name, such as my_rules:Rule; got {reference!r}")
    try:
        module = importlib.import_module(module_name)
    except ModuleNotFoundError as error:
        if not f"{module_name}.".startswith(f"{error.name}."):
            raise  # the plug-in's own import failed
        hint = "; leave out .py" if module_name.endswith(".py") else ""
        raise InputError(f"{key}: no module named {module_name!r}{hint}") from None
    if not hasattr(module, name):
        raise InputError(f"{key}: the module {module_name} has no {name!r}")
    return getattr(module, name)


def formulation_of(given: Any) -> Formulation:
    return part("formulation", given, "rows", FORMULATIONS)


def observer_of(given: Any) -> Observer:
    return part("observers", given, "observe")


def relaxers_of(solver: Any, formulation: Formulation) -> list[Relaxer]:
    """The chosen solver, and then the one to fall back on."""
    if solver == "native":
        from relaxations.native.solver import NativeSolver

        if type(formulation) not in (Compact, Sliced):
            raise InputError("formulation: the native solver runs compact and sliced only")
        return [NativeSolver()]
    from relaxations.cvxpy_solver import CvxpyRelaxer

    if solver == "highs" and is_conic(formulation):
        raise InputError("solver: highs runs only milp, milp-mc and mendez-diaz, which are linear")
    if solver == "gurobi":
        require("gurobipy", "gurobi", "the solver gurobi")
    names = dict.fromkeys(SOLVER_NAMES)
    plug_in = part("solver", solver, "solve", names)
    first = CvxpyRelaxer(solver) if plug_in is None else Checked(plug_in, is_plug_in=True)
    return [first, CvxpyRelaxer("ecos" if solver == "clarabel" else "clarabel")]


def method_of(options: Options, keep_points: bool) -> Method:
    steps, native = options.steps, options.solver == "native"
    default = "compact" if native else "conic-mc"
    formulation = formulation_of(default if options.formulation is None else options.formulation)
    adaptive = native and options.formulation is None
    wanted = options.heuristics
    if isinstance(wanted, bool):
        wanted = HEURISTIC_NAMES if wanted else ()
    known = {**HEURISTICS, LOCAL_SEARCH: None}
    heuristics = [part("heuristics", each, "propose", known) for each in wanted]
    tighteners = [] if steps.bounds == "root" else [BOUND_RULES[steps.bounds]]
    return Method(
        formulation=formulation,
        relaxers=relaxers_of(options.solver, formulation),
        heuristics=[each for each in heuristics if each is not None],
        local_search=LOCAL_SEARCH in wanted,
        tighteners=tighteners + [part("tighteners", each, "tighten") for each in steps.tighteners],
        ranges_once=steps.bounds == "root",
        cut_generators=[part("cuts", each, "cuts") for each in steps.cuts],
        safe_bound=steps.safe_bound,
        fixing=steps.fixing,
        objective_cut=steps.objective_cut and steps.bounds == "lp",
        class_branching=steps.class_branching,
        dominance=steps.dominance,
        ladder=LADDER if adaptive else (),
        enumerate_up_to=MOST_ENUMERATED if adaptive and steps.enumeration else 0,
        keep_points=keep_points,
    )


def search_of(
    instance: Instance, options: Options, keep_candidates: bool, start: Snapshot | None = None
) -> Search:
    method = method_of(options, keep_candidates)
    branching = part("branching", options.branching, "scores", BRANCHING_RULES)
    selection = part("selection", options.selection, "priority", SELECTIONS)
    _thread_pools()
    started = clock()  # after the imports, and before any work on the instance
    problem = AssortmentProblem(instance, method)
    origin = float(problem.whole.top_revenue.sum()) if options.gap_on == "minimised" else 0.0
    start = start or Snapshot([Node(0, None, 0, math.inf, problem.root())])
    set_up = clock() - started
    start = replace(start, seconds=start.seconds + set_up)
    seconds_left = None if options.time_limit is None else options.time_limit - set_up
    limits = Limits(options.gap, seconds_left, options.node_limit, origin)
    search = Search(problem, branching, selection, limits, start=start, clock=clock)
    search.keep_scores = keep_candidates
    return search


def single_blas_thread() -> Any:
    """The matrices are small, so threads cost more than they give, and change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)

    return ThreadpoolController()
