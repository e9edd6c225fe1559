"""The part of a report on a race: each tree's bound, and who led when."""

from collections.abc import Iterator
from html import escape
from itertools import groupby
from typing import Any, NamedTuple

from bnb.engine.records import DROPPED, OPEN
from bnb.support.pages import html_plot, html_table
from bnb.support.text import number
from bnb.traces.drawing import RUN_COLOURS, Figure
from bnb.traces.reader import Trace

UNSOLVED = DROPPED, OPEN


class Lead(NamedTuple):
    leader: str
    start: float
    end: float


def entrants(trace: Trace) -> list[str]:
    """Those that had a turn, in the order of their first."""
    return list(dict.fromkeys(name for turn in trace.turns for name in turn["bounds"]))


def leads(trace: Trace) -> list[Lead]:
    firsts = [next(turns) for _, turns in groupby(trace.turns, lambda turn: turn["leader"])]
    last = max(each[0] for each in [*trace.progress(), (trace.turns[-1]["time"],)])
    ends = [*(turn["time"] for turn in firsts[1:]), last]
    return [Lead(turn["leader"], turn["time"], end) for turn, end in zip(firsts, ends, strict=True)]


def race_section(trace: Trace) -> Iterator[str]:
    yield html_plot(*_figure(trace))
    last, summary, all_leads = trace.turns[-1], trace.summary or {}, leads(trace)
    mark = "won" if summary.get("status") in ("optimal", "infeasible") else "lowest bound"
    rows = []
    for name in entrants(trace):
        led = sum(lead.end - lead.start for lead in all_leads if lead.leader == name)
        solved = sum(n.get("tree") == name and n["outcome"] not in UNSOLVED for n in trace.nodes)
        turns = sum(turn["tree"] == name for turn in trace.turns)
        bound = number(last["bounds"].get(name))
        rows.append(
            [name, mark * (name == summary.get("winner")), turns, solved, f"{led:.3g}", bound]
        )
    headings = "tree", "", "turns", "nodes", "seconds in the lead", "bound before the last turn"
    yield html_table(list(headings), rows)


def _figure(trace: Trace) -> Figure:
    """A band in the leader's colour lies behind the bounds."""
    names = entrants(trace)
    colours = {name: RUN_COLOURS[k % len(RUN_COLOURS)] for k, name in enumerate(names)}
    times = [turn["time"] for turn in trace.turns]
    layers: list[dict[str, Any]] = [
        {
            "x": times,
            "y": [turn["bounds"].get(name) for turn in trace.turns],
            "mode": "lines+markers",
            "line": {"color": colours[name]},
            "marker": {"size": 4},
            "name": escape(name),
        }
        for name in names
    ]
    band = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below", "opacity": 0.12}
    bands = [
        {**band, "x0": start, "x1": end, "fillcolor": colours.get(name), "line": {"width": 0}}
        for name, start, end in leads(trace)
    ]
    seconds = {"title": {"text": "seconds; the shade is the leader's"}, "rangemode": "tozero"}
    return layers, {"xaxis": seconds, "yaxis": {"title": {"text": "bound"}}, "shapes": bands}
