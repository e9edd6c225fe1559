"""From options to the objects that do the work: built-in ones by name, plug-ins by module:name."""

import importlib
from collections.abc import Mapping
from typing import Any

from bnb.engine.records import Observer
from bnb.solving.options import SOLVER_NAMES, THRESHOLD
from bnb.support.errors import InputError, require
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
        hint = "; leave out .py" if module_name.endswith(".py") else ""
        raise InputError(f"{key}: no module named {module_name!r}{hint}") from None
    if not hasattr(module, name):
        raise InputError(f"{key}: the module {module_name} has no {name!r}")
    return getattr(module, name)


def formulation_of(given: Any) -> Formulation:
    if given == THRESHOLD:
        raise InputError("formulation: threshold is a bound with no program to write; try compact")
    return part("formulation", given, "rows", {**FORMULATIONS, THRESHOLD: None})


def observer_of(given: Any) -> Observer:
    return part("observers", given, "observe")


def relaxers_of(solver: Any, formulation: Formulation) -> list[Relaxer]:
    """The chosen solver, and then the one to fall back on."""
    if solver == "native":
        from relaxations.native.solver import NativeSolver

        if type(formulation) not in (Compact, Sliced):
            raise InputError("formulation: native runs only compact, sliced and threshold")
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
