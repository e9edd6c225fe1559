"""Finding assortments at a node. Each is priced on the instance itself before it counts."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bnb.engine.problem import Context
from bnb.heuristics.constructions import HEURISTICS, LOCAL_SEARCH, Heuristic, polished
from bnb.model.instance import Instance
from bnb.node.view import NodeView
from bnb.support.errors import InputError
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
            self.context.offer(revenue, tuple(np.flatnonzero(x).tolist()), source)
        return revenue

    def run(self, heuristics: Sequence[Heuristic], view: NodeView, local_search: bool) -> None:
        for heuristic in heuristics:
            if self.context.should_stop() and self.context.cutoff() > -math.inf:
                return
            name = getattr(heuristic, "name", type(heuristic).__name__)
            if heuristic in HEURISTICS.values():
                proposals: Iterable[Floats] = map(self._indicator, heuristic.propose(view))
            else:
                proposals = self._checked(name, heuristic.propose(view._locked()))
            for x in proposals:
                self.offer(x, name)
                if local_search and not self.context.should_stop():
                    better = self._indicator(polished(view, x))
                    if not np.array_equal(better, x):
                        self.offer(better, f"{name} + {LOCAL_SEARCH}")

    def _indicator(self, assortment: Any) -> Floats:
        x = np.zeros(len(self.instance.products))
        x[assortment] = 1.0
        return x

    def _checked(self, name: str, proposals: Iterable[Any] | None) -> Iterable[Floats]:
        for assortment in () if proposals is None else proposals:
            try:
                x = self.instance._offered(assortment)
            except InputError as error:
                raise InputError(f"the heuristic {name}: {error}") from None
            yield x
