"""What is left to decide at a node: its free products, with everything else folded in."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bounds.arrays import IN, Demand, Fixings, Floats, Indices, Ranges, Rows
from bounds.columns import Columns, by_product
from bounds.greedy_rule import find_families, greedy_ranges
from bounds.groups import Groups, find_groups
from bounds.ranges import box_ranges, intersect, revenue_span
from bounds.restriction import number_free_products, restrict_demand, restrict_ranges, restrict_rows
from bounds.rounding import ROUNDING
from bounds.rows import widest_rows
from relaxations import tuning


@dataclass(frozen=True)
class Subproblem:
    """A node's free products, and the classes that want one. Both go by their positions here.

    Args:
        products, classes: their numbers in the instance.
        demand, rows, ranges: the pairs, the constraints that can still bind, and the ranges of w.
        settled_revenue: of the classes left out, less the fixed costs of the products that are in.
        top_revenue: γ_i max_j ρ_ij and at least 0, by the class's number in the instance.
        fixed_cost: (free products,).
        row_numbers: (rows,), their positions among those of the whole problem.
    """

    products: Indices
    classes: Indices
    demand: Demand
    rows: Rows
    ranges: Ranges
    settled_revenue: float
    top_revenue: Floats
    fixed_cost: Floats
    row_numbers: Indices

    @classmethod
    def full(
        cls, demand: Demand, rows: Rows, fixed_cost: Floats, top_revenue: Floats
    ) -> "Subproblem":
        """The problem before any decision, from its `demand`, `rows`, `fixed_cost` and
        `top_revenue`.
        """
        classes, products = len(demand.base_weight), len(fixed_cost)
        ranges = box_ranges(demand, np.zeros(classes), np.full(classes, np.inf))
        numbers = np.arange(max(products, classes, len(rows.limit)), dtype=np.uint32)
        rest = 0.0, top_revenue, fixed_cost, numbers[: len(rows.limit)]
        return cls(numbers[:products], numbers[:classes], demand, rows, ranges, *rest)

    def fixed(self, fixings: Fixings) -> "Subproblem":
        """The subproblem after `fixings`, which has one entry for each of `products`."""
        free, position = number_free_products(fixings)
        rows, kept = restrict_rows(self.rows, fixings, position)
        if len(free) == len(fixings) and np.diff(self.demand.start).all():
            # Every pair and class stays, so none is copied.
            return replace(self, rows=rows, row_numbers=self.row_numbers[kept])
        demand, classes, pairs, settled = restrict_demand(self.demand, fixings, position)
        if self.fixed_cost.any():
            settled += _most_of(-self.fixed_cost[fixings == IN])
        return Subproblem(
            self.products[free],
            self.classes[classes],
            demand,
            rows,
            restrict_ranges(self.ranges, classes, pairs),
            self.settled_revenue + settled,
            self.top_revenue,
            self.fixed_cost[free],
            self.row_numbers[kept],
        )

    def narrowed(self, ranges: Ranges) -> "Subproblem":
        """The subproblem with its ranges cut down to `ranges`."""
        narrowed = replace(self, ranges=intersect(self.demand, self.ranges, ranges))
        for name in vars(self).keys() & {"dense_rows", "groups", "columns"}:  # these stay true
            vars(narrowed)[name] = vars(self)[name]
        return narrowed

    def revenue_span(self) -> tuple[float, float]:
        """Revenues that no assortment is under or over, apart from `settled_revenue`."""
        least, most = revenue_span(self.demand)
        if not (cost := self.fixed_cost).any():
            return least, most
        return least - _most_of(cost[cost > 0]), most + _most_of(-cost[cost < 0])

    def published_ranges(self) -> Ranges:
        """The ranges of w by the paper's greedy rule."""
        return greedy_ranges(self.demand, find_families(self.rows, len(self.products)))

    @cached_property
    def columns(self) -> Columns:
        """The pairs and rows product by product, for moves between assortments."""
        return by_product(self.demand, self.rows, self.fixed_cost)

    @cached_property
    def groups(self) -> Groups:
        """Disjoint groups of products that each have a limit on their count."""
        return find_groups(self.rows, len(self.products))

    @property
    def needs_group_rows(self) -> bool:
        """A few wide groups with room for many do as well with their dense RLT rows alone."""
        if len(self.rows.limit) < 2:
            return False
        limits = self.groups.limit
        return len(limits) > 1 and (
            len(self.rows.limit) > tuning.MOST_DENSE_ROWS or limits.max() < 2
        )

    @cached_property
    def dense_rows(self) -> tuple[Floats, Floats]:
        """Coefficients and limits of the few rows that touch the most products."""
        chosen, coefficients = widest_rows(self.rows, len(self.products), tuning.MOST_DENSE_ROWS)
        return coefficients, self.rows.limit[chosen]


def _most_of(terms: Floats) -> float:
    """Their sum, rounded up by enough for the sums that it goes into."""
    return math.fsum(terms) + ROUNDING * float(np.abs(terms).sum())
