"""What a solve returns."""

import math
from dataclasses import dataclass, field
from typing import Any

from bnb.engine.search import Outcome
from bnb.model.breakdown import Breakdown, evaluate
from bnb.model.instance import Instance
from bnb.support.disk import finite

VERSION = 1


@dataclass(frozen=True)
class Result:
    """`revenue`, `gap` and `assortment` are None if no assortment was found."""

    status: str  # optimal, feasible, infeasible or unknown
    reason: str  # why the search stopped
    revenue: float | None
    bound: float  # no assortment earns more; -inf if there is none
    gap: float | None  # (bound − revenue) / |revenue|
    assortment: list[int] | None  # product numbers, from 0
    nodes: int  # solved, the root included
    seconds: float  # without compilation
    breakdown: Breakdown | None = field(default=None, repr=False)  # of the assortment
    conflict: list[str] | None = None  # if infeasible: constraints that cannot hold together

    def to_json(self) -> dict[str, Any]:
        """The fields and a format version, with null for what is infinite."""
        breakdown = self.breakdown and self.breakdown.to_json()
        limited = {"bound": finite(self.bound), "gap": finite(self.gap)}
        return {"version": VERSION, **vars(self), **limited, "breakdown": breakdown}


def relative_gap(bound: float, revenue: float) -> float:
    if bound <= revenue:
        return 0.0
    return (bound - revenue) / abs(revenue) if revenue and math.isfinite(revenue) else math.inf


def result_of(outcome: Outcome, instance: Instance, conflict: list[str] | None = None) -> Result:
    found = outcome.solution is not None
    return Result(
        outcome.status,
        outcome.reason,
        outcome.value if found else None,
        float(outcome.bound),
        relative_gap(float(outcome.bound), outcome.value) if found else None,
        list(outcome.solution) if found else None,
        outcome.nodes,
        outcome.seconds,
        evaluate(instance, outcome.solution) if found else None,
        conflict,
    )
