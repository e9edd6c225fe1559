"""The plan: which algorithm a solve runs, as plain data."""

from dataclasses import asdict, dataclass
from textwrap import TextWrapper
from typing import Any

from bnb.support.text import by_reason

SWITCHED_OFF = "switched off"
THREADS, DASK = "threads", "dask"
WIDTH, LABEL = 100, 12


@dataclass(frozen=True)
class Plan:
    """What a solve runs. It follows from the options alone, and `print` shows it.

    Args:
        solver, formulation, selection: by name. `formulation` is None where native takes its own.
        steps: the names of all that a node can do, in order.
        bounds: for each bound in use, the steps of its node.
        branching: for each bound whose nodes are split, the rule.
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
        """How many bound nodes in this process."""
        return self.workers if self.parallel == THREADS and self.workers else 1

    def to_json(self) -> dict[str, Any]:
        """The fields."""
        return asdict(self)

    def __str__(self) -> str:
        return describe(self, by_bound=True)


def describe(plan: Plan, by_bound: bool) -> str:
    on = f", on {plan.formulation}" if plan.formulation else ""
    rules = ", ".join(f"{rule} ({bound})" for bound, rule in plan.branching.items())
    lines = [("solver", plan.solver + on), ("branching", rules), ("selection", plan.selection)]
    if plan.parallel:
        kind = (
            "threads, for dives and large nodes" if plan.parallel == THREADS else "Dask processes"
        )
        lines.append(("workers", f"{plan.workers} {kind}" if plan.workers else "a Dask cluster"))
    if by_bound and len(plan.bounds) > 1:
        how = "they race" if "race" in plan.steps else "the first screens each node"
        lines.append(("bounds", f"{', '.join(plan.bounds)}: {how}"))
        lines += [(f"  {bound}", ", ".join(steps)) for bound, steps in plan.bounds.items()]
    else:
        lines.append(("steps", ", ".join(plan.steps)))
    parts = "; ".join(f"{step}: {', '.join(names)}" for step, names in plan.parts.items())
    lines += [("parts", parts)] * bool(parts)
    lines += [("left out", line) for line in by_reason(plan.left_out)]
    return "\n".join(_wrapped(*line) for line in lines)


def _wrapped(label: str, text: str) -> str:
    wrapper = TextWrapper(WIDTH, f"{label:{LABEL}}", " " * LABEL, break_on_hyphens=False)
    return wrapper.fill(text)
