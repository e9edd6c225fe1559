"""The paper's four tables: which runs they need, and the figures that come from those."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import mean
from typing import Any

import bnb
from experiments import certificates, paper
from experiments.alerts import alerts_of
from experiments.campaign import Campaign
from experiments.cases import paper_case
from experiments.measures import all_nodes, has_failed
from experiments.paper import Row
from experiments.published import check_files
from experiments.runs import ROOT, Case, Record, Run, Variant, minimised_gap

Line = dict[str, Any]  # the columns of published/paper.csv

BEST_FORMULATION, BEST_SOLVER = "conic-mc", "best"
PUBLISHED = "milp", "milp-mc", "mendez-diaz", "conic", "conic-mc"
PAPER_GAP, PAPER_SECONDS = 1e-4, 600.0
# Gaps, assortment sizes and binding limits are measured against this solve.
OPTIMUM = Variant("optimum", {"solver": "native", "gap": 1e-7, "time_limit": PAPER_SECONDS})
# The two algorithms, by the prefix of their columns: ours, and the published one.
OURS, PLAIN = "", "plain_"


@dataclass(frozen=True)
class Effort:
    """How many of a row's five instances are solved, and for how long at most."""

    instances: int = len(paper.SETS)
    seconds: float = PAPER_SECONDS


@dataclass(frozen=True)
class Plan:
    """Which runs are made. `plain` is the effort for the published algorithm, if that runs too.

    `unsolved_seconds` limits the time for a formulation on a row where the paper left it unsolved
    on some instance.
    """

    rows: Sequence[Row]
    formulations: Sequence[str] = ()  # left out: those that the paper has for each row
    data: Path | None = None
    solver: str = "clarabel"
    root_instances: int = len(paper.SETS)
    best: Effort = Effort()
    others: Effort = Effort()
    plain: Effort | None = None
    unsolved_seconds: float | None = None
    certifies: bool = False  # whether each instance gets a certificate

    def formulations_of(self, row: Row) -> Sequence[str]:
        return self.formulations or [name for each, name in paper.published() if each == row]

    @property
    def algorithms(self) -> list[str]:
        return [OURS, PLAIN] if self.plain else [OURS]

    def effort(self, row: Row, formulation: str, algorithm: str = OURS) -> Effort:
        effort = self.best if formulation == BEST_FORMULATION else self.others
        effort = self.plain if self.plain and algorithm == PLAIN else effort
        solved = paper.published().get((row, formulation), {}).get("solved")
        if self.unsolved_seconds is None or solved in (None, str(len(paper.SETS))):
            return effort
        is_our_best = (formulation, algorithm) == (BEST_FORMULATION, OURS)
        seconds = min(effort.seconds, self.unsolved_seconds)
        return effort if is_our_best else replace(effort, seconds=seconds)

    def solver_of(self, row: Row, formulation: str, algorithm: str = OURS) -> str:
        """Return the solver that was asked for, or the open one that is fastest for such a run."""
        if self.solver != BEST_SOLVER:
            return self.solver
        if formulation == "conic":
            return "native"
        # The simplex method takes half a minute for the first solve of Table 2's 100,000 McCormick
        # rows. And Clarabel, with a working set, closes most of our conic-mc runs at the root.
        is_large = row.table == 2 and formulation.endswith("-mc")
        is_our_best = (formulation, algorithm) == (BEST_FORMULATION, OURS)
        return "clarabel" if is_large or is_our_best or formulation not in PUBLISHED else "highs"


def run_tables(plan: Plan, campaign: Campaign) -> tuple[list[Line], list[Record]]:
    """One line for each row and formulation, and the records behind them."""
    sets = paper.SETS[: plan.root_instances]
    if plan.data is not None:
        check_files(plan.data, {row.file(k) for row in plan.rows for k in sets})
    cases = {row: [paper_case(row, k, plan.data) for k in sets] for row in plan.rows}
    runs = sorted(_runs(plan, cases), key=lambda run: run.variant.name)
    records = campaign.complete(runs)
    if plan.certifies:
        every = [case for own in cases.values() for case in own]
        records += certificates.certify_cases(every, campaign.folder, PAPER_GAP, plan.best.seconds)
    found = {(record["instance"], record["variant"]): record for record in records}
    return [line for row in cases for line in _lines(plan, row, cases[row], found)], records


