"""Offering assortments to the search. Each is checked and priced on the instance itself first."""

import math

import numpy as np

from bnb.engine.problem import Context
from bnb.model.instance import Instance
from bnb.node.lazy_rows import LazyRows
from bounds.arrays import Floats


class SolutionPool:
    """One node's door to the search's best assortments."""

    def __init__(self, instance: Instance, context: Context, lazy: LazyRows | None) -> None:
        self._instance, self._context, self._lazy = instance, context, lazy
        self.is_seeded = False  # whether the first heuristics have run
        self.best: Floats | None = None  # of those found at this node
        self._best_revenue = -math.inf

    def offer(self, x: Floats, source: str) -> float:
        """The revenue of x, which is -inf if it is known to be infeasible."""
        context, lazy = self._context, self._lazy
        if not self._instance.arrays.rows.met_by(x).all():
            return -math.inf
        revenue = self._instance.arrays.revenue_at(x)
        is_wanted = revenue > context.to_beat() and not context.probing
        if lazy and not lazy.are_met(x, context.learnt):
            return -math.inf
        if lazy and is_wanted and not lazy.accept(x, context.learnt):
            return -math.inf
        if revenue > self._best_revenue:
            self.best, self._best_revenue = x, revenue
        if is_wanted:
            context.offer(revenue, tuple(np.flatnonzero(x).tolist()), source)
        return revenue
