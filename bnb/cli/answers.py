"""Answers in the forms that the commands give them: a summary, rows of CSV, a plot."""

import json
from argparse import Namespace
from collections.abc import Iterator
from html import escape
from typing import Any

from bnb.model.breakdown import Breakdown
from bnb.model.instance import Instance
from bnb.solving.result import Result
from bnb.support import disk
from bnb.support.pages import html_page, html_plot, html_table, plot_text
from bnb.support.text import (
    TextTable,
    breakdown_tables,
    number,
    printable,
    purchase_line,
    text_table,
)

MOST_ALTERNATIVES = 25  # in a summary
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


def summary(result: Result, instance: Instance | None = None) -> str:
    lines = [f"status   {result.status} ({result.reason}){_meaning(result)}"]
    lines += doubt_lines(instance)
    if result.status != "infeasible":
        cost = result.breakdown.fixed_cost if result.breakdown else 0.0
        net = f", net of {number(cost)} in fixed costs" if cost else ""
        lines += [f"revenue  {number(result.revenue)}{net}", f"bound    {number(result.bound)}"]
        lines += [f"gap      {_percent(result.gap)}"]
    if fresh := result.fresh:
        score = f"{fresh.revenue:.6g} ± {fresh.standard_error:.2g} (standard error)"
        lines += [
            f"fresh    {score} on {fresh.draws:,} other draws; the proof is for the first ones"
        ]
    lines += [f"nodes    {result.nodes}"]
    lines += [f"dives    {result.dive_nodes} nodes more"] * (result.dive_nodes > 0)
    so_far = "" if result.status in ("optimal", "infeasible") else ", so far"
    lines += [f"winner   the {result.winner} bound{so_far}"] * (result.winner is not None)
    lines += [f"seconds  {result.seconds:.2f}"]
    if result.conflict:
        lines += ["", "These constraints cannot hold together:"]
        lines += [f"  {printable(name)}" for name in result.conflict]
    if result.breakdown:
        lines += ["", f"Products offered: {len(result.breakdown.products)}"]
        lines += _tables(result.breakdown)
    if len(result.alternatives) > 1:
        lines += _alternatives(result)
    return "\n".join(lines + (reading_lines(instance) if instance else []))


def _meaning(result: Result) -> str:
    return ": no assortment is better by more than the gap" if result.status == "optimal" else ""


def doubts_of(instance: Instance | None) -> list[str]:
    """Return the doubts about how the instance's coefficients were read."""
    return instance.fitted_model.doubts if instance and instance.fitted_model else []


def doubt_lines(instance: Instance | None) -> list[str]:
    """Return the lines that stand beside the status, which holds only for the model as read."""
    return [f"doubt    {printable(each)}" for each in doubts_of(instance)]


def reading_lines(instance: Instance) -> list[str]:
    lines = [
        f"Read: {line}" if k == 0 else f"      {line}" for k, line in enumerate(instance.how_read)
    ]
    lines += [f"Note: {note}" for note in instance.notes]
    return ["", *map(printable, lines)] if lines else []


def _tables(breakdown: Breakdown) -> Iterator[str]:
    content = breakdown.to_json()
    yield purchase_line(content)
    yield from ("\n" + text_table(*table) for table in breakdown_tables(content))


def _alternatives(result: Result) -> list[str]:
    best = result.alternatives[:MOST_ALTERNATIVES]
    shared = set(best[0].names).intersection(*(each.names for each in result.alternatives))
    rows = [
        [
            k,
            number(each.revenue),
            ", ".join(name for name in each.names if name not in shared) or "-",
        ]
        for k, each in enumerate(best, 1)
    ]
    word = "best" if result.status == "optimal" else "best found"
    common = printable(", ".join(name for name in best[0].names if name in shared))
    lines = [
        "",
        f"The {len(result.alternatives)} {word} all offer: {common or 'no one product'}",
        "",
    ]
    lines.append(text_table(["rank", "revenue", "and besides"], rows))
    return lines + ["--json and --output have the others"] * (len(best) < len(result.alternatives))


def csv_rows(result: Result, instance: Instance | None = None) -> list[list[Any]]:
    content = result.to_json()
    lines = [{"kind": "total", **content}]
    lines += [{"kind": "doubt", "name": each} for each in doubts_of(instance)]
    lines += _breakdown_lines(result.breakdown)
    lines += [{"kind": "conflict", "name": name} for name in result.conflict or ()]
    lines += [{"kind": "note", "name": note} for note in (instance.notes if instance else ())]
    lines += [
        {"kind": "fresh", "name": key, "revenue": content["fresh"][key]}
        for key in ("revenue", "standard_error")
        if result.fresh
    ]
    for each in result.alternatives if len(result.alternatives) > 1 else ():
        lines.append(
            {"kind": "alternative", "name": "; ".join(each.names), "revenue": each.revenue}
        )
    return [list(CSV_COLUMNS), *([line.get(key) for key in CSV_COLUMNS] for line in lines)]


def _breakdown_lines(breakdown: Breakdown | None) -> list[dict[str, Any]]:
    kinds = {
        "product": "products",
        "class": "classes",
        "constraint": "constraints",
        "rival": "rivals",
    }
    content = breakdown.to_json() if breakdown else {}
    lines = [{"kind": kind, **line} for kind, key in kinds.items() for line in content.get(key, ())]
    costs = (each for each in (breakdown.products if breakdown else ()) if each.fixed_cost)
    return lines + [{"kind": "fixed cost", "name": p.name, "revenue": -p.fixed_cost} for p in costs]


def comparison(given: Breakdown, best: Result, instance: Instance) -> str:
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
    return "\n".join([*lines, summary(best, instance)])


def comparison_rows(given: Breakdown, best: Result, instance: Instance) -> list[list[Any]]:
    total = {"kind": "total", "revenue": given.revenue, "met": given.feasible}
    own = [[line.get(key) for key in CSV_COLUMNS] for line in (total, *_breakdown_lines(given))]
    heading, *rows = csv_rows(best, instance)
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


def sweep_rows(results: dict[float, Result], doubts: list[str]) -> list[list[Any]]:
    keys = ["status", "revenue", "bound", "gap", "nodes", "seconds"]
    rows: list[list[Any]] = [["capacity", *keys, "products", *["doubts"] * bool(doubts)]]
    for capacity, result in results.items():
        names = (
            "; ".join(each.name for each in result.breakdown.products) if result.breakdown else ""
        )
        rows.append(
            [capacity, *map(result.to_json().get, keys), names, *[" ".join(doubts)] * bool(doubts)]
        )
    return rows


def sweep_page(results: dict[float, Result], of: str | None, doubts: list[str]) -> str:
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
        "xaxis": {"title": {"text": plot_text(of or "products")}},
        "yaxis": {"title": {"text": "revenue"}},
    }
    parts = [f"<p><strong>Doubt:</strong> {escape(each)}</p>" for each in doubts]
    parts += [html_plot(curves, axes), html_table(*sweep_table(results))]
    return html_page("Revenue against capacity", parts)
