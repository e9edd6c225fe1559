"""Results as tables of text, for the terminal and for pages."""

import math
import re
from collections.abc import Sequence
from typing import Any

TextTable = tuple[list[str], list[list[str]]]  # a heading, and rows


def number(value: float | None) -> str:
    return f"{value:.8g}" if value is not None and math.isfinite(value) else "-"


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def text_table(heading: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Markdown, which also reads well in a terminal."""
    lines = [[printable(str(cell)).replace("|", "\\|") for cell in row] for row in (heading, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    return "\n".join(
        "| " + " | ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]) + " |"
        for line in lines
    )


def breakdown_tables(breakdown: dict[str, Any]) -> list[TextTable]:
    """From `Breakdown.to_json`: the products, the classes, and the constraints if there are any."""
    products = [
        [p["name"], f"{p['share']:.2%}", f"{p['revenue']:.6g}"] for p in breakdown["products"]
    ]
    classes = [
        [c["name"], f"{c['weight']:.4g}", f"{c['revenue']:.6g}"]
        + [
            f"{share:.2%}"
            for share in (1 - c["no_purchase_probability"], c["no_purchase_probability"])
        ]
        for c in breakdown["classes"]
    ]
    constraints = [
        [
            row["name"],
            *(number(row[key]) for key in ("use", "lower", "upper")),
            "yes" if row["met"] else "NO",
        ]
        for row in breakdown["constraints"]
    ]
    tables = [
        (["product", "share", "revenue"], products),
        (["class", "weight", "revenue", "purchase", "no purchase"], classes),
        (["constraint", "use", "lower", "upper", "met"], constraints),
    ]
    return [table for table in tables if table[1]]
