"""Answers in the forms that the commands give them: a summary, rows of CSV, a plot."""

import json
from argparse import Namespace
from collections.abc import Iterator
from html import escape
from typing import Any

from bnb.model.breakdown import Breakdown
from bnb.solving.result import Result
from bnb.support import disk
from bnb.support.pages import html_page, html_plot, html_table
from bnb.support.text import TextTable, breakdown_tables, number, printable, text_table

MOST_ROWS = 25  # of classes and of constraints in a summary
CSV_COLUMNS = (
    *("kind", "name", "revenue", "share", "weight", "no_purchase_probability"),
    *("use", "lower", "upper", "met", "status", "bound", "gap"),
)


def deliver(given: Namespace, summary: str, content: Any, rows: list[list[Any]]) -> None:
    """Write the file and print the answer. If one of them fails, the other still happens."""
    try:
        if given.output and given.output.lower().endswith(".csv"):
            disk.write_csv(given.output, rows)
        elif given.output:
            disk.write_text(given.output, json.dumps(content, indent=1) + "\n")
    finally:
        print(json.dumps(content) if given.json else summary)


def _percent(share: float | None) -> str:
    return "-" if number(share) == "-" else f"{share:.4%}"


def summary(result: Result, notes: tuple[str, ...] = ()) -> str:
    lines = [f"status   {result.status} ({result.reason})"]
    if result.status != "infeasible":
        lines += [f"revenue  {number(result.revenue)}", f"bound    {number(result.bound)}"]
        lines += [f"gap      {_percent(result.gap)}"]
    lines += [f"nodes    {result.nodes}", f"seconds  {result.seconds:.2f}"]
    if result.conflict:
        lines += ["", "These constraints cannot hold together:"]
        lines += [f"  {printable(name)}" for name in result.conflict]
    if result.breakdown:
        lines += [
            "",
            f"Products offered: {len(result.breakdown.products)}",
            *_tables(result.breakdown),
        ]
    return "\n".join(lines + note_lines(notes))


def note_lines(notes: tuple[str, ...]) -> list[str]:
    return ["", *(f"Note: {printable(note)}" for note in notes)] if notes else []


def _tables(breakdown: Breakdown) -> Iterator[str]:
    for heading, rows in breakdown_tables(breakdown.to_json()):
        shown = rows if heading[0] == "product" else rows[:MOST_ROWS]
        yield "\n" + text_table(heading, shown)
        if len(shown) < len(rows):
            yield f"and {len(rows) - len(shown)} more; --json and --output have them all"


def csv_rows(result: Result, notes: tuple[str, ...] = ()) -> list[list[Any]]:
    content = result.to_json()
    lines = [{"kind": "total", **content}, *_breakdown_lines(result.breakdown)]
    lines += [{"kind": "conflict", "name": name} for name in result.conflict or ()]
    lines += [{"kind": "note", "name": note} for note in notes]
    return [list(CSV_COLUMNS), *([line.get(key) for key in CSV_COLUMNS] for line in lines)]


def _breakdown_lines(breakdown: Breakdown | None) -> list[dict[str, Any]]:
    kinds = {"product": "products", "class": "classes", "constraint": "constraints"}
    content = breakdown.to_json() if breakdown else {}
    return [{"kind": kind, **line} for kind, key in kinds.items() for line in content.get(key, ())]


def comparison(given: Breakdown, best: Result, notes: tuple[str, ...]) -> str:
    broken = [printable(row.name) for row in given.constraints if not row.met]
    lines = [f"The given assortment earns {number(given.revenue)}."]
    lines += [f"It breaks: {'; '.join(broken)}."] if broken else []
    if best.breakdown:
        gain = best.breakdown.revenue - given.revenue
        word = "best" if best.status == "optimal" else "best found"
        share = f" ({gain / abs(given.revenue):+.2%})" if given.revenue else ""
        lines.append(f"The {word} earns {number(best.revenue)}: {gain:+.6g}{share}.")
        old, new = ([each.name for each in side.products] for side in (given, best.breakdown))
        for verb, these, those in (("Add", new, set(old)), ("Drop", old, set(new))):
            names = [printable(name) for name in these if name not in those]
            lines.append(f"{verb}: {', '.join(names) or 'nothing'}")
    lines += ["", "The given assortment", *_tables(given), "", "The best assortment", ""]
    return "\n".join([*lines, summary(best, notes)])


def comparison_rows(given: Breakdown, best: Result) -> list[list[Any]]:
    total = {"kind": "total", "revenue": given.revenue, "met": given.feasible}
    own = [[line.get(key) for key in CSV_COLUMNS] for line in (total, *_breakdown_lines(given))]
    heading, *rows = csv_rows(best)
    return [
        ["assortment", *heading],
        *(["given", *row] for row in own),
        *(["best", *row] for row in rows),
    ]


def sweep_table(results: dict[float, Result]) -> TextTable:
    return ["capacity", "status", "revenue", "bound", "products", "seconds"], [
        [
            number(capacity),
            r.status,
            number(r.revenue),
            number(r.bound),
            str(len(r.assortment or ())),
            f"{r.seconds:.2f}",
        ]
        for capacity, r in results.items()
    ]


def sweep_rows(results: dict[float, Result]) -> list[list[Any]]:
    keys = ["status", "revenue", "bound", "gap", "nodes", "seconds"]
    rows: list[list[Any]] = [["capacity", *keys, "products"]]
    for capacity, result in results.items():
        names = (
            "; ".join(each.name for each in result.breakdown.products) if result.breakdown else ""
        )
        rows.append([capacity, *map(result.to_json().get, keys), names])
    return rows


def sweep_page(results: dict[float, Result], of: str | None) -> str:
    x = list(results)
    curves = [
        {
            "x": x,
            "y": [each.revenue for each in results.values()],
            "name": "revenue",
            "mode": "lines+markers",
        },
        {
            "x": x,
            "y": [disk.finite(each.bound) for each in results.values()],
            "name": "bound",
            "mode": "lines",
            "line": {"dash": "dot"},
        },
    ]
    axes = {
        "xaxis": {"title": {"text": escape(of or "products")}},
        "yaxis": {"title": {"text": "revenue"}},
    }
    return html_page(
        "Revenue against capacity", [html_plot(curves, axes), html_table(*sweep_table(results))]
    )
