"""From flags to an instance and to the arguments of `solve`."""

import csv
import io
import itertools
import math
import os
import re
import shlex
from argparse import Namespace
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import bnb
from bnb.files.reading.headings import keyword
from bnb.model.instance import Instance, Rule
from bnb.solving.options import HEURISTIC_NAMES, SWITCHES
from bnb.support import disk
from bnb.support.errors import InputError

MOST_CAPACITIES = 10_000
FOR_TABLES = {"classes", "none_row", "skip_sheet", "exact_names"}
FOR_MODELS = {"rivals", "draws", "seed", "none_utility", "utility", "strict"}
FOR_COEFFICIENTS = FOR_MODELS | {
    *("rename", "lognormal", "negative_lognormal"),
    *("estimates", "effects_coded", "coefficients_sheet"),
}
FOR_ALL_FILES = "sheet", "decimal", "encoding"


def check_paths(given: Namespace, **suffixes: tuple[str, ...]) -> None:
    """Refuse, before any work, an output that cannot be written or would replace another file."""
    flags = vars(given)
    inputs = [
        flags.get(key)
        for key in ("file", "classes", "coefficients", "model", "rivals", "assortment_file")
    ]
    taken = {os.path.realpath(path) for path in filter(None, inputs + flags.get("traces", []))}
    for key in ("output", "plot", "trace", "checkpoint"):
        if (path := flags.get(key)) is None:
            continue
        if key in suffixes and Path(path).suffix.lower() not in suffixes[key]:
            raise InputError(f"--{key}: expected a name that ends in {' or '.join(suffixes[key])}")
        if key == "trace" and Path(path).suffix.lower() in (".csv", ".xlsx", ".npz"):
            raise InputError(f"--trace: a trace is JSON Lines, so {path} is the wrong name")
        if os.path.realpath(path) in taken:
            raise InputError(f"--{key}: {path} is in use as another file of this command")
        disk.check_writable(path)
        taken.add(os.path.realpath(path))


def instance_of(given: Namespace) -> Instance:
    instance = _read(given)
    if (cost := given.fixed_cost) is not None:
        is_number = cost not in instance.columns and re.fullmatch(
            r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", cost
        )
        instance = instance.replace(fixed_cost=float(cost) if is_number else cost)
    elif instance.fixed_cost is None and "fixed_cost" in map(keyword, instance.columns):
        instance.notes += ("The column of fixed costs counts only with --fixed-cost COLUMN.",)
    return (instance.unconstrained() if given.unconstrained else instance).constrained(
        *_rules(given)
    )


def _read(given: Namespace) -> Instance:
    if given.model and given.coefficients:
        raise InputError("--model does not go with --coefficients; give one of them")
    reading, flags = table_options(given), fitted_model_options(given)
    flags |= {key: value for key in FOR_TABLES if (value := getattr(given, key)) not in (None, [])}
    allowed = FOR_COEFFICIENTS if given.coefficients else FOR_MODELS if given.model else FOR_TABLES
    for key in sorted(flags.keys() - allowed):
        flag, own = f"--{key.replace('_', '-')}", "--model" if given.model else "--coefficients"
        if given.model or given.coefficients:
            raise InputError(f"{flag} does not go with {own}")
        raise InputError(f"{flag} needs --coefficients" + " or --model" * (key in FOR_MODELS))
    if given.model:
        flags.pop("strict", None)  # a model file raises no doubts
        return bnb.from_model(given.file, given.model, **reading, **flags)
    if not given.coefficients:
        rest = {"none_row": given.none_row, "skip_sheets": given.skip_sheet}
        rest["exact_names"] = given.exact_names
        return bnb.read_instance(given.file, given.classes, **reading, **rest)
    from bnb.files.conjoint.entry_points import DRAFT_COMMAND

    try:
        return bnb.from_coefficients(given.file, given.coefficients, **reading, **flags)
    except InputError as error:
        raise InputError(str(error).replace(DRAFT_COMMAND, _draft_command(given))) from None


def table_options(given: Namespace) -> dict[str, Any]:
    """Return the keyword arguments that say how the table of products is read."""
    headings: dict[str, list[str]] = {}
    for text in given.column:
        role, equals, heading = text.partition("=")
        if not equals or not heading:
            raise InputError(f"--column: expected ROLE=HEADING, such as product=SKU; got {text!r}")
        headings.setdefault(role.strip(), []).append(heading)
    return {"headings": headings, **{key: getattr(given, key) for key in FOR_ALL_FILES}}


def fitted_model_options(given: Namespace) -> dict[str, Any]:
    """Return the keyword arguments of `from_coefficients` for the flags that the user gave."""
    flags = {key: getattr(given, key, None) for key in FOR_COEFFICIENTS}
    for text in (text for text in given.rename if "=" not in text):
        raise InputError(f"--rename: expected NAME=COLUMN or NAME=, got {text!r}")
    flags["rename"] = dict(text.rsplit("=", 1) for text in given.rename)
    return {key: value for key, value in flags.items() if value not in (None, [], {})}


def flag_words(given: Namespace, keys: Iterable[str]) -> list[str]:
    """Return the words with which the user gave those of these flags that they did give."""
    words = []
    for key in keys:
        value, flag = getattr(given, key, None), f"--{key.replace('_', '-')}"
        for text in map(
            str, value if isinstance(value, list) else [] if value is None else [value]
        ):
            words += [f"{flag}={text}"] if text.startswith("-") else [flag, text]
    return words


