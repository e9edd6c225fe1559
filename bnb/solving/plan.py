"""The plan: which algorithm a solve runs, as plain data."""

from dataclasses import asdict, dataclass
from functools import partial
from textwrap import fill
from typing import Any

from bnb.support.text import by_reason

SWITCHED_OFF = "switched off"
THREADS, DASK = "threads", "dask"
WIDTH, LABEL = 100, 12


@dataclass(frozen=True)
class Plan:
    """What a solve runs. It is read off the step objects, and `print` shows it.

    Args:
        solver, formulation, selection: by name. `formulation` is None where native takes its own.
        steps: the names of all that a node can do, in order.
        bounds: for each bound in use, the steps of its node.
        branching: for each bound that has a tree, the rule.
        parts: for the steps that are made of rules, heuristics or plug-ins, their names.
        left_out: for each usual step that does not run, and a rule or workers that cannot, why.
        parallel, workers: "threads", "dask", or None for a serial search; and how many, or None
            for a cluster's.
    """

    solver: str
    formulation: str | None
    selection: str
    steps: list[str]
    bounds: dict[str, list[str]]
    branching: dict[str, str]
    parts: dict[str, list[str]]
    left_out: dict[str, str]
    parallel: str | None = None
    workers: int | None = 1

    @property
    def threads(self) -> int:
        """The number of threads that bound nodes in this process."""
        return self.workers if self.parallel == THREADS and self.workers else 1

    def to_json(self) -> dict[str, Any]:
        """Return the fields as a dictionary."""
        return asdict(self)

    def __str__(self) -> str:
        on = f", on {self.formulation}" if self.formulation else ""
        rules = ", ".join(f"{rule} ({bound})" for bound, rule in self.branching.items())
        lines = [("solver", self.solver + on), ("branching", rules), ("selection", self.selection)]
        if self.parallel:
            kind = "threads, for dives and large nodes" if self.threads > 1 else "Dask processes"
            lines.append(
                ("workers", f"{self.workers} {kind}" if self.workers else "a Dask cluster")
            )
        if len(self.branching) > 1:
            lines.append(("bounds", f"{', '.join(self.bounds)}: they race"))
            lines += [(f"  {bound}", ", ".join(steps)) for bound, steps in self.bounds.items()]
        else:
            lines.append(("steps", ", ".join(self.steps)))
        parts = "; ".join(f"{step}: {', '.join(names)}" for step, names in self.parts.items())
        lines += [("parts", parts)] * bool(parts)
        lines += [("left out", line) for line in by_reason(self.left_out)]
        wrap = partial(fill, width=WIDTH, subsequent_indent=" " * LABEL, break_on_hyphens=False)
        return "\n".join(wrap(f"{label:{LABEL}}{text}") for label, text in lines)
