"""Variants beside each other: solved counts, times, ratios, a profile, and contradictions."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from bnb.toolkit import html_plot, html_table, text_table, write_csv, write_text
from experiments.pages import write_page
from experiments.runs import PEER, Record

SHIFT_SECONDS = 0.01
# By how much a revenue may be over another run's bound. Peers' bounds rest on their tolerances.
TOLERANCE, PEER_TOLERANCE = 1e-9, 1e-5
RUN_COLUMNS = ("instance", "variant", "status", "revenue", "bound", "gap", "nodes", "seconds")


def is_solved(record: Record) -> bool:
    return record["status"] in ("optimal", "infeasible")


def charged_seconds(record: Record) -> float:
    """An unsolved run counts as its time limit, if it had one."""
    limit = None if is_solved(record) else record["options"].get("time_limit")
    if limit is not None and record.get("reason") != "node limit":
        return limit
    return max(record.get("seconds", math.nan), 1e-6)


def shifted_mean(values: Iterable[float], shift: float) -> float:
    return geometric_mean(value + shift for value in values) - shift


def _grouped(records: Iterable[Record], key: str) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return groups


def contradictions(records: Sequence[Record]) -> Iterator[str]:
    """An assortment that earns more than another run's bound proves one of them wrong."""
    for instance, runs in _grouped(records, "instance").items():
        found = [run for run in runs if run.get("revenue") is not None]
        best = max(found, key=lambda run: run["revenue"], default=None)
        for run in runs if best else ():
            assert best is not None
            bound = -math.inf if run["status"] == "infeasible" else run.get("bound")
            allowed = (PEER_TOLERANCE if run["kind"] == PEER else TOLERANCE) * abs(best["revenue"])
            if bound is not None and best["revenue"] > bound + allowed:
                yield (
                    f"{instance}: {best['variant']} found a revenue of {best['revenue']:.9g}, "
                    f"over the bound {bound:.9g} of {run['variant']}"
                )


def summary_table(records: Sequence[Record]) -> tuple[list[str], list[list[str]]]:
    """Each ratio is to the first variant, on the instances that both were given."""
    base_name = records[0]["variant"]
    base = {each["instance"]: each for each in records if each["variant"] == base_name}
    groups = _grouped(records, "group")
    parts = {"all": list(records), **(groups if len(groups) > 1 else {})}
    rows = [
        [group, variant, *_figures(runs, base)]
        for group, part in parts.items()
        for variant, runs in _grouped(part, "variant").items()
    ]
    heading = [
        "instances",
        "variant",
        "solved",
        "seconds",
        f"ratio to {base_name}",
        "nodes",
        "peak MB",
    ]
    return heading, rows


def _figures(runs: list[Record], base: dict[str, Record]) -> list[str]:
    solved, failed = sum(map(is_solved, runs)), sum(run["status"] == "failed" for run in runs)
    count = f"{solved}/{len(runs)}" + (f", {failed} failed" if failed else "")
    timed = [run for run in runs if not math.isnan(charged_seconds(run))]
    if not timed:
        return [count, "-", "-", "-", "-"]
    at_least = "" if solved == len(runs) else "≥ "
    seconds = shifted_mean(map(charged_seconds, timed), SHIFT_SECONDS)
    pairs = [(run, base[run["instance"]]) for run in timed if run["instance"] in base]
    pairs = [(run, other) for run, other in pairs if not math.isnan(charged_seconds(other))]
    ratio = "-"
    if pairs:
        value = geometric_mean(
            charged_seconds(run) / charged_seconds(other) for run, other in pairs
        )
        capped = tuple(not all(is_solved(pair[side]) for pair in pairs) for side in (0, 1))
        sign = {(True, False): "≥ ", (False, True): "≤ ", (True, True): "~ "}.get(capped, "")  # type: ignore[arg-type]
        ratio = f"{sign}{_short(value)}"
    nodes = shifted_mean((run.get("nodes", 0) for run in timed), 1)
    peak = max(run.get("peak_megabytes") or 0 for run in runs)
    return [
        count,
        at_least + _short(seconds),
        ratio,
        f"{nodes:.1f}",
        f"{peak:.0f}" if peak else "-",
    ]


def _short(value: float) -> str:
    return f"{value:.3g}" if value < 1000 else f"{value:.0f}"


def performance_profile(records: Sequence[Record]) -> list[dict[str, Any]]:
    """For each variant, the share of its instances that it solved within τ times the fastest."""
    fastest = {
        instance: min((charged_seconds(run) for run in runs if is_solved(run)), default=math.inf)
        for instance, runs in _grouped(records, "instance").items()
    }
    variants = _grouped(records, "variant")
    ratios = {
        name: sorted(
            charged_seconds(run) / fastest[run["instance"]] for run in runs if is_solved(run)
        )
        for name, runs in variants.items()
    }
    end = 2 * max((ratio for each in ratios.values() for ratio in each), default=1.0)
    return [
        {
            "name": escape(name),
            "x": [1.0, *found, end],
            "y": [count / len(variants[name]) for count in (*range(len(found) + 1), len(found))],
            "mode": "lines",
            "line": {"shape": "hv"},
        }
        for name, found in ratios.items()
    ]


def _run_row(record: Record) -> list[Any]:
    """A run that hit its limit has a limit in place of a time."""
    row = [record.get(key) for key in RUN_COLUMNS]
    if not is_solved(record):
        row[-1] = record.get("error") or "limit"
    return [*row, record["options"].get("time_limit"), record.get("peak_megabytes")]


def write_comparison(
    name: str, records: Sequence[Record], folder: Path, remarks: Sequence[str] = ()
) -> str:
    """Write NAME.md, NAME.csv and NAME.html, with `remarks` by the table. Returns the first."""
    table = summary_table(records)
    start_up = max(record.get("start_up_seconds", 0.0) for record in records)
    method = (
        f"Seconds and nodes are geometric means, shifted by {SHIFT_SECONDS} s and by 1. Ratios are "
        "geometric means. An unsolved run counts as its limit, so such figures are only bounds. "
        f"Imports and compilation are timed apart: at most {start_up:.1f} s per process."
    )
    text = "\n\n".join([text_table(*table), *remarks, method]) + "\n"
    write_text(folder / f"{name}.md", text)
    runs = [[*RUN_COLUMNS, "time_limit", "peak_megabytes"], *map(_run_row, records)]
    write_csv(folder / f"{name}.csv", runs)
    axes = {
        "xaxis": {"type": "log", "title": {"text": "time, as a multiple of the fastest variant's"}},
        "yaxis": {"title": {"text": "share solved"}, "range": [-0.02, 1.02]},
    }
    shown = [
        [f"{cell:.6g}" if isinstance(cell, float) else cell or "" for cell in row] for row in runs
    ]
    parts = [html_table(*table), *(f"<p>{escape(line)}</p>" for line in (*remarks, method))]
    parts += ["<h2>Performance profile</h2>"]
    parts += [html_plot(performance_profile(records), axes), "<h2>Runs</h2>"]
    write_page(folder / f"{name}.html", name, [*parts, html_table(shown[0], shown[1:])])
    return text