def _runs(plan: Plan, cases: dict[Row, list[Case]]) -> Iterator[Run]:
    for row, row_cases in cases.items():
        yield from (Run(case, OPTIMUM) for case in row_cases)
        for name in plan.formulations_of(row):
            options = {"formulation": name, "solver": plan.solver_of(row, name)}
            yield from (Run(case, Variant(f"{name} root", options, ROOT)) for case in row_cases)
            for algorithm in plan.algorithms:
                effort = plan.effort(row, name, algorithm)
                own: Line = {"formulation": name, "solver": plan.solver_of(row, name, algorithm)}
                own |= {"plain": True} if algorithm == PLAIN else {}
                limits = {"gap": PAPER_GAP, "gap_on": "minimised", "time_limit": effort.seconds}
                variant = Variant(algorithm + name, {**own, **limits})
                yield from (Run(case, variant) for case in row_cases[: effort.instances])


def _lines(plan: Plan, row: Row, cases: list[Case], found: dict[Any, Record]) -> Iterator[Line]:
    """Yield the `row`'s line for each formulation. `found` has records by instance and variant."""
    instances = {case.label: case.build() for case in cases}

    def records_of(variant: str) -> list[Record]:
        return [found[label, variant] for label in instances if (label, variant) in found]

    def gap(record: Record, revenue: float | None) -> float | None:
        if record.get("bound") is None or revenue is None:
            return None
        return 100 * minimised_gap(instances[record["instance"]], record["bound"], revenue)

    proved = [each for each in records_of(OPTIMUM.name) if each["status"] == "optimal"]
    optima = {each["instance"]: each["revenue"] for each in proved}
    shapes = [_shape(instances[each["instance"]], each["assortment"]) for each in proved]
    alerts = alerts_of([record for (label, _), record in found.items() if label in instances])
    for name in plan.formulations_of(row):
        root_gaps = (gap(each, optima.get(each["instance"])) for each in records_of(f"{name} root"))
        variants = OPTIMUM.name, certificates.VARIANT, f"{name} root", OURS + name, PLAIN + name
        line = {
            **row._asdict(),
            "formulation": name,
            "assort": _mean((size for size, _, _ in shapes), 1),
            "space": _mean((space for _, space, _ in shapes), 2) if row.group_capacity else None,
            "bind": sum(binds for _, _, binds in shapes),
            "root_gap_pct": _mean(root_gaps, 3),
            "alerts": [alert for alert in alerts if alert.variant in variants],
        }
        for algorithm in plan.algorithms:
            tried = records_of(algorithm + name)
            ended = [each for each in tried if not has_failed(each)]
            solved = [each for each in ended if each["status"] == "optimal"]
            figures = {
                "solver": plan.solver_of(row, name, algorithm),
                "end_gap_pct": _mean((gap(each, each["revenue"]) for each in ended), 2),
                "seconds": _mean((each["seconds"] for each in solved), 2),
                "solved": len(solved) if tried else None,
                # The paper leaves out the root.
                "nodes": _mean((max(all_nodes(each) - 1, 0) for each in ended), 1),
                "tried": len(tried),
                "nodes_are_lower_limit": len(solved) < len(ended),
            }
            line |= {algorithm + key: value for key, value in figures.items()}
        yield line


def _shape(instance: bnb.Instance, assortment: list[int]) -> tuple[int, float, bool]:
    """The size, the use of the capacity, and whether it binds: in Table 4, every group limit."""
    capacity, *groups = instance.constraints
    binds = all(row.coefficients[assortment].sum() == row.upper for row in groups or [capacity])
    return len(assortment), float(capacity.coefficients[assortment].sum()), binds


def _mean(values: Iterable[float | None], digits: int) -> float | None:
    known = [value for value in values if value is not None]
    return round(float(mean(known)), digits) + 0.0 if known else None
