"""The arrays of the smooth CONIC bound and its dive, for one instance and one set of rows."""

import numpy as np

from bounds.arrays import FREE, IN, Fixings, Floats, Rows
from bounds.columns import Columns
from bounds.dive import DiveSearch
from bounds.phases import COUNTERS, WARMING
from bounds.smooth import tuning
from bounds.smooth.levels import LEVEL, Arrays
from bounds.smooth.workspace import new_workspace
from bounds.threshold.warm_start import WarmStart


class SmoothSearch(DiveSearch):
    """Bounds one node at a time. Of the `columns`, only the pairs and fixed costs are read."""

    def __init__(self, columns: Columns, rows: Rows, is_static: bool, fixing: bool) -> None:
        classes, n = len(columns.base_weight), len(columns.fixed_cost)
        depth = min(n + 1, tuning.MOST_LEVELS)
        counters, levels = np.zeros(1, COUNTERS), np.zeros(depth, LEVEL)
        super().__init__(counters, levels, fixing)
        revenue, largest = columns.gain / columns.preference, np.zeros(classes)
        np.maximum.at(largest, columns.pair_class, np.abs(revenue))
        scale = float(largest.sum() + np.abs(columns.fixed_cost).sum())
        problem = columns, revenue, scale, rows, is_static, new_workspace(classes, n, rows)
        stack = (
            np.empty((depth, n), np.int8),
            np.zeros((depth, n)),
            np.zeros((depth, len(rows.limit))),
        )
        self._arrays = Arrays(*problem, counters, levels, *stack)
        self._no_targets = np.zeros(classes, np.float32)  # only the threshold bound has any

    @property
    def arrays(self) -> Arrays:
        return self._arrays

    def load(self, fixings: Fixings, start: WarmStart | None, is_exact: bool) -> None:
        """Begin on a node. Its bound `is_exact` if the relaxation's own value is wanted."""
        arrays, now = self._arrays, self.counters
        arrays.fixings[0], arrays.prices[0] = fixings, 0.0
        arrays.x[0] = np.clip(np.nan_to_num(start.x), 0, 1) if start else 0.5
        self.levels[0] = np.inf, -1, 0, 0, is_exact
        now["level"], now["phase"], now["nodes"], now["work"], now["steps"] = 0, WARMING, 0, 0.0, 0

    def fixings(self, level: int) -> Fixings:
        return self._arrays.fixings[level].copy()

    def found(self) -> np.ndarray:
        return np.flatnonzero(self._arrays.fixings[self.depth] == IN)

    def warm_start(self, level: int) -> WarmStart:
        return WarmStart(self._no_targets, self._arrays.x[level].astype(np.float32))

    def point(self) -> Floats:
        """Return the relaxed x of the node."""
        fixings = self._arrays.fixings[0]
        return np.where(fixings == FREE, self._arrays.x[0], fixings)

    def by_product(self, values: Floats) -> Floats:
        """Return one of the workspace's arrays in the instance's numbering."""
        space, found = self._arrays.space, np.zeros(self._arrays.x.shape[1])
        count = space.sizes[0]["products"]
        found[space.product[:count]] = values[:count]
        return found
