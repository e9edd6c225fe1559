"""Exact assortment optimisation under the mixed multinomial logit model.

Names are imported when first used, so that `bnb --help` need not wait for cvxpy or numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bnb.errors import InputError
from bnb.options import Parallel, Recording, Steps, Strategy
from bnb.version import VERSION

if TYPE_CHECKING:
    from bnb.assortment.breakdown import Breakdown, evaluate
    from bnb.assortment.instance import Constraint, Instance
    from bnb.assortment.json_form import write_instance
    from bnb.assortment.rules import (
        at_least,
        at_most,
        excludes,
        must_not_offer,
        must_offer,
        requires,
    )
    from bnb.capacities import sweep
    from bnb.reading.reader import read_instance
    from bnb.result import Result
    from bnb.solving import resume, solve
    from bnb.traces.reader import Trace, read_trace
    from bnb.whole import formulate, relaxation_bound

__version__ = VERSION
__all__ = [
    "Breakdown",
    "Constraint",
    "InputError",
    "Instance",
    "Parallel",
    "Recording",
    "Result",
    "Steps",
    "Strategy",
    "Trace",
    "at_least",
    "at_most",
    "evaluate",
    "excludes",
    "formulate",
    "must_not_offer",
    "must_offer",
    "read_instance",
    "read_trace",
    "relaxation_bound",
    "requires",
    "resume",
    "solve",
    "sweep",
    "write_instance",
]

_HOMES = {
    "assortment.breakdown": "Breakdown evaluate",
    "assortment.instance": "Constraint Instance",
    "assortment.json_form": "write_instance",
    "assortment.rules": "at_least at_most excludes must_not_offer must_offer requires",
    "capacities": "sweep",
    "reading.reader": "read_instance",
    "result": "Result",
    "solving": "resume solve",
    "traces.reader": "Trace read_trace",
    "whole": "formulate relaxation_bound",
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
