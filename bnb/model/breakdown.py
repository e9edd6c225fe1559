"""Where an assortment's revenue comes from, and what it uses of each constraint."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnb.model.instance import Instance


@dataclass(frozen=True)
class ProductSales:
    index: int
    name: str
    share: float  # of all customers, who buy it
    revenue: float  # its part of the total


@dataclass(frozen=True)
class ClassSales:
    name: str
    weight: float
    revenue: float  # its part of the total, so its weight is in it
    no_purchase_probability: float


@dataclass(frozen=True)
class ConstraintUse:
    name: str
    use: float
    lower: float | None
    upper: float | None
    met: bool


@dataclass(frozen=True)
class Breakdown:
    revenue: float
    feasible: bool
    products: list[ProductSales]  # the offered ones
    classes: list[ClassSales]
    constraints: list[ConstraintUse]

    def to_json(self) -> dict[str, Any]:
        parts: dict[str, list[Any]] = {
            "products": self.products,
            "classes": self.classes,
            "constraints": self.constraints,
        }
        lists = {key: [dict(vars(line)) for line in lines] for key, lines in parts.items()}
        return {"revenue": self.revenue, "feasible": self.feasible, **lists}


def constraint_names(instance: Instance) -> list[str]:
    return [row.name or f"constraints[{k}]" for k, row in enumerate(instance.constraints)]


def evaluate(instance: Instance, assortment: Iterable[int | str]) -> Breakdown:
    """Score an assortment, given by names or by numbers from 0. It need not be feasible."""
    x, gamma = instance.products.indicator(assortment), instance.class_weight
    y = 1 / (instance.arrays.scaled_no_purchase + instance.arrays.scaled @ x)
    share = (gamma * y) @ instance.arrays.scaled / (gamma.sum() or 1.0)
    earned = (gamma * y) @ instance.arrays.earning
    by_class = (
        gamma,
        gamma * y * (instance.arrays.earning @ x),
        y * instance.arrays.scaled_no_purchase,
    )
    use, met = (instance.arrays.rows[0] @ x).tolist(), instance.arrays.rows.met_by(x).tolist()
    return Breakdown(
        instance.arrays.revenue_at(x),
        all(met),
        [
            ProductSales(j, instance.products[j], float(share[j]), float(earned[j]))
            for j in np.flatnonzero(x).tolist()
        ],
        list(map(ClassSales, instance.classes, *(column.tolist() for column in by_class))),
        [
            ConstraintUse(name, use[k], row.lower, row.upper, met[k])
            for k, (name, row) in enumerate(
                zip(constraint_names(instance), instance.constraints, strict=True)
            )
        ],
    )
