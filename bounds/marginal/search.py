"""The arrays of a dive on the marginal bound, for one instance."""

import numpy as np

from bounds.arrays import IN, Demand, Fixings, Flags, Floats, Indices, Rows
from bounds.dive import DiveSearch
from bounds.marginal import tuning
from bounds.marginal.levels import LEVEL, Arrays
from bounds.phases import COUNTERS, WARMING


class MarginalSearch(DiveSearch):
    def __init__(
        self,
        demand: Demand,
        fixed_cost: Floats,
        order: Indices,
        exact_rows: Rows,
        marginal_fixing: bool,
        fixing: bool,
    ) -> None:
        shape = min(len(fixed_cost) + 1, tuning.MOST_LEVELS), len(fixed_cost)
        counters, levels = np.zeros(1, COUNTERS), np.zeros(shape[0], LEVEL)
        super().__init__(counters, levels, fixing)
        problem = demand, fixed_cost, order, exact_rows, exact_rows, marginal_fixing
        stack = counters, levels, np.empty(shape, np.int8), np.empty(shape, bool)
        self._arrays = Arrays(*problem, *stack)

    @property
    def arrays(self) -> Arrays:
        return self._arrays

    def load(self, rows: Rows, fixings: Fixings, settled: Flags | None) -> None:
        self._arrays = arrays = self._arrays._replace(rows=rows)
        arrays.fixings[0], arrays.unsettled[0] = fixings, True if settled is None else ~settled
        now, self.levels[0]["bound"] = self.counters, np.inf
        now["level"], now["phase"], now["nodes"], now["work"] = 0, WARMING, 0, 0.0

    def fixings(self, level: int) -> Fixings:
        return self._arrays.fixings[level].copy()

    def found(self) -> np.ndarray:
        return np.flatnonzero(self._arrays.fixings[self.depth] == IN)
