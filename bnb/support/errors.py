"""The one error that bad input raises, and the import of optional packages."""

import difflib
import importlib
import numbers
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """An instance, a file or an option is wrong. The message is one line that names the cause."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """'; did you mean ...?' if something known is close to `word`."""
    close = difflib.get_close_matches(word, list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else ""


def check_number(key: str, value: Any, whole: bool = False, least: float = 0) -> None:
    """Refuse anything but None or a number from `least` up."""
    kind = numbers.Integral if whole else numbers.Real
    is_number = isinstance(value, kind) and not isinstance(value, bool)
    if value is not None and not (is_number and value >= least):
        wanted = "a whole number" if whole else "a number"
        raise InputError(f"{key}: expected {wanted} of at least {least}, got {value!r}")


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional `module`, or say that `purpose` needs the `extra` that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}: in the checkout, run pip install '.[{extra}]'"
        ) from None
