"""What a solve returns."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bnb.engine.outcome import Outcome
from bnb.model.breakdown import Breakdown, evaluate
from bnb.model.instance import Instance
from bnb.model.random_tastes import FreshScore
from bnb.node.steps.dive import DIVE_NODES
from bnb.solving.bounds import BOUNDS
from bnb.solving.plan import Plan
from bnb.support.disk import finite

VERSION = 1


@dataclass(frozen=True)
class Alternative:
    """One of the best few: its `revenue`, its `assortment` as numbers, and their `names`."""

    revenue: float
    assortment: list[int]
    names: list[str]


@dataclass(frozen=True)
class Result:
    """What `solve` returns. `revenue`, `gap` and `assortment` are None if none was found.

    Args:
        status, reason: optimal, feasible, infeasible or unknown; and why the search stopped.
        revenue: of the best assortment, net of fixed costs.
        bound: no assortment earns more; -inf if there is none.
        gap: (bound − revenue) / |revenue|.
        assortment: product numbers, from 0.
        nodes, seconds: the nodes solved, the root included, and the time without compilation.
        breakdown: where the revenue comes from.
        conflict: if infeasible, the names of constraints that cannot hold together.
        alternatives: the best `Strategy.solutions` assortments, the best one first.
        fresh: if the classes were drawn, the assortment's score on other draws.
        plan: the steps that could run.
        dive_nodes: the nodes inside compiled dives, which `nodes` leaves out.
        relaxations: how many each bound has solved, outside dives and probes.
        winner: of a race, the bound whose tree closed, or else has come lowest.
        steps_run: for each step of the plan that ran, how often, outside dives and probes. For
            `race` it is the number of turns.
    """

    status: str
    reason: str
    revenue: float | None
    bound: float
    gap: float | None
    assortment: list[int] | None
    nodes: int
    seconds: float
    breakdown: Breakdown | None = field(default=None, repr=False)
    conflict: list[str] | None = None
    alternatives: list[Alternative] = field(default_factory=list, repr=False)
    fresh: FreshScore | None = field(default=None, repr=False)
    plan: Plan | None = field(default=None, repr=False)
    dive_nodes: int = 0
    relaxations: dict[str, int] = field(default_factory=dict, repr=False)
    winner: str | None = None
    steps_run: dict[str, int] = field(default_factory=dict, repr=False)

    def to_json(self) -> dict[str, Any]:
        """The fields and a format version, with null for what is infinite."""
        breakdown = self.breakdown and self.breakdown.to_json()
        limited = {"bound": finite(self.bound), "gap": finite(self.gap)}
        content = {"version": VERSION, **vars(self), **limited, "breakdown": breakdown}
        content["fresh"] = self.fresh and dict(vars(self.fresh))
        content["plan"] = self.plan and self.plan.to_json()
        return content | {"alternatives": [dict(vars(each)) for each in self.alternatives]}


def relative_gap(bound: float, revenue: float) -> float:
    if bound <= revenue:
        return 0.0
    return (bound - revenue) / abs(revenue) if revenue and math.isfinite(revenue) else math.inf


def result_of(
    outcome: Outcome, instance: Instance, plan: Plan, conflict: list[str] | None, turns: int
) -> Result:
    """Return the result of a search that has ended after so many `turns`, or 0 if not a race."""
    counts = {"race": turns, **outcome.counts}
    found = outcome.solution is not None
    best = [(outcome.value, outcome.solution), *outcome.runners_up] if found else []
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
        [
            Alternative(value, list(each), [instance.products[j] for j in each])
            for value, each in best
        ],
        _fresh_score(instance, outcome.solution) if found else None,
        plan,
        counts.get(DIVE_NODES, 0),
        {key: count for key, count in counts.items() if key in BOUNDS},
        outcome.winner,
        {step: counts[step] for step in plan.steps if counts.get(step)},
    )


def _fresh_score(instance: Instance, assortment: tuple[int, ...]) -> FreshScore | None:
    if instance.random_tastes is None:
        return None
    offered = np.array(assortment, int)
    cost = instance.arrays.fixed_cost[offered].sum()
    return instance.random_tastes.fresh_score(offered, instance.revenue, cost)
