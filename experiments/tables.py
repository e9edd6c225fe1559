"""The paper's four tables: which runs they need, and the figures that come from those."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np

import bnb
from experiments import paper
from experiments.campaign import Campaign
from experiments.cases import paper_case
from experiments.paper import Row
from experiments.published import check_files
from experiments.runs import ROOT, Case, Record, Run, Variant

Line = dict[str, Any]  # the columns of published/paper.csv

BEST_FORMULATION = "conic-mc"
PAPER_GAP, PAPER_SECONDS = 1e-4, 600.0
# Gaps, assortment sizes and binding limits are measured against this solve.
OPTIMUM = Variant("optimum", {"solver": "native", "gap": 1e-7, "time_limit": PAPER_SECONDS})


@dataclass(frozen=True)
class Effort:
    """How many of a row's five instances are solved, and for how long at most."""

    instances: int = len(paper.SETS)
    seconds: float = PAPER_SECONDS


@dataclass(frozen=True)
class Plan:
    rows: Sequence[Row]
    formulations: Sequence[str] = ()  # left out: those that the paper has for each row
    data: Path | None = None
    solver: str = "clarabel"
    root_instances: int = len(paper.SETS)
    best: Effort = Effort()
    others: Effort = Effort()

    def formulations_of(self, row: Row) -> Sequence[str]:
        return self.formulations or [name for each, name in paper.published() if each == row]

    def effort(self, formulation: str) -> Effort:
        return self.best if formulation == BEST_FORMULATION else self.others


def run_tables(plan: Plan, campaign: Campaign) -> tuple[list[Line], list[Record]]:
    """One line for each row and formulation, and the records behind them."""
    sets = paper.SETS[: plan.root_instances]
    if plan.data is not None:
        check_files(plan.data, {row.file(k) for row in plan.rows for k in sets})
    cases = {row: [paper_case(row, k, plan.data) for k in sets] for row in plan.rows}
    runs = sorted(_runs(plan, cases), key=lambda run: run.variant.name)
    records = campaign.complete(runs)
    found = {
        (record["instance"], record["variant"]): record
        for record in records
        if record["status"] != "failed"
    }
    return [line for row in cases for line in _lines(plan, row, cases[row], found)], records


def _runs(plan: Plan, cases: dict[Row, list[Case]]) -> Iterator[Run]:
    for row, row_cases in cases.items():
        yield from (Run(case, OPTIMUM) for case in row_cases)
        for name in plan.formulations_of(row):
            options, effort = {"formulation": name, "solver": plan.solver}, plan.effort(name)
            yield from (Run(case, Variant(f"{name} root", options, ROOT)) for case in row_cases)
            limits = {"gap": PAPER_GAP, "gap_on": "minimised", "time_limit": effort.seconds}
            variant = Variant(name, {**options, **limits})
            yield from (Run(case, variant) for case in row_cases[: effort.instances])


def _lines(plan: Plan, row: Row, cases: list[Case], found: dict[Any, Record]) -> Iterator[Line]:
    optima, tops, shapes = {}, {}, []
    for case in cases:
        optimum = found.get((case.label, OPTIMUM.name))
        if optimum and optimum["status"] == "optimal":
            instance = case.build()
            optima[case.label] = optimum["revenue"]
            tops[case.label] = float(np.sum(instance.class_weight * instance.revenue.max(axis=-1)))
            shapes.append(_shape(instance, optimum["assortment"]))

    def gap(label: str, bound: float | None, revenue: float | None) -> float | None:
        """In per cent of the paper's minimised objective."""
        if bound is None or revenue is None:
            return None
        return 100 * (bound - revenue) / (tops[label] - revenue)

    for name in plan.formulations_of(row):
        roots = {k: found[k, f"{name} root"] for k in optima if (k, f"{name} root") in found}
        solves = {k: found[k, name] for k in optima if (k, name) in found}
        solved = [each for each in solves.values() if each["status"] == "optimal"]
        yield {
            **row._asdict(),
            "formulation": name,
            "assort": _mean((size for size, _, _ in shapes), 1),
            "space": _mean((space for _, space, _ in shapes), 2) if row.group_capacity else None,
            "bind": sum(binds for _, _, binds in shapes),
            "root_gap_pct": _mean((gap(k, r["bound"], optima[k]) for k, r in roots.items()), 3),
            "end_gap_pct": _mean((gap(k, r["bound"], r["revenue"]) for k, r in solves.items()), 2),
            "seconds": _mean((each["seconds"] for each in solved), 2),
            "solved": len(solved) if solves else None,
            "nodes": _mean((max(each["nodes"] - 1, 0) for each in solves.values()), 1),
            "tried": len(solves),
        }


def _shape(instance: bnb.Instance, assortment: list[int]) -> tuple[int, float, bool]:
    """The size, the use of the capacity, and whether it binds: in Table 4, every group limit."""
    capacity, *groups = instance.constraints
    binds = all(row.coefficients[assortment].sum() == row.upper for row in groups or [capacity])
    return len(assortment), float(capacity.coefficients[assortment].sum()), binds


def _mean(values: Iterable[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(mean(known)), digits) + 0.0 if known else None
