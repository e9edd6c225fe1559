"""A study in TOML: instances, variants, and the options that they share."""

import os
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

import bnb
from bnb.toolkit import suggestion
from experiments import cases, paper
from experiments.peers import PACKAGES, require_peer
from experiments.runs import PEER, Case, Run, Variant, check_options

VERSION = 1
KEYS = ("version", "options", "instances", "variants", "permutations")
MOST_PERMUTATIONS = 1000


def study_runs(name: str, data: Path | None, permutations: int | None = None) -> list[Run]:
    """Return a study's runs. `name` is a file, or else a study that comes with the package.

    A number of `permutations` takes the place of the one in the file.
    """
    shipped = resources.files("experiments").joinpath("studies", f"{name}.toml")
    is_ours = name.isidentifier() and not os.path.isfile(name) and shipped.is_file()
    path = shipped if is_ours else Path(name)
    try:
        study = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise bnb.InputError(f"{name}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise bnb.InputError(f"{name}: not valid TOML: {error}") from None
    study |= {} if permutations is None else {"permutations": permutations}
    try:
        return _runs(study, Path(name).parent, data)
    except bnb.InputError as error:
        raise bnb.InputError(f"{name}: {error}") from None


def _runs(study: dict[str, Any], folder: Path, data: Path | None) -> list[Run]:
    for key in study.keys() - KEYS:
        raise bnb.InputError(f"unknown key {key!r}{suggestion(key, KEYS)}")
    if study.get("version", VERSION) != VERSION:
        raise bnb.InputError(f"version: this release reads {VERSION}, not {study['version']!r}")
    entries, variants, shared = (study.get(key, {}) for key in ("instances", "variants", "options"))
    if not entries or not isinstance(entries, list) or not _are_tables(entries):
        raise bnb.InputError("expected at least one [[instances]]")
    if not variants or not _are_tables([variants, shared]) or not _are_tables(variants.values()):
        raise bnb.InputError("expected at least one [variants.NAME]")
    instances = [case for entry in entries for case in _cases(dict(entry), folder, data)]
    if not instances:
        raise bnb.InputError("there are no instances")
    made = [_variant(name, shared, own) for name, own in variants.items()]
    instances = cases.with_permutations(instances, _permutations(study, made))
    cases.check_labels(instances)
    return [Run(case, variant) for variant in made for case in instances]


def _permutations(study: dict[str, Any], variants: list[Variant]) -> int:
    count = study.get("permutations", 0)
    if type(count) is not int or not 0 <= count <= MOST_PERMUTATIONS:
        raise bnb.InputError(f"permutations: expected 0 to {MOST_PERMUTATIONS}, got {count!r}")
    for variant in variants if count else ():
        if not all(isinstance(product, str) for product in variant.options.get("start", ())):
            cause = "permutations change the products' numbers, so give their names"
            raise bnb.InputError(f"variants.{variant.name}: start: {cause}")
    return count


def _are_tables(values: Any) -> bool:
    return all(isinstance(value, dict) for value in values)


def _listed(key: str, value: Any, kind: type) -> list[Any]:
    values = value if isinstance(value, list) else [value]
    if not all(type(each) is kind for each in values):
        raise bnb.InputError(f"{key}: expected {'text' if kind is str else 'whole numbers'}")
    return values


def _cases(entry: dict[str, Any], folder: Path, data: Path | None) -> list[Case]:
    if "files" in entry:
        patterns = _listed("files", entry.pop("files"), str)
        return [case for each in patterns for case in cases.file_cases(each, folder, **entry)]
    if "family" in entry:
        seeds = _listed("seeds", entry.pop("seeds"), int) if "seeds" in entry else None
        return cases.family_cases(str(entry.pop("family")), seeds, **entry)
    if "tables" in entry and entry.keys() <= {"tables", "sets", "capacity"}:
        sets = _listed("sets", entry.get("sets", list(paper.SETS)), int)
        capacities = _listed("capacity", entry.get("capacity", []), int)
        return cases.paper_cases(_listed("tables", entry["tables"], int), sets, data, capacities)
    raise bnb.InputError(
        "[[instances]]: expected files, or family, or tables with sets and capacity"
    )


def _variant(name: str, shared: dict[str, Any], own: dict[str, Any]) -> Variant:
    if "peer" in own:
        if str(own["peer"]) not in PACKAGES:
            raise bnb.InputError(f"variants.{name}: peer: expected one of {', '.join(PACKAGES)}")
        require_peer(own["peer"])
        limits = {key: value for key, value in shared.items() if key in ("gap", "time_limit")}
        return Variant(name, {**limits, **own}, PEER)
    options = {**shared, **own}
    try:
        check_options(options)
    except bnb.InputError as error:
        raise bnb.InputError(f"variants.{name}: {error}") from None
    return Variant(name, options)
