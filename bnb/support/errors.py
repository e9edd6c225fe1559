"""The one error that bad input raises, checks of single values, and optional imports."""

import difflib
import importlib
import math
import numbers
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """An instance, a file or an option is wrong. The message is one line that names the cause."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """'; did you mean ...?' if something known is close to `word`."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def plain_number(
    key: str, value: Any, whole: bool = False, least: float = 0, most: float = math.inf
) -> Any:
    """The value as Python's own int or float, so that a float32 cannot lower a sum's precision."""
    kind = numbers.Integral if whole else numbers.Real
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if not (is_number and value >= least):
        wanted = "a whole number" if whole else "a number"
        raise InputError(f"{key}: expected {wanted} of at least {least}, got {value!r:.40}")
    if value > most:
        raise InputError(f"{key}: expected at most {most:,}, got {value!r:.40}")
    try:
        return int(value) if whole else float(value)
    except OverflowError:
        return math.inf


def plain_flag(key: str, value: Any) -> bool:
    if not is_flag(value):
        raise InputError(f"{key}: expected true or false, got {value!r:.40}")
    return bool(value)


def is_flag(value: Any) -> bool:
    """Python's or numpy's, without importing numpy."""
    is_numpy = getattr(value, "shape", None) == () and value.dtype.kind == "b"
    return isinstance(value, bool) or is_numpy


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional `module`, or say that `purpose` needs the `extra` that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}: in the checkout, run pip install '.[{extra}]', "
            "with -e if that is how you installed it"
        ) from None
