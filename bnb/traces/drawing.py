"""The figures of a report, as plotly's traces and layouts."""

from collections import defaultdict
from html import escape
from typing import Any

from bnb.traces.graphs import COLOURS
from bnb.traces.reader import Line, Trace

Figure = tuple[list[dict[str, Any]], dict[str, Any]]

RUN_COLOURS = ("#0077bb", "#ee7733", "#009988", "#cc3311", "#33bbee", "#ee3377")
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
        }
        look = {"mode": "markers", "marker": {"color": colour, "size": 4 if is_large else 9}}
        hover = {"hovertemplate": f"node %{{text}}: {outcome}<extra></extra>"}
        layers += [{**style, **points, **look, **hover, "name": f"{outcome} ({len(ids)})"}] * bool(
            ids
        )
    margin = 0.04 * (top - floor)
    height = {
        "title": {"text": "bound"},
        "range": [floor - margin, top + margin],
        "zeroline": False,
    }
    layout: dict[str, Any] = {"xaxis": {"visible": False}, "yaxis": height, "showlegend": True}
    roots = [node for node in nodes if node["parent"] is None and node.get("tree")]
    layout["annotations"] = [
        {"x": x[root["id"]], "y": y[root["id"]], "text": escape(str(root["tree"])), "ay": -20}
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
                {**points, "mode": "lines", "line": line, "name": escape(f"{name}: {label}")}
            )
    seconds = {"title": {"text": "seconds"}, "rangemode": "tozero"}
    return layers, {"xaxis": seconds, "yaxis": {"title": {"text": "revenue"}}}


def step_seconds(trace: Trace) -> dict[str, float]:
    spent: dict[str, float] = defaultdict(float)
    for node in trace.nodes:
        for key, value in node.items():
            if key.endswith("_seconds") and isinstance(value, float) and value:
                spent[key.removesuffix("_seconds")] += value
    total = sum(node.get("seconds") or 0.0 for node in trace.nodes)
    return {**spent, "other": max(total - sum(spent.values()), 0.0)}


def time_figure(runs: dict[str, Trace]) -> Figure:
    spent = [step_seconds(trace) for trace in runs.values()]
    bars = {"type": "bar", "orientation": "h", "y": [escape(name) for name in runs]}
    layers = [
        {**bars, "name": escape(step), "x": [each.get(step, 0.0) for each in spent]}
        for step in dict.fromkeys(step for each in spent for step in each)
    ]
    names = {"type": "category", "automargin": True, "autorange": "reversed"}
    return layers, {"barmode": "stack", "xaxis": {"title": {"text": "seconds"}}, "yaxis": names}
