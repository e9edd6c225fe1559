"""Results as tables of text, for the terminal and for pages."""

import itertools
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

TextTable = tuple[list[str], list[list[str]]]  # a heading, and rows
MOST_ROWS = 25  # of classes and of constraints; JSON and CSV have them all


def number(value: float | None) -> str:
    return f"{value:.8g}" if value is not None and math.isfinite(value) else "-"


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def by_reason(left_out: Mapping[str, str]) -> list[str]:
    """A line for each reason, with the steps of a plan that it leaves out."""
    steps: dict[str, list[str]] = {}
    for step, why in left_out.items():
        steps.setdefault(why, []).append(step)
    return [f"{', '.join(names)}: {why}" for why, names in steps.items()]


def say(line: str) -> None:
    """To standard error. The work goes on if nobody is reading that any more."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:  # or else Python fails again as it exits
        with suppress(OSError, ValueError), open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def text_table(heading: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """A `heading` and `rows` as Markdown, which also reads well in a terminal."""
    lines = [[printable(str(cell)).replace("|", "\\|") for cell in row] for row in (heading, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines
    )


def purchase_line(breakdown: dict[str, Any]) -> str:
    """From `Breakdown.to_json`."""
    ours, theirs = (
        sum(each["share"] for each in breakdown.get(key, ())) for key in ("products", "rivals")
    )
    rivals = f", and {theirs:.2%} from rivals" if "rivals" in breakdown else ""
    return f"Purchase rate: {ours:.2%} of all customers buy one of them{rivals}"


def breakdown_tables(breakdown: dict[str, Any]) -> list[TextTable]:
    """From `Breakdown.to_json`: the products, rivals, classes and constraints that it has."""
    has_costs = any("fixed_cost" in p for p in breakdown["products"])
    products = [
        [p["name"], f"{p['share']:.2%}", f"{p['revenue']:.6g}"]
        + [number(p.get("fixed_cost"))] * has_costs
        for p in breakdown["products"]
    ]
    rivals = [[each["name"], f"{each['share']:.2%}"] for each in breakdown.get("rivals", ())]
    classes = [
        [c["name"], f"{c['weight']:.4g}", f"{c['revenue']:.6g}"]
        + [
            f"{share:.2%}"
            for share in (1 - c["no_purchase_probability"], c["no_purchase_probability"])
        ]
        for c in _few_classes(breakdown["classes"])
    ]
    tables = [
        (["product", "share", "revenue"] + ["fixed cost"] * has_costs, products),
        (["rival", "share"], rivals),
        (["class", "weight", "weighted revenue", "purchase", "no purchase"], classes),
        (
            ["constraint", "use", "lower", "upper", "met"],
            _few_constraints(breakdown["constraints"]),
        ),
    ]
    return [table for table in tables if table[1]]


def _few_classes(classes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Many classes are pooled by how likely they are to buy, which shows whom the line serves."""
    if len(classes) <= MOST_ROWS:
        return classes
    pooled = []
    for low, high in itertools.pairwise((0, 10, 50, 90, 100)):
        own = [
            c
            for c in classes
            if low <= min(max(100 - 100 * c["no_purchase_probability"], 0), 99.9) < high
        ]
        weight, revenue = (sum(c[key] for c in own) for key in ("weight", "revenue"))
        if own:
            nothing = sum(
                (c["weight"] if weight else 1) * c["no_purchase_probability"] for c in own
            )
            line = {
                "name": f"{len(own):,} that buy {low}% to {high}%",
                "weight": weight,
                "revenue": revenue,
            }
            pooled.append({**line, "no_purchase_probability": nothing / (weight or len(own))})
    return pooled[::-1]


def _few_constraints(rows: list[dict[str, Any]]) -> list[list[str]]:
    """Of many, those that are broken, and then those that the assortment uses."""
    shown = rows
    if len(rows) > MOST_ROWS:
        used = [row for row in rows if row["use"] or not row["met"]]
        shown = sorted(used, key=lambda row: row["met"])[:MOST_ROWS]
    lines = [
        [
            row["name"],
            *(number(row[key]) for key in ("use", "lower", "upper")),
            "yes" if row["met"] else "NO",
        ]
        for row in shown
    ]
    broken = sum(not row["met"] for row in rows) - sum(not row["met"] for row in shown)
    rest = [f"and {len(rows) - len(shown):,} more", "", "", "", "NO" if broken else "yes"]
    return lines + [rest] * (len(shown) < len(rows))
