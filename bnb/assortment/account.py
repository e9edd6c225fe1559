"""What a node did and how long it took, for its record."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bnb.assortment.candidates import WHOLE, fractionality
from bnb.assortment.state import NodeState
from bounds.arrays import FREE, Floats, Indices
from bounds.jit import clock
from relaxations.model import Model
from relaxations.relax import Relaxed

MECHANISMS = ("rows", "ranges", "reduced_cost", "dominance", "cuts")
STEPS = ("bounds", "relaxation", "heuristics", "fixing", "cuts")


class Account:
    def __init__(self, start: NodeState) -> None:
        self.start = start
        self.fixed = dict.fromkeys(MECHANISMS, 0)
        self.seconds = dict.fromkeys(STEPS, 0.0)
        self.rounds = self.iterations = self.fallbacks = self.cuts = self.slices = 0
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
        self.classes, self.slices = model.subproblem.classes, len(model.blocks.scale)
        self.status = relaxed.status if relaxed else "failed"
        if relaxed:
            self.relaxed = relaxed
            self.iterations += relaxed.iterations

    def details(self, end: NodeState, x: Floats, keep_point: bool) -> dict[str, Any]:
        relaxed = self.relaxed
        details = {
            "relaxation_value": relaxed.value if relaxed else None,
            "free": int(np.count_nonzero(end.fixings == FREE)),
            "fractional": int(np.count_nonzero(fractionality(x) > WHOLE)) if relaxed else None,
            "fixed": self.fixed,
            "range_ratio_before": self._range_ratio(self.start),
            "range_ratio_after": self._range_ratio(end),
            "rounds": self.rounds,
            "slices": self.slices,
            "cuts": self.cuts,
            "solver": relaxed.solver if relaxed else None,
            "solver_status": self.status,
            "iterations": self.iterations,
            "fallbacks": self.fallbacks,
            "step_seconds": self.seconds,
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
