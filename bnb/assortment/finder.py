"""Finding assortments at a node. Each is priced on the instance itself before it counts."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from bnb.assortment.heuristics import LOCAL_SEARCH, Heuristic, polished
from bnb.assortment.instance import Instance
from bnb.assortment.view import NodeView
from bnb.engine.problem import Context
from bounds.arrays import Floats


class Finder:
    def __init__(self, instance: Instance, context: Context) -> None:
        self.instance, self.context = instance, context
        self.best: Floats | None = None  # of those found at this node
        self._best_revenue = -math.inf

    def offer(self, x: Floats, source: str) -> float:
        """The revenue of x, which is -inf if it is infeasible."""
        if not self.instance._constraints_met(x).all():
            return -math.inf
        revenue = self.instance._revenue_at(x)
        if revenue > self._best_revenue:
            self.best, self._best_revenue = x, revenue
            self.context.offer(revenue, np.flatnonzero(x).tolist(), source)
        return revenue

    def run(self, heuristics: Sequence[Heuristic], view: NodeView, local_search: bool) -> None:
        for heuristic in heuristics:
            name = getattr(heuristic, "name", type(heuristic).__name__)
            for assortment in heuristic.propose(view) or ():
                x = self._indicator(assortment)
                self.offer(x, name)
                if local_search and not self.context.should_stop():
                    better = self._indicator(polished(view, x))
                    if not np.array_equal(better, x):
                        self.offer(better, f"{name} + {LOCAL_SEARCH}")

    def _indicator(self, assortment: Iterable[int]) -> Floats:
        if isinstance(assortment, np.ndarray) and assortment.dtype.kind in "iu":
            x = np.zeros(len(self.instance.products))
            x[assortment] = 1.0
            return x
        return self.instance._offered(assortment)
