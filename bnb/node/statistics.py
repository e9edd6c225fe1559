"""What a node did and how long it took, for its record."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnb.node.candidates import WHOLE, fractionality
from bnb.node.domain import MECHANISMS
from bnb.node.state import NodeState
from bounds.arrays import FREE, Floats, Indices
from bounds.jit import clock
from relaxations.model import Model
from relaxations.relax import Relaxed

STEPS = ("bounds", "relaxation", "heuristics", "fixing", "cuts", "enumeration")
# The keys of `Account.details`, which are null in the record of a node that was never solved.
DETAILS = (
    *("relaxation_value", "free", "fractional"),
    *(f"fixed_by_{name}" for name in MECHANISMS),
    *("range_ratio_before", "range_ratio_after", "rounds", "blocks", "cuts"),
    *("solver", "solver_status", "iterations", "fallbacks"),
    *(f"{step}_seconds" for step in STEPS),
)


class Account:
    def __init__(self, start: NodeState) -> None:
        self.start = start
        self.seconds = dict.fromkeys(STEPS, 0.0)
        self.rounds = self.iterations = self.fallbacks = self.cuts = self.blocks = 0
        self.classes: Indices | None = None
        self.relaxed: Relaxed | None = None
        self.status: str | None = None

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        started = clock()
        try:
            yield
        finally:
            self.seconds[step] += clock() - started

    def note_relaxation(self, model: Model, relaxed: Relaxed | None, fallbacks: int) -> None:
        self.rounds += 1
        self.fallbacks += fallbacks
        self.classes, self.blocks = model.subproblem.classes, len(model.blocks.scale)
        self.status = relaxed.status if relaxed else "failed"
        if relaxed:
            self.relaxed = relaxed
            self.iterations += relaxed.iterations

    def details(
        self, end: NodeState, fixed_by: dict[str, int], x: Floats, keep_point: bool
    ) -> dict[str, Any]:
        relaxed = self.relaxed
        details = {
            "relaxation_value": relaxed.value if relaxed else None,
            "free": int(np.count_nonzero(end.fixings == FREE)),
            "fractional": int(np.count_nonzero(fractionality(x) > WHOLE)) if relaxed else None,
            **{f"fixed_by_{name}": count for name, count in fixed_by.items()},
            "range_ratio_before": self._range_ratio(self.start),
            "range_ratio_after": self._range_ratio(end),
            "rounds": self.rounds,
            "blocks": self.blocks,
            "cuts": self.cuts,
            "solver": relaxed.solver if relaxed else None,
            "solver_status": self.status,
            "iterations": self.iterations,
            "fallbacks": self.fallbacks,
            **{f"{step}_seconds": seconds for step, seconds in self.seconds.items()},
        }
        if keep_point:
            details["x"] = x.tolist() if relaxed else None
        return details

    def _range_ratio(self, state: NodeState) -> float | None:
        """The geometric mean of w_max / w_min over the classes of the last relaxation."""
        if self.classes is None:
            return None
        ratio = np.maximum(state.high / state.low, 1.0)[self.classes]
        return float(np.exp(np.log(ratio).sum() / len(ratio)))
