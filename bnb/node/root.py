"""The instance as every node of a search sees it. Nothing here changes while the search runs."""

from functools import cached_property

import numpy as np

from bnb.model.instance import Instance
from bnb.node.dominance import dominance_pairs, dominance_rows
from bnb.node.encoding import exact_rows, full_problem
from bnb.node.state import Cut, NodeState
from bounds.arrays import FREE, IN, OUT, Fixings, Indices, Rows
from bounds.marginal.marginals import revenue_order
from bounds.threshold.pairs import Pairs, pairs_by_product


class Root:
    def __init__(
        self, instance: Instance, dominance: bool, ranges_once: bool, presolve: bool = True
    ) -> None:
        """With `ranges_once`, the paper's ranges are computed here, for the whole instance.

        With `presolve`, a product that matters to no class and no row goes by its cost.
        """
        self.instance, self._presolve = instance, presolve
        self.subproblem = full = full_problem(instance)
        if ranges_once:
            self.subproblem = full.narrowed(full.published_ranges())
        pairs = dominance_pairs(full) if dominance else []
        self.dominance = dominance_rows(pairs) if pairs else None
        least, self.ceiling = full.revenue_span()
        # Under every assortment's revenue: a bound down here proves that there is none.
        self.floor = least - (0.01 * (self.ceiling - least) or 1.0)

    @cached_property
    def revenue_order(self) -> Indices:
        return revenue_order(self.subproblem.demand)

    @cached_property
    def pairs_by_product(self) -> Pairs:
        return pairs_by_product(self.subproblem.demand, self.subproblem.fixed_cost)

    @cached_property
    def _pairs_of_product(self) -> np.ndarray:
        return np.bincount(self.subproblem.demand.product, minlength=len(self.instance.products))

    def free_pairs(self, fixings: Fixings) -> float:
        return float(self._pairs_of_product[fixings == FREE].sum())

    @cached_property
    def exact_rows(self) -> Rows:
        return exact_rows(self.instance.arrays.rows)

    def state(self) -> NodeState:
        full, n = self.subproblem, len(self.instance.products)
        fixings = np.full(n, FREE, np.int8)
        if self._presolve:
            fixings[:] = np.where(full.fixed_cost < 0, IN, OUT)
            fixings[full.demand.product] = fixings[full.rows.product] = FREE
        no_cut = Cut(np.zeros((0, n)), np.zeros(0))
        return NodeState(fixings, full.ranges.low, full.ranges.high, no_cut)
