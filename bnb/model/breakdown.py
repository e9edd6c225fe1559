"""Where an assortment's revenue comes from, and what it uses of each constraint."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bnb.model.instance import Instance


@dataclass(frozen=True)
class ProductSales:
    """An offered product, with its `index` from 0 and its `name`.

    `share` of all customers buy it. It earns `revenue`, before its `fixed_cost`.
    """

    index: int
    name: str
    share: float
    revenue: float
    fixed_cost: float = 0.0


@dataclass(frozen=True)
class ClassSales:
    """A class, with its `name` and `weight`.

    `revenue` is its part of the total, so the weight is in it. With `no_purchase_probability` it
    buys none of the offered products.
    """

    name: str
    weight: float
    revenue: float
    no_purchase_probability: float


@dataclass(frozen=True)
class ConstraintUse:
    """A constraint by `name`: its left side `use`, its `lower` and `upper`, and if it is `met`."""

    name: str
    use: float
    lower: float | None
    upper: float | None
    met: bool


@dataclass(frozen=True)
class Breakdown:
    """An assortment's `revenue`, net of fixed costs, and whether it is `feasible`.

    It lists the offered `products`, the `classes` and the `constraints`. `rivals` has each rival's
    share of all customers.
    """

    revenue: float
    feasible: bool
    products: list[ProductSales]
    classes: list[ClassSales]
    constraints: list[ConstraintUse]
    rivals: dict[str, float] = field(default_factory=dict)

    @property
    def purchase_rate(self) -> float:
        """The share of all customers who buy an offered product."""
        return sum(product.share for product in self.products)

    @property
    def fixed_cost(self) -> float:
        """Of the offered products together."""
        return sum(product.fixed_cost for product in self.products)

    def to_json(self) -> dict[str, Any]:
        """The fields. Fixed costs and rivals appear only where there are any."""
        parts: dict[str, list[Any]] = {
            "products": self.products,
            "classes": self.classes,
            "constraints": self.constraints,
        }
        lists = {key: [dict(vars(line)) for line in lines] for key, lines in parts.items()}
        if not any(product.fixed_cost for product in self.products):
            for line in lists["products"]:
                del line["fixed_cost"]
        if self.rivals:
            lists["rivals"] = [{"name": name, "share": each} for name, each in self.rivals.items()]
        return {"revenue": self.revenue, "feasible": self.feasible, **lists}


def constraint_names(instance: Instance) -> list[str]:
    return [row.name or f"constraints[{k}]" for k, row in enumerate(instance.constraints)]


def evaluate(instance: Instance, assortment: Iterable[int | str]) -> Breakdown:
    """Score an `assortment` of an `instance`, by names or numbers from 0. It may be infeasible."""
    x, gamma = instance.products.indicator(assortment), instance.class_weight
    y = 1 / (instance.arrays.scaled_no_purchase + instance.arrays.scaled @ x)
    share = (gamma * y) @ instance.arrays.scaled / (gamma.sum() or 1.0)
    earned = (gamma * y) @ instance.arrays.earning
    by_class = (
        gamma,
        gamma * y * (instance.arrays.earning @ x),
        y * instance.arrays.scaled_no_purchase,
    )
    cost, outside = instance.arrays.fixed_cost, gamma * by_class[2] / (gamma.sum() or 1.0)
    use, met = (instance.arrays.rows[0] @ x).tolist(), instance.arrays.rows.met_by(x).tolist()
    return Breakdown(
        instance.arrays.revenue_at(x),
        all(met),
        [
            ProductSales(j, instance.products[j], float(share[j]), float(earned[j]), float(cost[j]))
            for j in np.flatnonzero(x).tolist()
        ],
        list(map(ClassSales, instance.classes, *(column.tolist() for column in by_class))),
        [
            ConstraintUse(name, use[k], row.lower, row.upper, met[k])
            for k, (name, row) in enumerate(
                zip(constraint_names(instance), instance.constraints, strict=True)
            )
        ],
        {name: float(outside @ shares) for name, shares in instance.rivals.items()},
    )
