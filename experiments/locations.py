"""Haase and Müller's location benchmark, beside Legault and Frejinger's published results."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import numpy as np

import bnb
from bnb.toolkit import text_table, write_csv, write_text
from experiments.alerts import Alert
from experiments.campaign import Campaign
from experiments.certificates import certify_cases
from experiments.measures import charged_seconds, has_failed
from experiments.pages import markdown_alerts
from experiments.published import check_files, figures
from experiments.runs import ENUMERATION, Case, Record, Run, Variant

GAP, CERTIFIED_GAP = 1e-9, 1e-6
SAME = 1e-8  # relative; the published values have ten digits
SETTINGS = "file", "beta", "alpha", "sites"
RESULTS = "status", "revenue", "seconds", "bound", "nodes"
METHOD = (
    "The solver is {solver}, with a gap of {gap:g} and {time_limit:g} s for each case. An unproved "
    "case counts as that limit."
)
SOURCE = (
    "The files and the published results are in GitHub robinlegault/CBCFLP (arXiv 2203.11329). "
    "MOA is multicut outer approximation, an exact method, and GGX a heuristic. Their times are "
    "from other hardware, so no like-for-like ratio follows. The files with 25 and 50 sites hold "
    "a second instance, which has no published results and is not run."
)


class Region(NamedTuple):
    """A `.data` file: each customer's weight, and utility for each rival and each site."""

    weights: np.ndarray
    rivals: np.ndarray
    sites: np.ndarray

    @classmethod
    def read(cls, path: Path) -> "Region":
        numbers = np.array(path.read_bytes().split(), float)
        customers, sites, rivals = map(int, numbers[:3])
        rows = numbers[3 : 3 + customers * (1 + rivals + sites)].reshape(-1, customers)
        return cls(rows[0], rows[1 : 1 + rivals], rows[1 + rivals :])

    def instance(self, beta: float, alpha: float, most: int) -> bnb.Instance:
        """β is the customers' sensitivity to distance, and a small α makes the rivals strong."""
        preference, rivals = np.exp(beta * self.sites.T), np.exp(alpha * beta * self.rivals)
        revenue = np.ones(len(self.sites))
        return bnb.Instance(preference, revenue, rivals.sum(0), self.weights, [bnb.at_most(most)])


@dataclass
class Outcome:
    """Our run of a published case. It is enumerated too where we differ from MOA."""

    published: dict[str, str]
    record: Record
    enumerated: float | None = None

    @property
    def is_proved(self) -> bool:
        return self.record["status"] == "optimal"

    @property
    def best_published(self) -> float:
        return max(float(self.published[key]) for key in ("moa_value", "ggx_value"))

    @property
    def differs(self) -> bool:
        return self.is_proved and not _same(self.record["revenue"], self.published["moa_value"])


def _same(ours: float, other: Any) -> bool:
    return other is not None and abs(ours - float(other)) <= SAME * ours


def run_locations(
    data: Path,
    files: Collection[str],
    solver: str,
    time_limit: float,
    campaign: Campaign,
    certifies: bool = False,
) -> tuple[list[Outcome], list[Record]]:
    """The cases of these `files`, or of all, and the records behind them."""
    lines = [line for line in figures("locations") if not files or line["file"] in files]
    names = {line["file"] for line in lines}
    check_files(data, names)
    regions = {name: Region.read(data / name) for name in names}
    cases = [_case(line, regions[line["file"]]) for line in lines]
    ours = Variant(solver, {"solver": solver, "gap": GAP, "time_limit": time_limit})
    records = campaign.complete([Run(case, ours) for case in cases])
    outcomes = list(map(Outcome, lines, records))

    disputed = [k for k, outcome in enumerate(outcomes) if outcome.differs]
    second = Variant("enumeration", {"time_limit": time_limit}, ENUMERATION)
    checks = campaign.complete([Run(cases[k], second) for k in disputed]) if disputed else []
    for k, check in zip(disputed, checks, strict=True):
        outcomes[k].enumerated = check.get("revenue")
    if certifies:
        checks += certify_cases(cases, campaign.folder, CERTIFIED_GAP, time_limit)
    return outcomes, records + checks


