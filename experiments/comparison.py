"""Variants beside each other: the tables and plots of a study or a benchmark, and its files."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from html import escape
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

from bnb.toolkit import html_plot, html_table, text_table, write_csv, write_text
from experiments import measures, paired_tests
from experiments.alerts import Alert, alerts_of, contradictions
from experiments.measures import CPU, WALL, charged_seconds, grouped, has_failed, is_solved, short
from experiments.pages import html_alerts, latex_table, markdown_alerts, write_page
from experiments.runs import Record

Table = tuple[list[str], list[list[str]]]  # a heading, and rows

RUN_COLUMNS = ("instance", "variant", "status", "revenue", "bound", "gap", "nodes", "seconds")
METHOD = (
    f"Seconds and nodes are geometric means, shifted by {measures.SHIFT_SECONDS} s and by "
    f"{measures.SHIFT_NODES}, and ratios are geometric means. A run that hit its time limit counts "
    "as that limit, and a stopped run's nodes are a lower limit: ≥ and ≤ mark such figures, and ~ "
    "a ratio of two of them. Failed runs are in no mean. Imports and compilation are timed apart: "
    "at most {start_up:.1f} s per process."
)


def summary_table(records: Sequence[Record]) -> Table:
    """Return a row for each variant and group of instances. Ratios are to the first variant."""
    base_name, base = next(iter(grouped(records, "variant").items()))
    groups = grouped(records, "group")
    parts = {"all": list(records), **(groups if len(groups) > 1 else {})}
    is_minimised = all("minimised_gap" in each for each in records if each.get("gap") is not None)
    gap_heading, gap_key = ("minimised gap", "minimised_gap") if is_minimised else ("gap", "gap")
    columns: dict[str, Callable[[list[Record]], str]] = {
        "solved": _solved,
        "seconds": partial(_seconds, WALL),
        f"ratio to {base_name}": partial(_ratio, WALL, base),
        "CPU seconds": partial(_seconds, CPU),
        "CPU ratio": partial(_ratio, CPU, base),
        "nodes": partial(_nodes, "nodes"),
        "in dives": partial(_nodes, "dive_nodes"),
        gap_heading: partial(_end_gap, gap_key),
        "peak MB": _peak,
    }
    if not any(record.get("dive_nodes") for record in records):
        del columns["in dives"]
    if all(map(is_solved, records)):
        del columns[gap_heading]
    rows = [
        [group, variant, *(figure(runs) for figure in columns.values())]
        for group, part in parts.items()
        for variant, runs in grouped(part, "variant").items()
    ]
    return ["instances", "variant", *columns], rows


def _solved(runs: list[Record]) -> str:
    failed = sum(map(has_failed, runs))
    return f"{sum(map(is_solved, runs))}/{len(runs)}" + (f", {failed} failed" if failed else "")


def _at_least(runs: list[Record]) -> str:
    return "" if all(map(is_solved, runs)) else "≥ "


def _is_timed(clock: str, run: Record) -> bool:
    return not math.isnan(charged_seconds(run, clock))


def _seconds(clock: str, runs: list[Record]) -> str:
    if not (timed := [run for run in runs if _is_timed(clock, run)]):
        return "-"
    seconds = (charged_seconds(run, clock) for run in timed)
    return _at_least(timed) + short(measures.shifted_mean(seconds, measures.SHIFT_SECONDS))


def _ratio(clock: str, base: list[Record], runs: list[Record]) -> str:
    pairs = measures.pairs_with(runs, base)
    if not (pairs := [pair for pair in pairs if all(_is_timed(clock, run) for run in pair)]):
        return "-"
    ratios = (charged_seconds(run, clock) / charged_seconds(other, clock) for run, other in pairs)
    is_capped = (not all(map(is_solved, side)) for side in zip(*pairs, strict=True))
    signs: dict[Any, str] = {(True, False): "≥ ", (False, True): "≤ ", (True, True): "~ "}
    return signs.get(tuple(is_capped), "") + short(geometric_mean(ratios))


def _nodes(key: str, runs: list[Record]) -> str:
    if not (counts := [run[key] for run in runs if key in run]):
        return "-"
    nodes = measures.shifted_mean(counts, measures.SHIFT_NODES)
    return _at_least([run for run in runs if not has_failed(run)]) + f"{nodes:.1f}"


def _end_gap(key: str, runs: list[Record]) -> str:
    """Return the mean gap at the end of all runs, solved or not."""
    ended = (run for run in runs if run["status"] not in ("failed", "infeasible"))
    gaps = [run.get(key) for run in ended]
    return "-" if not gaps or None in gaps else f"{mean(gaps):.3%}"  # type: ignore[type-var]


def _peak(runs: list[Record]) -> str:
    peak = max(run.get("peak_megabytes") or 0 for run in runs)
    return f"{peak:.0f}" if peak else "-"


def variants_table(records: Sequence[Record]) -> Table:
    """Return what each variant is: its options as in a study file, and the steps they give."""
    rows = []
    for name, runs in grouped(records, "variant").items():
        given = runs[0]["options"].items()
        options = ", ".join(f"{k} = {json.dumps(v, ensure_ascii=False)}" for k, v in given)
        plan = next((run["plan"] for run in runs if run.get("plan")), None)
        rows.append([name, options or "the defaults", ", ".join(plan["steps"]) if plan else "-"])
    return ["variant", "options", "steps"], rows


def performance_profile(
    records: Sequence[Record], effort: Callable[[Record], float] = charged_seconds
) -> list[dict[str, Any]]:
    """Return each variant's curve: the share that it solved within τ times the least `effort`."""
    least = {
        instance: min((effort(run) for run in runs if is_solved(run)), default=math.inf)
        for instance, runs in grouped(records, "instance").items()
    }
    variants = grouped(records, "variant")
    ratios = {
        name: sorted(effort(run) / least[run["instance"]] for run in runs if is_solved(run))
        for name, runs in variants.items()
    }
    end = 2 * max((ratio for each in ratios.values() for ratio in each), default=1.0)
    return [
        {
            "name": escape(name, quote=False),
            "x": [1.0, *found, end],
            "y": [count / len(variants[name]) for count in (*range(len(found) + 1), len(found))],
            "mode": "lines",
            "line": {"shape": "hv"},
        }
        for name, found in ratios.items()
    ]