def _draft_command(given: Namespace) -> str:
    """Return the `bnb model` command that reads the user's files as this command does."""
    keys = (
        "coefficients",
        "column",
        *FOR_ALL_FILES,
        *sorted(FOR_COEFFICIENTS - {"draws", "seed", "strict"}),
    )
    names = (f"model{number or ''}.csv" for number in itertools.count())
    output = next(name for name in names if not os.path.exists(name))
    return shlex.join(["bnb", "model", given.file, *flag_words(given, keys), "--output", output])


def _rules(given: Namespace) -> Iterator[Rule]:
    for end, rule in (("max", bnb.at_most), ("min", bnb.at_least)):
        for count in getattr(given, f"{end}_products"):
            if count < 0:
                raise InputError(f"--{end}-products: expected 0 or more, got {count}")
            yield rule(count)
        for text in getattr(given, f"{end}_total"):
            column, amount = _setting(f"--{end}-total", text)
            yield rule(amount, of=column)
        for text in getattr(given, f"{end}_per"):
            target, amount = _setting(f"--{end}-per", text)
            column, colon, value = target.partition(":")
            yield rule({value: amount} if colon else amount, per=column)
    yield bnb.must_offer(*given.must_offer)
    yield bnb.must_not_offer(*given.must_not_offer)
    yield from (bnb.requires(*pair) for pair in given.requires)
    yield from (bnb.excludes(*pair) for pair in given.excludes)


def _setting(flag: str, text: str) -> tuple[str, float]:
    column, _, amount = text.rpartition("=")
    try:
        if column:
            return column, float(amount)
    except ValueError:
        pass
    raise InputError(f"{flag}: expected COLUMN=NUMBER, got {text!r}")


def product_names(instance: Instance, words: list[str]) -> list[str]:
    """A word with commas is a list, unless a product has that very name."""
    known = set(instance.products)
    lists = ([word] if word in known else word.split(",") for word in words)
    return [
        name if name in known else name.strip() for names in lists for name in names if name.strip()
    ]


def assortment_in(path: str) -> list[Any]:
    """One name a line, or the products of a result that --output wrote."""
    content = disk.read_bytes(path)
    text = content.decode(disk.marked_encoding(content) or "utf-8", "replace")
    if text.startswith("kind,name,"):
        rows = csv.DictReader(io.StringIO(text))
        return [re.sub(r"^'(?=\s*[=+@-])", "", r["name"]) for r in rows if r["kind"] == "product"]
    if not text.lstrip().startswith("{"):
        names = [line.strip() for line in text.splitlines() if line.strip()]
        return names[1:] if names and names[0].casefold() == "product" else names
    try:
        return [each["name"] for each in disk.decode_json(path, content)["breakdown"]["products"]]
    except (KeyError, TypeError):
        raise InputError(f"{path}: this is not a result with an assortment") from None


def capacities_in(text: str) -> list[float]:
    try:
        if ":" not in text:
            return [float(word) for word in text.split(",")]
        first, last, step = map(float, text.split(":") + ["1"] * (text.count(":") == 1))
        count = math.floor((last - first) / step + 1e-9) + 1
        if step > 0 and 0 < count <= MOST_CAPACITIES:
            return [float(f"{first + k * step:.12g}") for k in range(count)]
    except (ValueError, ArithmeticError):
        pass
    wanted = f"a list such as 5,10,20, or FROM:TO[:STEP] with 1 to {MOST_CAPACITIES} values"
    raise InputError(f"--capacities: expected {wanted}; got {text!r}")


def limits_of(given: Namespace) -> dict[str, Any]:
    limits = {key: getattr(given, key) for key in ("gap", "time_limit", "node_limit")}
    return {key: value for key, value in limits.items() if value is not None}


def method_of(given: Namespace, instance: Instance) -> dict[str, Any]:
    heuristics: Any = not given.no_heuristics
    if given.heuristic:
        heuristics = list(
            dict.fromkeys([*(HEURISTIC_NAMES if heuristics else ()), *given.heuristic])
        )
    for name in (name for name in given.with_steps if getattr(given, name) is False):
        raise InputError(f"--with {name} does not go with --no-{name.replace('_', '-')}")
    steps = {key: getattr(given, key) for key in ("bounds", "cuts", "lazy", *SWITCHES)}
    steps = {key: value for key, value in steps.items() if value is not None}
    steps |= {"tighteners": given.tightener, "separators": given.separator}
    steps |= dict.fromkeys(given.with_steps, True)
    start = None if given.start is None else product_names(instance, given.start)
    return {
        **{key: getattr(given, key) for key in ("formulation", "solver", "branching")},
        **limits_of(given),
        "heuristics": heuristics,
        "steps": (bnb.Steps.plain if given.plain else bnb.Steps)(**steps),
        "strategy": bnb.Strategy(
            given.selection,
            start,
            given.gap_on,
            given.solutions,
            given.absolute_gap,
            given.all_candidates,
        ),
    }


def recording_of(given: Namespace, instance: Instance | None = None) -> bnb.Recording:
    if given.trace_candidates and not given.trace:
        raise InputError("--trace-candidates needs --trace")
    kept = given.trace, given.trace_candidates, given.checkpoint, given.checkpoint_interval
    debug = given.debug_assortment
    if debug is not None and instance is not None:
        debug = product_names(instance, debug)
    return bnb.Recording(not given.quiet, *kept, given.observer, debug)


def parallel_of(given: Namespace) -> bnb.Parallel:
    return bnb.Parallel(given.workers, given.scheduler)
