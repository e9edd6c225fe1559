"""Exact assortment optimisation under the mixed multinomial logit model.

Names are imported when first used, so that `bnb --help` need not wait for cvxpy or numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bnb.errors import InputError
from bnb.options import Parallel, Recording, Steps, Strategy
from bnb.version import VERSION as __version__

_HOMES = {
    "Constraint": "assortment.instance",
    "Instance": "assortment.instance",
    "Result": "result",
    "solve": "solving",
    "relaxation_bound": "whole",
    "formulate": "whole",
    "write_instance": "assortment.json_form",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bnb' has no attribute {name!r}")
    return getattr(importlib.import_module(f"bnb.{_HOMES[name]}"), name)