def _profiles(records: Sequence[Record]) -> Iterator[str]:
    clock = measures.fair_clock(records)
    efforts: dict[str, Callable[[Record], float]] = {
        "CPU time" if clock == CPU else "Wall time": partial(charged_seconds, clock=clock),
        "Nodes": lambda run: max(measures.all_nodes(run), 1),
    }
    for name, effort in efforts.items():
        axes = {
            "xaxis": {"type": "log", "title": {"text": f"{name}, as a multiple of the least"}},
            "yaxis": {"title": {"text": "share solved"}, "range": [-0.02, 1.02]},
        }
        yield f"<div><h3>{name}</h3>{html_plot(performance_profile(records, effort), axes)}</div>"


def _run_row(record: Record, alerts: Sequence[Alert]) -> dict[str, Any]:
    """Return a run's line. An unsolved run has "limit" or its error in place of its times."""
    row = {key: record.get(key) for key in RUN_COLUMNS}
    row |= {"time_limit": record["options"].get("time_limit")}
    row |= {key: record.get(key) for key in ("peak_megabytes", CPU, "dive_nodes")}
    if not is_solved(record):
        row[WALL] = row[CPU] = record.get("error") or "limit"
    own = (a.text for a in alerts if (a.instance, a.variant) == (row["instance"], row["variant"]))
    is_stopped = not is_solved(record) and "nodes" in record
    return row | {"nodes_are_lower_limit": is_stopped, "alert": "; ".join(own)}


def _runs_for_the_page(rows: list[dict[str, Any]]) -> str:
    def cell(row: dict[str, Any], key: str) -> str:
        value, mark = row[key], "≥ " * (key == "nodes" and row["nodes_are_lower_limit"])
        return "" if value is None else mark + format(value, ".6g" * isinstance(value, float))

    keys = [key for key in rows[0] if key != "nodes_are_lower_limit"]
    return html_table(keys, [[cell(row, key) for key in keys] for row in rows])


def _remarks_on_reruns(records: Sequence[Record]) -> Iterator[str]:
    """Yield a remark on each variant that did not take turns with the first, as after a rerun."""
    (base_name, base), *others = grouped(records, "variant").items()
    for name, runs in others:
        pairs = measures.pairs_with(runs, base)
        if count := sum(run.get("begun") != other.get("begun") for run, other in pairs):
            yield (
                f"{name}: {count} of its runs were made at another time than those of {base_name}, "
                "so the machine's speed may have differed. Use a new folder to run them in turns."
            )


def write_comparison(
    name: str, records: Sequence[Record], folder: Path, remarks: Sequence[str] = ()
) -> str:
    """Write NAME.md, .csv, .tex and .html, with `remarks` by the tables. Return the Markdown."""
    alerts, variants = alerts_of(records), variants_table(records)
    start_up = max(record.get("start_up_seconds", 0.0) for record in records)
    said = [*remarks, *_remarks_on_reruns(records), METHOD.format(start_up=start_up)]
    sections = {"Summary": (summary_table(records), said)}
    if len(variants[1]) > 1:
        contradicted = {alert.variant for alert in contradictions(records)}
        tests = paired_tests.paired_table(records, contradicted)
        sections["Paired tests"] = tests, [paired_tests.METHOD]

    described = [f"{variant}: {options}" for variant, options, _ in variants[1]]
    markdown, latex, page = markdown_alerts(alerts), [], html_alerts(alerts)
    for title, (table, notes) in sections.items():
        markdown += [text_table(*table), *notes]
        latex += [latex_table(*table, alerts, [*described, *notes], left_aligned=2)]
        page += [f"<h2>{title}</h2>", html_table(*table), *(f"<p>{escape(e)}</p>" for e in notes)]
    markdown += ["\n".join(f"- {line}" for line in described)]
    page += ["<h2>The variants</h2>", f'<div class="prose">{html_table(*variants)}</div>']
    page += ['<h2>Performance profiles</h2><div class="beside">', *_profiles(records), "</div>"]
    runs = [_run_row(record, alerts) for record in records]

    write_text(folder / f"{name}.md", text := "\n\n".join(markdown) + "\n")
    write_text(folder / f"{name}.tex", "\n".join(latex))
    write_csv(folder / f"{name}.csv", [list(runs[0]), *(list(run.values()) for run in runs)])
    write_page(folder / f"{name}.html", name, [*page, "<h2>Runs</h2>", _runs_for_the_page(runs)])
    return text
