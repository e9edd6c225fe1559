"""A trace read back: as records, a DataFrame, a networkx tree, and integrals."""

import json
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import networkx as nx

from bnb.support import disk
from bnb.support.errors import InputError, require
from bnb.traces.format import FORMAT, VERSION

Line = dict[str, Any]
_NUMBER, _MAYBE = (int, float), (int, float, type(None))
_ANY_EVENT = {"time": _NUMBER, "global_bound": _MAYBE}
_KEYS: dict[str, dict[str, Any]] = {
    "node": {"id": int, "parent": int | None, "outcome": str, "bound_after": _MAYBE, **_ANY_EVENT},
    "incumbent": {"revenue": _NUMBER, "assortment": list, **_ANY_EVENT},
    "turn": {"tree": str, "leader": str, "bounds": dict, "work": dict, "time": _NUMBER},
    "summary": {"status": str, "seconds": _NUMBER, "bound": _MAYBE, "revenue": _MAYBE},
}


@dataclass(frozen=True)
class Trace:
    """The lines of a trace as dictionaries: its `header`, `nodes`, `incumbents` and `summary`.

    `summary` is None if the run was killed. A race has `turns`.
    """

    header: Line = field(repr=False)
    nodes: list[Line] = field(repr=False)
    incumbents: list[Line] = field(repr=False)
    summary: Line | None = field(repr=False)
    turns: list[Line] = field(default_factory=list, repr=False)

    def to_dataframe(self) -> Any:
        """A pandas DataFrame with one row per node, in the order that they ended."""
        pandas = require("pandas", "tables", "a DataFrame")
        frame = pandas.DataFrame(self.nodes or {key: [] for key in _KEYS["node"]})
        return frame.drop(columns="event", errors="ignore").astype({"parent": "Int64"})

    def to_networkx(self) -> nx.DiGraph:
        """The tree, or a race's trees: edges from parent to child, and records as attributes."""
        tree = nx.DiGraph()
        tree.add_nodes_from((node["id"], node) for node in self.nodes)
        tree.add_edges_from(
            (node["parent"], node["id"], {"branch": node.get("branch")})
            for node in self.nodes
            if node["parent"] in tree
        )
        return tree

    def write_tree(self, path: disk.PathLike) -> None:
        """Write GraphML or DOT, as `path` ends in .graphml or .dot."""
        from bnb.traces.graphs import dot_lines, graphml_lines

        writers = {".graphml": graphml_lines, ".dot": dot_lines, ".gv": dot_lines}
        if Path(path).suffix.lower() not in writers:
            raise InputError(f"{path}: expected a name that ends in .graphml or .dot")
        lines = writers[Path(path).suffix.lower()](self.to_networkx())
        disk.write_text(path, "".join(line + "\n" for line in lines))

    def progress(self) -> list[tuple[float, float | None, float | None]]:
        """(time, incumbent, bound) at every event, and at the end."""
        events = sorted([*self.incumbents, *self.nodes], key=lambda event: event["time"])
        steps = [
            (e["time"], e.get("revenue", e.get("incumbent")), e["global_bound"]) for e in events
        ]
        if self.summary:
            steps.append((self.summary["seconds"], self.summary["revenue"], self.summary["bound"]))
        return steps

    def primal_integral(self, optimum: float | None = None) -> float:
        """The incumbent's gap to `optimum` (or to the last incumbent), integrated over time."""
        return self._integral(1, optimum)

    def dual_integral(self, optimum: float | None = None) -> float:
        """As `primal_integral` with the same `optimum`, for the bound."""
        return self._integral(2, optimum)

    def _integral(self, which: int, optimum: float | None) -> float:
        steps = self.progress()
        optimum = steps[-1][1] if optimum is None and steps else optimum
        total, gap = 0.0, 1.0
        since = steps[0][0] if steps and self.header.get("resumed") else 0.0
        for step in steps:
            total += gap * (step[0] - since)
            since, gap = step[0], _capped_gap(step[which], optimum)
        return total


def _capped_gap(value: float | None, optimum: float | None) -> float:
    """|a − b| / max(|a|, |b|), and 1 while there is no value."""
    if value is None or optimum is None:
        return 1.0
    return min(abs(value - optimum) / (max(abs(value), abs(optimum)) or math.inf), 1.0)


def read_trace(path: disk.PathLike) -> Trace:
    """Read the trace file at `path`, up to its last whole line."""
    try:
        with open(path, "rb") as file:
            lines = _whole_lines(path, file)
            header = next(lines, (1, {}))[1]
            if header.get("format") != FORMAT:
                raise InputError(f"{path}: this is not a trace")
            disk.check_version(header.get("version"), VERSION, f"the trace {path}")
            found: dict[str, list[Line]] = {event: [] for event in _KEYS}
            for number, line in lines:
                event = str(line.get("event"))
                for key, kind in _KEYS.get(event, {}).items():
                    if not isinstance(line.get(key, ...), kind):
                        raise InputError(f"{path}, line {number}: {key!r} is missing or wrong")
                found.get(event, []).append(line)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    summary = next(iter(found["summary"]), None)
    return Trace(header, found["node"], found["incumbent"], summary, found["turn"])


def _whole_lines(path: disk.PathLike, file: Iterable[bytes]) -> Iterator[tuple[int, Line]]:
    for number, text in enumerate(file, 1):
        try:
            line = json.loads(text)
        except (ValueError, RecursionError):
            line = None
        if isinstance(line, dict):
            yield number, line
        elif number == 1:
            return
        elif text.endswith(b"\n") and text.strip():
            raise InputError(f"{path}, line {number}: the line is damaged")
