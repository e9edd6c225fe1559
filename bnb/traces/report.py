"""One offline page on one or more traces."""

from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

from bnb.support import disk
from bnb.support.pages import asset, html_page, html_plot, html_table, script_json
from bnb.support.text import breakdown_tables, by_reason, number, purchase_line
from bnb.traces import drawing, timing
from bnb.traces.race import EXPLANATION, colours_of, entrants, race_section
from bnb.traces.reader import Line, Trace, read_trace

# Too long for a panel. They stay in the trace.
BULKY = ("event", "x", "candidates")


def write_report(traces: Sequence[disk.PathLike], output: disk.PathLike) -> None:
    """Write a page that shows the trace files, side by side."""
    stems = [Path(path).stem for path in traces]
    names = (
        stems if len(set(stems)) == len(stems) else [f"{k}: {p}" for k, p in enumerate(traces, 1)]
    )
    runs = {name: read_trace(path) for name, path in zip(names, traces, strict=True)}
    disk.write_text(output, html_page("Branch-and-bound report", _sections(runs)))


def _sections(runs: dict[str, Trace]) -> Iterator[str]:
    yield f"<script>{asset('report.js')}</script>"
    hashes = {trace.header.get("instance", {}).get("sha256") for trace in runs.values()}
    if len(hashes) > 1:
        yield "<p>These traces are of different instances.</p>"
    for name in (name for name, trace in runs.items() if trace.header.get("resumed")):
        yield f"<p><b>{escape(name)} was resumed</b> after {timing.resumed_at(runs[name]):.3g} s."
        yield "Its nodes and seconds count from the start of the search, but its tree shows only"
        yield "the nodes that were open then, and those below them.</p>"
    yield _overview(runs, same_instance=len(hashes) == 1)
    yield "<h2>What ran</h2>"
    yield from _plans(runs)

    yield "<h2>The tree</h2><p>Height is a node's bound; bounds far under the incumbent lie on the"
    yield "floor. Point at a node for its record, and click to select it. Drag to zoom.</p>"
    yield '<div class="beside">'
    for name, trace in runs.items():
        heights = drawing.height_range(list(runs.values()) if len(hashes) == 1 else [trace])
        yield f'<div class="tree"><h3>{escape(name)}</h3>'
        yield html_plot(*drawing.tree_figure(trace, *heights))
        yield '<div class="record">No node is selected.</div>'
        yield f"<script>showRecords({script_json(_records(trace))})</script></div>"
    if races := {name: trace for name, trace in runs.items() if len(entrants(trace)) > 1}:
        yield f'</div><h2>The race</h2><p>{EXPLANATION}</p><div class="beside">'
        for name, trace in races.items():
            yield f"<div><h3>{escape(name)}</h3>{''.join(race_section(trace))}</div>"
    yield '</div><div class="beside"><div><h2>Bound and incumbent</h2>'
    yield html_plot(*drawing.progress_figure(runs))
    yield "</div><div><h2>Where the time went</h2>"
    yield html_plot(*drawing.time_figure({n: timing.seconds_by_step(t) for n, t in runs.items()}))
    yield "<p>Each bar adds up to its run's seconds. With several workers, the steps' times"
    yield "overlap, and are scaled down to fit.</p>"
    if races:
        yield "</div><div><h2>The time of each bound</h2>"
        spent = {name: timing.seconds_by_bound(trace) for name, trace in races.items()}
        yield html_plot(*drawing.time_figure(spent, colours_of(next(iter(races.values())))))
    yield '</div></div><h2>The assortment</h2><div class="beside">'
    for name, trace in runs.items():
        yield f"<div><h3>{escape(name)}</h3>{_assortment(trace)}</div>"
    yield "</div>"


