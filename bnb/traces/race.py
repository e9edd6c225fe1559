"""The part of a report on a race: each tree's bound, and who led when."""

from collections.abc import Iterator
from itertools import cycle, groupby
from typing import Any, NamedTuple

from bnb.engine.records import DROPPED, OPEN
from bnb.node.relaxators import CONIC, MARGINAL, THRESHOLD
from bnb.support.pages import html_plot, html_table, plot_text
from bnb.support.text import number
from bnb.traces.drawing import RUN_COLOURS, Figure
from bnb.traces.reader import Trace
from bnb.traces.timing import seconds_by_bound

UNSOLVED = DROPPED, OPEN
EXPLANATION = (
    "Each line is the bound of one tree, and a star is the winner's closing bound. The shade is "
    "the colour of the leader, which gets most of the work. The leader is a forecast of which tree "
    "needs the least further work, so it need not have the lowest bound, and it need not win."
)


class Lead(NamedTuple):
    leader: str
    start: float
    end: float


def entrants(trace: Trace) -> list[str]:
    """Return the names of the trees that have started, in the order of their first turns."""
    return list(dict.fromkeys(name for turn in trace.turns for name in turn["bounds"]))


def colours_of(trace: Trace) -> dict[str, str]:
    """Return each tree's colour. The built-in bounds have the same ones in every race."""
    names = dict.fromkeys([THRESHOLD, MARGINAL, CONIC, *entrants(trace)])
    return dict(zip(names, cycle(RUN_COLOURS), strict=False))


def leads(trace: Trace) -> list[Lead]:
    """Return each stretch of time in which one tree led."""
    firsts = [next(turns) for _, turns in groupby(trace.turns, lambda turn: turn["leader"])]
    last = max(each[0] for each in [*trace.progress(), (trace.turns[-1]["time"],)])
    ends = [*(turn["time"] for turn in firsts[1:]), last]
    return [Lead(turn["leader"], turn["time"], end) for turn, end in zip(firsts, ends, strict=True)]


def race_section(trace: Trace) -> Iterator[str]:
    """Yield the figure and the table of one race."""
    yield html_plot(*_figure(trace))
    summary, all_leads, seconds = trace.summary or {}, leads(trace), seconds_by_bound(trace)
    mark = "won" if summary.get("status") in ("optimal", "infeasible") else "lowest bound"
    rows = []
    for name in entrants(trace):
        led = sum(lead.end - lead.start for lead in all_leads if lead.leader == name)
        solved = sum(n.get("tree") == name and n["outcome"] not in UNSOLVED for n in trace.nodes)
        turns = sum(turn["tree"] == name for turn in trace.turns)
        times = f"{seconds.get(name, 0.0):.3g}", f"{led:.3g}"
        bound = number(_bounds_of(trace, name)[-1][1])
        rows.append([name, mark * (name == summary.get("winner")), turns, solved, *times, bound])
    headings = ["tree", "", "turns", "nodes", "seconds", "seconds in the lead", "last known bound"]
    yield html_table(headings, rows)


def _bounds_of(trace: Trace, name: str) -> list[tuple[float, float | None]]:
    """Return a tree's bound at the start of each turn, and the winner's at the end too."""
    found = [(turn["time"], turn["bounds"].get(name)) for turn in trace.turns]
    if trace.summary and trace.summary.get("winner") == name:
        found.append((trace.summary["seconds"], trace.summary["bound"]))
    return found


def _figure(trace: Trace) -> Figure:
    """A band in the leader's colour lies behind the bounds."""
    names = entrants(trace)
    colours = colours_of(trace)
    layers: list[dict[str, Any]] = []
    for name in names:
        times, bounds = zip(*_bounds_of(trace, name), strict=True)
        has_end = len(times) > len(trace.turns)
        marker = {
            "size": [4] * len(trace.turns) + [13] * has_end,
            "symbol": ["circle"] * len(trace.turns) + ["star"] * has_end,
        }
        look = {"mode": "lines+markers", "line": {"color": colours[name]}, "marker": marker}
        layers.append({"x": times, "y": bounds, "name": plot_text(name), **look})
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "opacity": 0.12}
    bands = [
        {**band, "x0": start, "x1": end, "fillcolor": colours.get(name), "line": {"width": 0}}
        for name, start, end in leads(trace)
    ]
    seconds = {"title": {"text": "seconds"}, "rangemode": "tozero"}
    return layers, {"xaxis": seconds, "yaxis": {"title": {"text": "bound"}}, "shapes": bands}
