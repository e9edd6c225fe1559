"""The parts that all of a campaign's documents share: alerts, LaTeX tables, and the HTML page."""

import sys
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import bnb
from bnb.toolkit import html_page, write_text
from experiments.alerts import Alert

ADVICE = (
    "Read these lines before the figures. A contradiction means that a bound or a plug-in is wrong."
)
_LATEX = str.maketrans(
    {
        **{special: "\\" + special for special in "%_&#${}"},
        **{"\\": r"\textbackslash{}", "~": r"$\sim$", "^": r"\^{}", "|": r"\textbar{}"},
        **{"≥": r"$\geq$", "≤": r"$\leq$", "<": "$<$", ">": "$>$"},
        **{"[": "{[}", "*": "{*}"},  # at the start of a row, these would be read as \\[ and \\*
    }
)


def markdown_alerts(alerts: Sequence[Alert]) -> list[str]:
    """Return the paragraphs that go at the top of a Markdown file."""
    lines = "\n".join(f"- {alert.text}" for alert in alerts)
    return [f"**{ADVICE}**", lines] if alerts else []


def html_alerts(alerts: Sequence[Alert]) -> list[str]:
    """Return the parts that go at the top of a page."""
    items = "".join(f"<li>{escape(alert.text)}</li>" for alert in alerts)
    return [f'<div class="alert"><b>{ADVICE}</b><ul>{items}</ul></div>'] if alerts else []


def latex_table(
    heading: Sequence[str],
    rows: Iterable[Sequence[str]],
    alerts: Sequence[Alert],
    remarks: Iterable[str],
    left_aligned: int = 0,
) -> str:
    """Return a tabular, after comments with the `alerts` and `remarks`. Cells are escaped.

    Alerts also get a line in the table itself, so that it cannot be printed without a warning.
    """

    def line(cells: Sequence[str]) -> str:
        return " & ".join(" ".join(cell.split()).translate(_LATEX) for cell in cells) + r" \\"

    comments = (f"% {' '.join(text.split())}" for text in (*(a.text for a in alerts), *remarks))
    columns = "l" * left_aligned + "r" * (len(heading) - left_aligned)
    lines = [*comments, rf"\begin{{tabular}}{{{columns}}}"]
    if alerts:
        warning = f"{len(alerts)} run(s) contradicted or failed: see this file's first lines."
        lines.append(rf"\multicolumn{{{len(heading)}}}{{l}}{{\textbf{{{warning}}}}} \\")
    lines += [r"\hline", line(heading), r"\hline", *map(line, rows), r"\hline", r"\end{tabular}"]
    return "\n".join(lines) + "\n"


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    """Write a page, or say that it needs plotly. A campaign's other files do not need that."""
    try:
        page = html_page(title, parts)
    except bnb.InputError as missing:
        print(f"{path} was not written: {missing}, and run this again.", file=sys.stderr)
    else:
        write_text(path, page)
