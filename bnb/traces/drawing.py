"""The figures of a report, as plotly's traces and layouts."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import cycle
from typing import Any

from bnb.support.pages import plot_text
from bnb.traces.graphs import COLOURS
from bnb.traces.reader import Line, Trace

Figure = tuple[list[dict[str, Any]], dict[str, Any]]

RUN_COLOURS = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#33bbee", "#ee3377")
# A race under Clarabel has up to twelve parts in its time chart, and each needs its own colour.
PART_COLOURS = (*RUN_COLOURS, "#332288", "#999933", "#aa4499", "#117733", "#ddcc77", "#999999")
MOST_FOR_SVG = 2000  # more nodes are drawn by WebGL


def _positions(nodes: list[Line]) -> dict[Any, float]:
    """Leaves stand side by side, and a parent over the middle of its children."""
    known, children = {node["id"] for node in nodes}, defaultdict(list)
    for node in sorted(nodes, key=lambda node: node["id"]):
        has_parent = node["parent"] in known and node["parent"] < node["id"]
        children[node["parent"] if has_parent else None].append(node["id"])
    order, waiting = [], children[None][::-1]
    x: dict[Any, float] = {}
    while waiting:
        order.append(number := waiting.pop())
        waiting += children[number][::-1]
        if not children[number]:
            x[number] = len(x)
    for number in reversed(order):
        if children[number]:
            x[number] = (x[children[number][0]] + x[children[number][-1]]) / 2
    return x


def height_range(traces: list[Trace]) -> tuple[float, float]:
    """From a little under the incumbents to the highest bound. Lower nodes lie on the floor."""
    bounds = [n["bound_after"] for t in traces for n in t.nodes if n["bound_after"] is not None]
    best = [steps[-1][1] for t in traces if (steps := t.progress()) and steps[-1][1] is not None]
    top, level = max(bounds + best, default=1.0), min(best or bounds, default=0.0)
    return level - 0.15 * ((top - level) or 1e-4 * abs(top) or 1.0), top


def tree_figure(trace: Trace, floor: float, top: float) -> Figure:
    nodes, x = trace.nodes, _positions(trace.nodes)
    y = {}
    for node in nodes:
        unknown = top if node["outcome"] in ("open", "branched") else floor
        y[node["id"]] = unknown if node["bound_after"] is None else max(node["bound_after"], floor)
    is_large = len(nodes) > MOST_FOR_SVG
    style = {"type": "scattergl" if is_large else "scatter"}
    linked = [node for node in nodes if node["parent"] in x]
    ends = [end for node in linked for end in (node["parent"], node["id"], None)]
    edges = {"x": [x.get(end) for end in ends], "y": [y.get(end) for end in ends], "mode": "lines"}
    line = {"color": "#c4ccd6", "width": 0.4 if is_large else 1}
    layers = [{**style, **edges, "line": line, "hoverinfo": "skip", "showlegend": False}]
    for outcome, colour in COLOURS.items():
        rows = [row for row, node in enumerate(nodes) if node["outcome"] == outcome]
        ids = [nodes[row]["id"] for row in rows]
        points = {
            "x": [x[k] for k in ids],
            "y": [y[k] for k in ids],
            "customdata": rows,
            "text": ids,
            "hovertext": [plot_text(branch_in_words(trace, nodes[k]) or "root") for k in rows],
        }
        look = {"mode": "markers", "marker": {"color": colour, "size": 4 if is_large else 9}}
        hover = {"hovertemplate": f"node %{{text}}: {outcome}<br>%{{hovertext}}<extra></extra>"}
        layers += [{**style, **points, **look, **hover, "name": f"{outcome} ({len(ids)})"}] * bool(
            ids
        )
    margin = 0.04 * (top - floor)
    height = {
        "title": {"text": "bound"},
        "range": [floor - margin, top + 4 * margin],  # with room for the names of a race's roots
        "zeroline": False,
    }
    layout: dict[str, Any] = {"xaxis": {"visible": False}, "yaxis": height, "showlegend": True}
    roots = [node for node in nodes if node["parent"] is None and node.get("tree")]
    layout["annotations"] = [
        {"x": x[root["id"]], "y": y[root["id"]], "text": plot_text(root["tree"]), "ay": -20}
        for root in roots * (len(roots) > 1)
    ]
    if (steps := trace.progress()) and (best := steps[-1][1]) is not None:
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": best, "y1": best}
        label = {"text": "incumbent", "textposition": "start", "font": {"color": "#228833"}}
        dashed = {"dash": "dash", "width": 1, "color": "#228833"}
        layout["shapes"] = [{**across, "line": dashed, "label": label}]
    return layers, layout


def progress_figure(runs: dict[str, Trace]) -> Figure:
    layers = []
    for k, (name, trace) in enumerate(runs.items()):
        steps = trace.progress()
        for which, label, dash in ((2, "bound", "solid"), (1, "incumbent", "dot")):
            changes = [
                step
                for at, step in enumerate(steps)
                if at in (0, len(steps) - 1) or step[which] != steps[at - 1][which]
            ]
            line = {"shape": "hv", "dash": dash, "color": RUN_COLOURS[k % len(RUN_COLOURS)]}
            points = {"x": [step[0] for step in changes], "y": [step[which] for step in changes]}
            layers.append(
                {**points, "mode": "lines", "line": line, "name": plot_text(f"{name}: {label}")}
            )
    seconds = {"title": {"text": "seconds"}, "rangemode": "tozero"}
    return layers, {"xaxis": seconds, "yaxis": {"title": {"text": "revenue"}}}


def time_figure(spent: dict[str, dict[str, float]], colours: Mapping[str, str] = {}) -> Figure:
    """Return a stacked bar for each run, from the seconds that it has `spent` on each part.

    A part that has none of the `colours` gets one of its own.
    """
    places = list(range(len(spent)))
    bars = {"type": "bar", "orientation": "h", "y": places, "width": 0.5}
    spare, layers = cycle(each for each in PART_COLOURS if each not in colours.values()), []
    for part in dict.fromkeys(part for each in spent.values() for part in each):
        seconds = [each.get(part, 0.0) for each in spent.values()]
        marker = {"color": colours.get(part) or next(spare)}
        layers.append({**bars, "name": plot_text(part), "x": seconds, "marker": marker})
    # The names stand above the bars, since on the axis they would leave no room in a narrow window.
    label = {"x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    names = [{**label, "y": k - 0.25, "text": plot_text(name)} for k, name in enumerate(spent)]
    runs = {"visible": False, "range": [len(spent) - 0.5, -0.7]}
    axes = {"xaxis": {"title": {"text": "seconds"}}, "yaxis": runs}
    margin = {"t": 30, "r": 15, "b": 50, "l": 15}
    return layers, {
        **axes,
        "barmode": "stack",
        "annotations": names,
        "margin": margin,
    }


def branch_in_words(trace: Trace, node: Line) -> str | None:
    """Return a node's branch with the name of its product or class, as in "Kenya in (x[7] = 1)"."""
    branch, names = node.get("branch"), trace.header.get("instance", {})
    if not (found := re.fullmatch(r"([xw])\[(\d{1,9})\] (.+)", str(branch))):
        return branch
    symbol, number, condition = found.groups()
    own = names.get("products" if symbol == "x" else "classes", ())
    if int(number) >= len(own):
        return branch
    name = own[int(number)]
    words = f"class {name}" if symbol == "w" else f"{name} {'in' if condition == '= 1' else 'out'}"
    return f"{words} ({branch})"
