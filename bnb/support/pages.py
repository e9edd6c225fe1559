"""HTML pages that work offline. Whatever text goes in stays text."""

import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib import resources
from typing import Any

from bnb.support.errors import require


def asset(name: str) -> str:
    return resources.files("bnb.support").joinpath("assets", name).read_text(encoding="utf-8")


def script_json(content: Any) -> str:
    """JSON that cannot end the script element it stands in."""
    return json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def html_table(heading: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A table with a `heading` and `rows`, whose cells are escaped."""

    def line(tag: str, cells: Sequence[Any]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="table"><table>\n{line("th", heading)}\n{body}\n</table></div>'


def plot_text(text: object) -> str:
    """Return a user's text for a plot. Plotly reads tags, but would show &quot; as it stands."""
    return escape(str(text), quote=False)


def html_plot(traces: list[dict[str, Any]], layout: dict[str, Any]) -> str:
    """A plotly figure from `traces` and a `layout`.

    Plotly reads tags in users' text, so pass that through `html.escape(text, quote=False)`.
    """
    return f'<div class="plot"></div><script>plotHere({script_json([traces, layout])})</script>'


def html_page(title: str, parts: Iterable[str]) -> str:
    """A whole page with a `title`, and with plotly inside it. `parts` are HTML."""
    plotly = require("plotly.offline", "plots", "a page with plots").get_plotlyjs()
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(title)}</title>",
            f"<style>{asset('page.css')}</style>",
            f"<script>{plotly}</script>",
            f"<script>{asset('page.js')}</script>",
            f"<body>\n<h1>{escape(title)}</h1>",
            *parts,
            "</body>\n</html>\n",
        ]
    )
