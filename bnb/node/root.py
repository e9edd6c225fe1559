"""The instance as every node of a search sees it. Nothing here changes while the search runs."""

from collections.abc import Set
from functools import cached_property

import numpy as np

from bnb.model.instance import Instance
from bnb.node.dominance import dominance_pairs, dominance_rows
from bnb.node.encoding import exact_rows, full_problem, published_problem
from bnb.node.state import Cut, NodeState
from bounds.arrays import FREE, Fixings, Indices, Rows
from bounds.marginal.marginals import revenue_order
from bounds.threshold.pairs import Pairs, pairs_by_product
from relaxations.subproblem import Subproblem


class Root:
    """The whole problem, and what follows from it alone.

    Args:
        instance: the problem.
        dominance: whether to find the pairs of products of which one dominates the other.
        ranges_once: whether to compute the paper's ranges here, for the whole instance.
        common_steps: where several trees share fixings, the names of the steps that all run.
    """

    def __init__(
        self,
        instance: Instance,
        dominance: bool = False,
        ranges_once: bool = False,
        common_steps: Set[str] | None = None,
    ) -> None:
        self.instance, self._common_steps = instance, common_steps
        self.subproblem = full = full_problem(instance)
        if ranges_once:
            self.subproblem = full.narrowed(full.published_ranges())
        pairs = dominance_pairs(full) if dominance else []
        self.dominance = dominance_rows(pairs) if pairs else None
        least, self.ceiling = full.revenue_span()
        # Under every assortment's revenue: a bound down here proves that there is none.
        self.floor = least - (0.01 * (self.ceiling - least) or 1.0)

    @cached_property
    def published(self) -> Subproblem:
        """The problem whose rows every node has under static bounds."""
        return published_problem(self.instance)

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

    def check_tie_break(self, step: str) -> None:
        """Refuse a `step` that breaks ties in some trees only.

        One tree could then drop the first of two optima and another tree the second, and their
        shared fixings would lose both.
        """
        if self._common_steps is not None and step not in self._common_steps:
            raise RuntimeError(f"the step {step!r} breaks ties, so every tree must run it")

    def state(self) -> NodeState:
        full, n = self.subproblem, len(self.instance.products)
        no_cut = Cut(np.zeros((0, n)), np.zeros(0))
        return NodeState(np.full(n, FREE, np.int8), full.ranges.low, full.ranges.high, no_cut)
