"""Where a run's time went. Each breakdown adds up to the run's seconds."""

from collections import defaultdict

from bnb.traces.reader import Trace

BEFORE_RESUMING, SET_UP = "before resuming", "set-up"
REST_OF_NODES, OUTSIDE_NODES = "rest of nodes", "outside finished nodes"


def run_seconds(trace: Trace) -> float:
    """Return the run's seconds, or if the run was killed, the time of its last line."""
    if trace.summary:
        return trace.summary["seconds"]
    return max((e["time"] for e in (*trace.nodes, *trace.incumbents, *trace.turns)), default=0.0)


def resumed_at(trace: Trace) -> float:
    """Return about how many seconds the search had run before this trace begins."""
    if not trace.header.get("resumed"):
        return 0.0
    events = *trace.nodes, *trace.incumbents, *trace.turns
    starts = (each["time"] - (each.get("seconds") or 0.0) for each in events)
    return max(min(starts, default=run_seconds(trace)), 0.0)


def seconds_by_step(trace: Trace) -> dict[str, float]:
    """Return the time of each step. Workers' times overlap, so they are scaled down to fit."""
    spent: dict[str, float] = defaultdict(float)
    for node in trace.nodes:
        for key, value in node.items():
            if key.endswith("_seconds") and isinstance(value, float):
                spent[key.removesuffix("_seconds")] += value
    in_nodes = sum(node.get("seconds") or 0.0 for node in trace.nodes)
    spent[REST_OF_NODES] = max(in_nodes - sum(spent.values()), 0.0)
    before, total = resumed_at(trace), sum(spent.values())
    own = run_seconds(trace) - before
    scaled = {step: seconds * min(own / total, 1.0) for step, seconds in spent.items() if seconds}
    return _positive({BEFORE_RESUMING: before, **scaled, OUTSIDE_NODES: own - total})


def seconds_by_bound(trace: Trace) -> dict[str, float]:
    """Return the time of each tree's turns, for a trace of a race."""
    before, starts = resumed_at(trace), [turn["time"] for turn in trace.turns]
    spent = defaultdict(float, {BEFORE_RESUMING: before, SET_UP: starts[0] - before})
    for turn, end in zip(trace.turns, [*starts[1:], run_seconds(trace)], strict=True):
        spent[turn["tree"]] += end - turn["time"]
    return _positive(spent)


def _positive(spent: dict[str, float]) -> dict[str, float]:
    return {part: seconds for part, seconds in spent.items() if seconds > 0}
