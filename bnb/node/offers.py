"""Offering assortments to the search. Each is checked and priced on the instance itself first."""

import math

import numpy as np

from bnb.engine.problem import Context
from bnb.model.instance import Instance
from bounds.arrays import Floats


class Offers:
    def __init__(self, instance: Instance, context: Context) -> None:
        self._instance, self._context = instance, context
        self.best: Floats | None = None  # of those found at this node
        self._best_revenue = -math.inf

    def offer(self, x: Floats, source: str) -> float:
        """The revenue of x, which is -inf if it is infeasible."""
        if not self._instance.arrays.rows.met_by(x).all():
            return -math.inf
        revenue = self._instance.arrays.revenue_at(x)
        if revenue > self._best_revenue:
            self.best, self._best_revenue = x, revenue
            self._context.offer(revenue, tuple(np.flatnonzero(x).tolist()), source)
        return revenue
