"""What a node did and how long it took, for its record. docs/traces.md explains the keys."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from bnb.node.candidates import is_fractional
from bnb.node.state import NodeState
from bounds.arrays import FREE, Floats, Indices

_REASONS = "rows ranges reduced_cost dominance cuts dive marginal probing presolve"
_TIMERS = "bounds relaxation heuristics fixing cuts enumeration dive marginal"
# What every record has, and its value if no step says otherwise. A step may add keys of its own.
DETAILS: dict[str, Any] = {
    **dict.fromkeys(["relaxation_value", "free", "fractional"]),
    **{f"fixed_by_{name}": 0 for name in _REASONS.split()},
    **dict.fromkeys(["range_ratio_before", "range_ratio_after"]),
    **dict.fromkeys(["rounds", "blocks", "cuts", "cuts_kept"], 0),
    **dict.fromkeys(["solver", "solver_status"]),
    **dict.fromkeys(["iterations", "fallbacks"], 0),
    **dict.fromkeys(["threshold_bound", "marginal_bound"]),
    **dict.fromkeys(["threshold_steps", "dive_nodes", "work"], 0),
    **{f"{timer}_seconds": 0.0 for timer in _TIMERS.split()},
}


class Statistics:
    """Steps write figures here and cannot read them, so the search is the same without."""

    def __init__(self, start: NodeState) -> None:
        self._start = start
        self._figures: dict[str, Any] = defaultdict(int, start.hints.details or {})
        self._classes: Indices | None = None

    def add(self, key: str, amount: float) -> None:
        self._figures[key] += amount

    def note(self, **figures: Any) -> None:
        self._figures.update(figures)

    def note_classes(self, classes: Indices) -> None:
        """Those of a conic relaxation, whose ranges the record then describes."""
        self._classes = classes

    def details(
        self, end: NodeState, fixed_by: Mapping[str, int], x: Floats | None
    ) -> dict[str, Any]:
        """Return the figures at the `end` of an evaluation. A postponed node adds to them later."""
        for name, count in fixed_by.items():
            self.add(f"fixed_by_{name}", count)
        details = {**DETAILS, **self._figures}
        details["free"] = int(np.count_nonzero(end.fixings == FREE))
        if x is not None:
            details["fractional"] = int(np.count_nonzero(is_fractional(x)))
        if self._classes is not None:
            before = details["range_ratio_before"]  # it is known if the node was postponed
            details["range_ratio_before"] = before or self._range_ratio(self._start)
            details["range_ratio_after"] = self._range_ratio(end)
        return details

    def _range_ratio(self, state: NodeState) -> float:
        """The geometric mean of w_max / w_min."""
        ratio = np.maximum(state.high / state.low, 1.0)[self._classes]
        return float(np.exp(np.log(ratio).sum() / len(ratio)))