def _overview(runs: dict[str, Trace], same_instance: bool) -> str:
    """With the options in which the runs differ."""
    options = [trace.header.get("options", {}) for trace in runs.values()]
    differing = [
        key for key in options[0] if any(each.get(key) != options[0][key] for each in options)
    ]
    keys = list(dict.fromkeys(["solver", *differing]))
    ends = [(trace.progress() or [(0.0, None, None)])[-1] for trace in runs.values()]
    found = [revenue for _, revenue, _ in ends if revenue is not None]
    optimum = max(found) if found and same_instance else None
    rows = []
    for (name, trace), given, (seconds, revenue, bound) in zip(
        runs.items(), options, ends, strict=True
    ):
        summary = trace.summary or {"status": "cut short", "nodes": len(trace.nodes)}
        integrals = trace.primal_integral(optimum), trace.dual_integral(optimum)
        status = summary["status"] + ", resumed" * bool(trace.header.get("resumed"))
        outcome = status, summary.get("reason", ""), number(revenue), number(bound)
        counts = summary.get("nodes"), summary.get("dive_nodes", "-")
        effort = *counts, *(f"{each:.3g}" for each in (seconds, *integrals))
        rows.append([name, *(_option(given.get(key)) for key in keys), *outcome, *effort])
    results = "status", "reason", "revenue", "bound", "nodes", "in dives", "seconds"
    return html_table(["run", *keys, *results, "primal integral", "dual integral"], rows)


def _plans(runs: dict[str, Trace]) -> Iterator[str]:
    plans = {name: _plan_lines(trace.header.get("plan")) for name, trace in runs.items()}
    for name in (name for name, lines in plans.items() if not lines):
        yield f"<p>{escape(name)} has no plan: it is from an earlier release.</p>"
    if plans := {name: lines for name, lines in plans.items() if lines}:
        labels = dict.fromkeys(label for lines in plans.values() for label in lines)
        rows = [[label, *(each.get(label, "-") for each in plans.values())] for label in labels]
        marked = (["differs" if len(set(row[1:])) > 1 else "", *row] for row in rows)
        yield f'<div class="words">{html_table(["", "", *plans], marked)}</div>'


def _plan_lines(plan: Any) -> dict[str, str]:
    if not isinstance(plan, dict):
        return {}
    lines = {key.replace("_", " "): _words(value) for key, value in plan.items() if key != "bounds"}
    if isinstance(left_out := plan.get("left_out"), dict):
        reasons = {step: _words(why) for step, why in left_out.items()}
        lines["left out"] = "; ".join(by_reason(reasons)) or "-"
    return lines


def _words(value: Any) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{key}: {_words(each)}" for key, each in value.items()) or "-"
    return ", ".join(map(str, value)) if isinstance(value, list) else str(_option(value))


def _option(value: Any) -> Any:
    return value.get("object") if isinstance(value, dict) else "-" if value is None else value


def _records(trace: Trace) -> dict[str, Any]:
    keys = [key for key in dict.fromkeys(key for n in trace.nodes for key in n) if key not in BULKY]

    def shown(node: Line, key: str) -> Any:
        """Return the value for the panel, or None for a step that did nothing."""
        value = drawing.branch_in_words(trace, node) if key == "branch" else node.get(key)
        if value == 0 and (key.startswith("fixed_by_") or key.endswith("_seconds")):
            return None
        digits = 3 if key.endswith("seconds") else 9
        return float(f"{value:.{digits}g}") if isinstance(value, float) else value

    return {
        "keys": keys,
        "rows": [[shown(node, key) for key in keys] for node in trace.nodes],
    }


def _assortment(trace: Trace) -> str:
    if trace.summary and trace.summary.get("breakdown"):
        breakdown = trace.summary["breakdown"]
        tables = "".join(html_table(*table) for table in breakdown_tables(breakdown))
        return f"<p>{escape(purchase_line(breakdown))}.</p>{tables}"
    if not trace.incumbents:
        return "<p>No assortment was found.</p>"
    names = dict(enumerate(trace.header.get("instance", {}).get("products", [])))
    offered = [[names.get(j, j)] for j in trace.incumbents[-1]["assortment"]]
    return "<p>The last incumbent before the trace ends.</p>" + html_table(["product"], offered)
