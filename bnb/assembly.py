"""From options to the objects that do the work: built-in ones by name, plug-ins by module:name."""

import importlib
from collections.abc import Mapping
from typing import Any

from bnb.assortment.heuristics import HEURISTICS, LOCAL_SEARCH
from bnb.assortment.problem import Method
from bnb.assortment.tighteners import BOUND_RULES
from bnb.engine.branching import BRANCHING_RULES, BranchingRule
from bnb.engine.records import Observer
from bnb.engine.selection import SELECTIONS, NodeSelection
from bnb.errors import InputError, require
from bnb.options import HEURISTIC_NAMES, SOLVER_NAMES, Options
from relaxations.formulations import FORMULATIONS, Compact, Sliced, is_conic
from relaxations.model import Formulation
from relaxations.relax import Checked, Relaxer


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
        raise InputError(f"{key}: no module named {module_name!r}") from None
    if not hasattr(module, name):
        raise InputError(f"{key}: the module {module_name} has no {name!r}")
    return getattr(module, name)


def formulation_of(given: Any) -> Formulation:
    return part("formulation", given, "rows", FORMULATIONS)


def branching_of(options: Options) -> BranchingRule:
    return part("branching", options.branching, "scores", BRANCHING_RULES)


def selection_of(options: Options) -> NodeSelection:
    return part("selection", options.selection, "priority", SELECTIONS)


def observer_of(given: Any) -> Observer:
    return part("observers", given, "observe")


def relaxers_of(solver: Any, formulation: Formulation) -> list[Relaxer]:
    """The chosen solver, and then the one to fall back on."""
    if solver == "native":
        from relaxations.native.solver import NativeSolver

        if type(formulation) not in (Compact, Sliced):
            raise InputError("formulation: the native solver runs compact and sliced only")
        return [NativeSolver()]
    from relaxations.cvxpy_solver import CvxpySolver

    if solver == "highs" and is_conic(formulation):
        raise InputError("solver: highs runs only milp, milp-mc and mendez-diaz, which are linear")
    if solver == "gurobi":
        require("gurobipy", "gurobi", "the solver gurobi")
    names = dict.fromkeys(SOLVER_NAMES)
    first = part("solver", solver, "solve", names) or CvxpySolver(solver)
    return [Checked(first), Checked(CvxpySolver("ecos" if solver == "clarabel" else "clarabel"))]


def method_of(options: Options, keep_points: bool) -> Method:
    steps, native = options.steps, options.solver == "native"
    default = "compact" if native else "conic-mc"
    formulation = formulation_of(default if options.formulation is None else options.formulation)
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
        stronger=FORMULATIONS["sliced"] if native and options.formulation is None else None,
        keep_points=keep_points,
    )
