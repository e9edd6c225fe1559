"""From options to the objects that do the work: built-in ones by name, plug-ins by module:name."""

import importlib
import importlib.util
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from typing import Any

from bnb.node.steps.bounding import Relaxator
from bnb.solving.bounds import Bound, cheap_bounds
from bnb.solving.options import SOLVER_NAMES
from bnb.support.errors import InputError, require
from relaxations.formulations import FORMULATIONS, Compact, Grouped, Sliced
from relaxations.model import Formulation
from relaxations.polymatroid import Polymatroid
from relaxations.relax import Checked, Relaxer
from relaxations.stand_in import ClarabelIfSmall

# The options that take plug-ins, each with the method that those have.
METHODS = {
    "formulation": "rows",
    "solver": "solve",
    "branching": "scores",
    "selection": "priority",
    "heuristics": "propose",
    "tighteners": "tighten",
    "cuts": "cuts",
    "lazy": "violated",
    "separators": "separate",
    "observers": "observe",
}
BUILT_IN_SEPARATORS = {"polymatroid": Polymatroid()}


def part(key: str, given: Any, built_in: Mapping[str, Any] | None = None) -> Any:
    """The object that an option names or is. A class is instantiated with no arguments."""
    found = _located(key, given, built_in or {})
    return found() if isinstance(found, type) else found


def name_of(key: str, given: Any, built_in: Mapping[str, Any] | None = None) -> str:
    """A built-in part has one name however it is given. A plug-in's is its class's module:name."""
    known = built_in or {}
    if isinstance(given, str) and given in known:
        return str(given)
    found = _located(key, given, known)
    kind = found if isinstance(found, type) else type(found)
    twins = {name: each for name, each in known.items() if type(each) is kind}
    for name, twin in twins.items():
        if found is kind or vars(found) == vars(twin):
            return name
    if twins and is_dataclass(found):
        return repr(found)  # built in, with other settings
    return f"{kind.__module__}:{kind.__qualname__}"


def is_plug_in(name: str) -> bool:
    return ":" in name


def _located(key: str, given: Any, built_in: Mapping[str, Any]) -> Any:
    found = given
    if isinstance(given, str):
        if given in built_in:
            return built_in[given]
        if ":" not in given:
            expected = ", ".join([*built_in, "module:name"])
            raise InputError(f"{key}: expected one of {expected}; got {given!r}")
        found = _imported(key, given)
    if not callable(getattr(found, METHODS[key], None)):
        raise InputError(f"{key}: {given!r} has no method {METHODS[key]}()")
    return found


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
    if given in cheap_bounds():
        raise InputError(f"formulation: {given} is a bound with no program to write; try compact")
    return part("formulation", given, {**FORMULATIONS, **dict.fromkeys(cheap_bounds())})


def relaxator_of(bound: Bound) -> Callable[..., Relaxator]:
    given = bound.relaxator
    return _imported("bound", given) if isinstance(given, str) else given


def relaxers_of(
    solver: Any, formulation: Formulation, has_separators: bool = False
) -> list[Relaxer]:
    """Return the chosen solver, and then the one to fall back on."""
    if solver == "native":
        from relaxations.native.solver import NativeSolver

        if type(formulation) not in (Compact, Grouped, Sliced):
            raise InputError("formulation: native runs compact, grouped, sliced and conic")
        return [NativeSolver(), ClarabelIfSmall()]
    from relaxations.cvxpy_solver import CvxpyRelaxer

    if solver == "highs":
        from relaxations.highs.solver import HighsRelaxer

        return [HighsRelaxer(has_separators), CvxpyRelaxer("clarabel")]
    if solver == "gurobi":
        require("gurobipy", "gurobi", "the solver gurobi")
    if solver == "ecos":
        require("ecos", "ecos", "the solver ecos")
    names = dict.fromkeys(SOLVER_NAMES)
    plug_in = part("solver", solver, names)
    first = CvxpyRelaxer(solver) if plug_in is None else Checked(plug_in)
    if solver != "clarabel":
        return [first, CvxpyRelaxer("clarabel")]
    # SCS comes with cvxpy. It is less accurate than ECOS, which the safe bound does not mind.
    return [first, CvxpyRelaxer("ecos" if importlib.util.find_spec("ecos") else "scs")]