def _case(line: dict[str, str], region: Region) -> Case:
    label = "{}-beta{beta}-alpha{alpha}-sites{sites}".format(Path(line["file"]).stem, **line)
    settings = float(line["beta"]), float(line["alpha"]), int(line["sites"])
    return Case(label, partial(region.instance, *settings))


def published_contradictions(outcomes: Sequence[Outcome]) -> Iterator[Alert]:
    """Yield each case in which a published value is over our bound."""
    for each in outcomes:
        bound = each.record.get("bound")
        if bound is not None and each.best_published > bound * (1 + SAME):
            label, value = each.record["instance"], each.best_published
            cause = f"the published value {value} is over our bound {bound:.10g}"
            yield Alert(label, each.record["variant"], f"CONTRADICTION {label}: {cause}")


def write_locations(outcomes: Sequence[Outcome], folder: Path, alerts: Sequence[Alert] = ()) -> str:
    """Write locations.csv and locations.md, which opens with any `alerts`. Return the Markdown."""
    theirs = [key for key in outcomes[0].published if key not in SETTINGS]
    rows = [
        [
            *(each.published[key] for key in SETTINGS),
            *(each.record.get(key) for key in RESULTS),
            *(each.published[key] for key in theirs),
            each.enumerated,
            each.record["variant"],
        ]
        for each in outcomes
    ]
    heading = [*SETTINGS, *RESULTS, *theirs, "enumerated", "solver"]
    write_csv(folder / "locations.csv", [heading, *rows])
    method = METHOD.format(**outcomes[0].record["options"])
    parts = *markdown_alerts(alerts), _summary(outcomes), method, *_differences(outcomes), SOURCE
    text = "\n\n".join(parts) + "\n"
    write_text(folder / "locations.md", text)
    return text


def _summary(outcomes: Sequence[Outcome]) -> str:
    parts: dict[str, list[Outcome]] = {}
    for each in outcomes:
        parts.setdefault(each.published["file"], []).append(each)
    if len(parts) > 1:
        parts["all"] = list(outcomes)
    rows = []
    for name, part in parts.items():
        proved = sum(each.is_proved for each in part)
        reached = sum(
            (each.record.get("revenue") or 0) * (1 + SAME) >= each.best_published for each in part
        )
        seconds = [charged_seconds(each.record) for each in part if not has_failed(each.record)]
        mark = "" if proved == len(part) else "≥ "
        ours = f"{mark}{mean(seconds):.2g} ({max(seconds):.2g})" if seconds else "-"
        moa = [float(each.published["moa_seconds"]) for each in part]
        counts = f"{proved}/{len(part)}", f"{reached}/{len(part)}"
        rows.append([name, *counts, ours, f"{mean(moa):.0f} ({max(moa):.0f})"])
    heading = ["file", "proved", "reach the best published", "mean s (longest)", "MOA's, published"]
    return text_table(heading, rows)


def _differences(outcomes: Sequence[Outcome]) -> Iterator[str]:
    if not (found := [each for each in outcomes if each.differs]):
        return
    confirmed = sum(_same(each.record["revenue"], each.enumerated) for each in found)
    higher = sum(each.record["revenue"] > each.best_published * (1 + SAME) for each in found)
    yield (
        f"In {len(found)} case(s), our optimum is not the value that MOA reports as solved. "
        f"Enumeration confirms ours in {confirmed}. In {higher}, ours is above GGX's too."
    )
    if unfinished := sum(each.enumerated is None for each in found):
        yield f"In {unfinished}, the enumeration did not finish within the time limit."
    rows = [
        [
            *(each.published[key] for key in SETTINGS),
            f"{each.record['revenue']:.6f}",
            "-" if each.enumerated is None else f"{each.enumerated:.6f}",
            *(f"{float(each.published[key]):.6f}" for key in ("moa_value", "ggx_value")),
        ]
        for each in found
    ]
    yield text_table([*SETTINGS, "ours", "enumerated", "MOA", "GGX"], rows)
