"""The instances of a benchmark or a study: files, generated families, or the paper's."""

import glob
import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import bnb
from bnb.toolkit import suggestion
from experiments import generators, paper
from experiments.published import check_files
from experiments.runs import Case

FAMILIES: dict[str, Callable[..., bnb.Instance]] = {
    "uniform": generators.uniform,
    "graph": generators.graph,
    "generalized": generators.generalized,
    "pricing": generators.pricing,
    "mixed-logit": generators.mixed_logit,
    "cars": generators.cars,
}


def paper_case(row: paper.Row, number: int, data: Path | None) -> Case:
    return Case(
        row.label(number), partial(paper.paper_instance, row, number, data), f"Table {row.table}"
    )


def paper_cases(
    tables: Sequence[int], sets: Sequence[int], data: Path | None, capacities: Sequence[int] = ()
) -> list[Case]:
    """With `capacities`, only the rows that have one of them."""
    if not set(tables) <= set(paper.FILE_STEMS) or not set(sets) <= set(paper.SETS):
        raise bnb.InputError("the paper has tables 1 to 4, and sets 1 to 5")
    rows = [row for table in tables for row in paper.rows(table)]
    for capacity in set(capacities) - {row.capacity for row in rows}:
        raise bnb.InputError(f"capacity: no row of these tables has {capacity}")
    rows = [row for row in rows if row.capacity in capacities or not capacities]
    for table in set(tables) - {row.table for row in rows}:
        raise bnb.InputError(f"capacity: it leaves no row of Table {table}")
    wanted = [(row, number) for row in rows for number in sets]
    if data is not None:
        check_files(data, {row.file(number) for row, number in wanted})
    return [paper_case(row, number, data) for row, number in wanted]


def file_cases(pattern: str, folder: Path = Path(), **limits: Any) -> list[Case]:
    """`limits` are `max_products` and `classes`, or for a .dat file the arguments of `read_dat`."""
    matches = (
        [pattern] if (folder / pattern).exists() else sorted(glob.glob(pattern, root_dir=folder))
    )
    if not matches:
        raise bnb.InputError(f"{pattern}: no such file")
    cases = []
    for path in (folder / match for match in matches):
        read: Any = paper.read_dat if path.suffix == ".dat" else _read_file
        label = "-".join([path.stem, *(str(limits[key]) for key in limits if key != "classes")])
        cases.append(Case(label, _bound(read, str(path), path, **limits), path.stem.split("_")[0]))
    return cases


def _read_file(
    path: Path, max_products: int | None = None, classes: str | None = None
) -> bnb.Instance:
    instance = bnb.read_instance(path, classes and path.parent / classes)
    return instance if max_products is None else instance.constrained(bnb.at_most(max_products))


def family_cases(family: str, seeds: Sequence[int] | None, **settings: Any) -> list[Case]:
    """A case for each of the `seeds`; without any, the family's one."""
    if family not in FAMILIES:
        raise bnb.InputError(f"family: expected one of {', '.join(FAMILIES)}; got {family!r}")
    for key, value in [*settings.items(), *(("seed", seed) for seed in seeds or ())]:
        is_count = key in ("products", "classes", "neighbours", "group_capacity", "seed", "year")
        least = 1 if key in ("products", "classes") else 0
        if type(value) not in ((int,) if is_count else (int, float)) or not value >= least:
            wanted = "a whole number" if is_count else "a number"
            raise bnb.InputError(f"{key}: expected {wanted} of at least {least}, got {value!r}")
    build = FAMILIES[family]
    if "seed" not in inspect.signature(build).parameters:
        if seeds is not None:
            raise bnb.InputError(f"{family}: nothing in it is random, so it takes no seed or count")
        name = "-".join([family, *(f"{key}{settings[key]:g}" for key in sorted(settings)[::-1])])
        return [Case(name, _bound(build, family, **settings), family)]
    name = "-".join([family, *(f"{value:g}" for value in settings.values())])
    return [
        Case(f"{name}-seed{seed}", _bound(build, family, **settings, seed=seed), family)
        for seed in ([1] if seeds is None else seeds)
    ]


def _bound(build: Any, what: str, *arguments: Any, **settings: Any) -> Callable[[], bnb.Instance]:
    signature = inspect.signature(build)
    for key in settings.keys() - signature.parameters.keys():
        raise bnb.InputError(
            f"{what}: unknown setting {key!r}{suggestion(key, signature.parameters)}"
        )
    try:
        signature.bind(*arguments, **settings)
    except TypeError as error:
        raise bnb.InputError(f"{what}: {error}") from None
    return partial(build, *arguments, **settings)


def with_permutations(cases: Sequence[Case], count: int) -> list[Case]:
    """Return each case, followed by `count` permutations of it with the seeds 1, 2 and so on."""
    found = []
    for case in cases:
        found.append(case)
        for seed in range(1, count + 1):
            build = partial(_permuted, case.build, seed)
            found.append(Case(f"{case.label}-permutation{seed}", build, case.group, case.label))
    return found


def _permuted(build: Callable[[], bnb.Instance], seed: int) -> bnb.Instance:
    """Return the same problem with its products in another order. They keep their names."""
    instance = build()
    order = np.random.default_rng(seed).permutation(len(instance.products))
    return instance.replace(
        preference=instance.arrays.preference[:, order],  # sparse
        revenue=instance.revenue[..., order],
        constraints=[replace(e, coefficients=e.coefficients[order]) for e in instance.constraints],
        products=[instance.products[j] for j in order],
        columns={name: [cells[j] for j in order] for name, cells in instance.columns.items()},
        fixed_cost=None if instance.fixed_cost is None else instance.fixed_cost[order],
    )


def check_labels(cases: Sequence[Case]) -> None:
    seen = set()
    for case in cases:
        if case.label in seen:
            raise bnb.InputError(f"two instances are named {case.label!r}")
        seen.add(case.label)
