"""Exact assortment optimisation under the mixed multinomial logit (MMNL) model.

Names are imported when first used, so that `bnb --help` need not wait for cvxpy or numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bnb.solving.options import Parallel, Recording, Steps, Strategy
from bnb.support.errors import InputError
from bnb.support.version import VERSION

if TYPE_CHECKING:
    from bnb.certificates.certify import Certificate, certify
    from bnb.certificates.verify import Verdict, verify
    from bnb.files.conjoint.entry_points import from_coefficients, from_model
    from bnb.files.json_form import write_instance
    from bnb.files.reading.reader import read_instance
    from bnb.model.breakdown import Breakdown, ClassSales, ConstraintUse, ProductSales, evaluate
    from bnb.model.constraint import Constraint
    from bnb.model.fitted_model import Coefficient, FittedModel
    from bnb.model.instance import Instance, Rule
    from bnb.model.random_tastes import FreshScore
    from bnb.model.rules import (
        at_least,
        at_most,
        excludes,
        must_not_offer,
        must_offer,
        requires,
    )
    from bnb.node.debugging import WrongCutOff
    from bnb.solving.counterexamples import Counterexample, find_counterexample
    from bnb.solving.environment import Environment, Transition
    from bnb.solving.plan import Plan
    from bnb.solving.result import Alternative, Result
    from bnb.solving.root_relaxation import formulate, relaxation_bound
    from bnb.solving.solve import resume, solve
    from bnb.solving.sweep import sweep
    from bnb.traces.reader import Trace, read_trace
    from relaxations.standard_form import StandardForm

__version__ = VERSION
__all__ = [
    "Alternative",
    "Breakdown",
    "Certificate",
    "ClassSales",
    "Coefficient",
    "Constraint",
    "ConstraintUse",
    "Counterexample",
    "Environment",
    "FittedModel",
    "FreshScore",
    "InputError",
    "Instance",
    "Parallel",
    "Plan",
    "ProductSales",
    "Recording",
    "Result",
    "Rule",
    "StandardForm",
    "Steps",
    "Strategy",
    "Trace",
    "Transition",
    "Verdict",
    "WrongCutOff",
    "at_least",
    "at_most",
    "certify",
    "evaluate",
    "excludes",
    "find_counterexample",
    "formulate",
    "from_coefficients",
    "from_model",
    "must_not_offer",
    "must_offer",
    "read_instance",
    "read_trace",
    "relaxation_bound",
    "requires",
    "resume",
    "solve",
    "sweep",
    "verify",
    "write_instance",
]

_HOMES = {
    "certificates.certify": "Certificate certify",
    "certificates.verify": "Verdict verify",
    "files.conjoint.entry_points": "from_coefficients from_model",
    "model.fitted_model": "Coefficient FittedModel",
    "model.random_tastes": "FreshScore",
    "node.debugging": "WrongCutOff",
    "solving.environment": "Environment Transition",
    "solving.counterexamples": "Counterexample find_counterexample",
    "model.breakdown": "Breakdown ClassSales ConstraintUse ProductSales evaluate",
    "model.constraint": "Constraint",
    "model.instance": "Instance Rule",
    "files.json_form": "write_instance",
    "model.rules": "at_least at_most excludes must_not_offer must_offer requires",
    "solving.plan": "Plan",
    "solving.sweep": "sweep",
    "files.reading.reader": "read_instance",
    "solving.result": "Alternative Result",
    "solving.solve": "resume solve",
    "traces.reader": "Trace read_trace",
    "solving.root_relaxation": "StandardForm formulate relaxation_bound",
}


def __getattr__(name: str) -> Any:
    if name in ("engine", "plugins"):
        return importlib.import_module(f"bnb.{name}")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"bnb.{module}"), name)
    raise AttributeError(f"module 'bnb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
