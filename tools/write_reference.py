"""Write docs/reference.md from the docstrings of the public names. A test keeps it current."""

import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import bnb.engine

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
MODULES = (
    *("bnb", "bnb.export", "bnb.plugins", "bnb.engine", "bnb.toolkit"),
    *("experiments.generators", "experiments.paper"),
)
# `Search` inherits these, beside others that serve only our own threads.
SEARCH_METHODS = "run", "step", "bound_next", "decision", "branch"
# Type aliases cannot have docstrings.
ALIASES = {
    "bnb.Rule": "A function from an `Instance` to its `Constraint`s, as `at_most` returns.",
    "bnb.plugins.Row": "A `NotNegative`, `Equation`, `RotatedCone` or `McCormick`.",
    "bnb.engine.Event": "A `NodeRecord` or an `IncumbentRecord`.",
}


def public_names() -> Iterator[tuple[str, Any]]:
    for module in map(importlib.import_module, MODULES):
        for name in sorted(module.__all__, key=str.casefold):
            yield f"{module.__name__}.{name}", getattr(module, name)


def members(found: Any) -> Iterator[tuple[str, Any]]:
    """The methods and properties that a class defines itself, or those that are listed for it."""
    if found is bnb.engine.Search:
        yield from ((name, getattr(found, name)) for name in SEARCH_METHODS)
        return
    kinds = property, cached_property, classmethod, staticmethod
    fields = getattr(found, "__annotations__", {})
    for name, member in vars(found).items() if inspect.isclass(found) else ():
        is_code = inspect.isfunction(member) or isinstance(member, kinds)
        if is_code and not name.startswith("_") and name not in fields:
            yield name, getattr(found, name)


def parameters(found: Any) -> list[inspect.Parameter] | None:
    """None for what is not called, such as a property or a protocol."""
    if not callable(found) or getattr(found, "_is_protocol", False):
        return None
    try:
        every = inspect.signature(found).parameters.values()
    except ValueError:
        return None
    return [each for each in every if each.name not in ("self", "args", "kwargs")]


def signature(name: str, found: Any) -> str:
    if (given := parameters(found)) is None:
        return name
    words = []
    for each in given:
        if each.kind == each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        is_plain = isinstance(each.default, str | int | float | tuple | None)
        default = repr(each.default) if is_plain else "…"
        words.append(stars + each.name + ("" if each.default is each.empty else f"={default}"))
    return f"{name}({', '.join(words)})"


def markdown(found: Any) -> str:
    text, _, arguments = (inspect.getdoc(found) or "").partition("\nArgs:\n")
    lines = re.sub(r"\n {8}", " ", arguments).splitlines()
    listed = (re.sub(r"^ {4}([^:]+):", r"- `\1`:", line) for line in lines)
    return "\n".join([text, *listed]).strip()


def page() -> str:
    parts = [
        "# Reference",
        "Every public name. `python tools/write_reference.py` writes this page.",
    ]
    first_names: dict[int, str] = {}
    for name, found in public_names():
        module, _, own = name.rpartition(".")
        if f"## `{module}`" not in parts:
            parts.append(f"## `{module}`")
        parts.append(f"### `{own}`")
        if (first := first_names.setdefault(id(found), name)) != name:
            parts.append(f"The same as `{first}`.")
        elif name in ALIASES:
            parts.append(ALIASES[name])
        else:
            parts += [f"`{signature(own, found)}`"] * bool(parameters(found)) + [markdown(found)]
            for key, member in members(found):
                parts.append(f"**`.{signature(key, member)}`** {markdown(member)}")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
