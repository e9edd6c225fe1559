"""A bounded node as plain arrays, for branching rules and for learning them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from bnb.node.work import NodeWork
from bnb.support.errors import InputError
from bounds.arrays import FREE, IN, Floats
from bounds.ranges import class_totals, marginal_revenues


@dataclass(frozen=True)
class NodeFeatures:
    """Products, classes and constraints go by their numbers in the instance, at every node.

    Attractions and preferences are multiples of the class's no-purchase preference. What the
    node's bound does not have is 0. Each array's columns are named in `COLUMNS`.

    Args:
        products, classes, constraints: (products, 7), (classes, 6) and (constraints, 2).
        edge_index, edges: (2, pairs), the class and the product of each pair; and (pairs, 3).
        row_index, row_entries: the same for the entries of constraints: (2, entries), (entries, 1).
    """

    COLUMNS: ClassVar[dict[str, tuple[str, ...]]] = {
        "products": (
            *("x", "fractionality", "reduced_cost", "is_free", "is_in"),
            *("marginal_revenue", "fixed_cost"),
        ),
        "classes": ("weight", "attraction", "low", "high", "revenue", "threshold"),
        "constraints": ("dual", "slack"),
        "edges": ("log_preference", "revenue", "share"),
        "row_entries": ("coefficient",),
    }

    products: Floats
    classes: Floats
    constraints: Floats
    edge_index: np.ndarray
    edges: Floats
    row_index: np.ndarray
    row_entries: Floats

    def column(self, array: str, name: str) -> Floats:
        """The column with this `name` of an `array`, as in `column("products", "x")`."""
        if array not in self.COLUMNS:
            raise InputError(f"features: no array {array!r}; there are {', '.join(self.COLUMNS)}")
        if name not in self.COLUMNS[array]:
            known = ", ".join(self.COLUMNS[array])
            raise InputError(f"features: no column {name!r} in {array!r}; there are {known}")
        return getattr(self, array)[:, self.COLUMNS[array].index(name)]


def features_of(node: NodeWork) -> NodeFeatures:
    arrays, domain, full = node.root.instance.arrays, node.domain, node.root.subproblem
    demand, fixings, unit = full.demand, domain.fixings, full.demand.base_weight
    x = np.where(fixings == FREE, node.x, fixings).astype(float)
    duals = node.relaxation.duals() if node.relaxation else None
    reduced, row_prices, thresholds = duals or (None, None, None)
    attraction, revenue = class_totals(demand, x)
    added = marginal_revenues(demand, (fixings == IN).astype(float)) - full.fixed_cost
    is_free, owner, pairs = fixings == FREE, arrays.class_of_pair, arrays.scaled
    products = [x, np.minimum(x, 1 - x), is_free * (0.0 if reduced is None else reduced), is_free]
    products += [fixings == IN, is_free * added, full.fixed_cost]
    classes = [arrays.class_weight, attraction / unit, domain.low / unit, domain.high / unit]
    classes += [revenue, np.zeros(len(unit)) if thresholds is None else thresholds]
    matrix, _, lower, upper = arrays.rows
    use, entries = matrix @ x, matrix.tocoo()
    log_preference = np.log(arrays.preference.data) - np.log(arrays.no_purchase)[owner]
    share = pairs.data * x[pairs.indices] / (unit + pairs @ x)[owner]
    return NodeFeatures(
        np.column_stack(products).astype(float),
        np.column_stack(classes),
        np.column_stack(
            [_constraint_duals(node, row_prices), np.minimum(upper - use, use - lower)]
        ),
        np.array([owner, pairs.indices], np.int64),
        np.column_stack([log_preference, arrays.pair_revenue, share]),
        np.array([entries.row, entries.col], np.int64),
        entries.data[:, np.newaxis].copy(),
    )


def _constraint_duals(node: NodeWork, row_prices: Floats | None) -> Floats:
    """What raising a constraint's limits by one is worth. `as_rows` has split and scaled them."""
    _, sizes, lower, upper = node.root.instance.arrays.rows
    if row_prices is None or len(lower) == 0:
        return np.zeros(len(lower))
    constraint, side = np.nonzero(np.column_stack([upper < np.inf, lower > -np.inf]))
    largest = sizes.max(axis=1).toarray().ravel()
    signed = row_prices[: len(side)] * (1 - 2 * side)
    return np.bincount(constraint, signed, len(lower)) / np.where(largest > 0, largest, 1.0)
