"""Constraints in a user's words. Each is a `Rule`: it becomes rows once it meets an instance."""

from collections.abc import Iterator, Mapping

import numpy as np

from bnb.model import checks
from bnb.model.instance import Cell, Constraint, Instance, Rule
from bnb.support.errors import InputError, suggestion

Product = int | str


def at_most(
    limit: float | Mapping[str, float], of: str | None = None, per: str | None = None
) -> Rule:
    """At most `limit` products, or that much `of` a numeric column.

    With `per`, the limit holds for each value of that column. It may then be a mapping, from
    the values that are limited to their limits.
    """
    return lambda instance: _totals(instance, "upper", limit, of, per)


def at_least(
    limit: float | Mapping[str, float], of: str | None = None, per: str | None = None
) -> Rule:
    """The counterpart of `at_most`."""
    return lambda instance: _totals(instance, "lower", limit, of, per)


def must_offer(*products: Product) -> Rule:
    return lambda instance: [_row(instance, "must offer {}", [(p, 1)], lower=1) for p in products]


def must_not_offer(*products: Product) -> Rule:
    return lambda instance: [
        _row(instance, "must not offer {}", [(p, 1)], upper=0) for p in products
    ]


def requires(product: Product, other: Product) -> Rule:
    """`product` may be offered only together with `other`."""
    return lambda instance: [_row(instance, "{} requires {}", [(product, 1), (other, -1)], upper=0)]


def excludes(product: Product, other: Product) -> Rule:
    """The two are never offered together."""
    return lambda instance: [_row(instance, "{} excludes {}", [(product, 1), (other, 1)], upper=1)]


def _row(
    instance: Instance,
    wording: str,
    terms: list[tuple[Product, int]],
    lower: float | None = None,
    upper: float | None = None,
) -> Constraint:
    numbers = [instance._product_number(product) for product, _ in terms]
    name = wording.format(*(instance.products[j] for j in numbers))
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{name}: expected two different products")
    coefficients = np.zeros(len(instance.products))
    coefficients[numbers] = [sign for _, sign in terms]
    return Constraint(coefficients, lower, upper, name)


def _totals(
    instance: Instance,
    side: str,
    limit: float | Mapping[str, float],
    of: str | None,
    per: str | None,
) -> Iterator[Constraint]:
    use = np.ones(len(instance.products)) if of is None else _numeric_column(instance, of)

    def row(members: np.ndarray | bool, given: float, scope: str) -> Constraint:
        words = "at most" if side == "upper" else "at least"
        amount = checks.number_array(words, given)
        if amount.ndim:
            raise InputError(f"{words}: expected one number")
        name = f"{words} {amount:.12g} {of or ('product' if amount == 1 else 'products')}{scope}"
        return Constraint(use * members, name=name, **{side: float(amount)})

    if per is None:
        if isinstance(limit, Mapping):
            raise InputError("a limit for each value needs per, the column that has the values")
        yield row(True, limit, "")
        return
    group, labels = _groups(instance, per)
    checks.check_size(len(labels), len(group), "constraints")
    limits = limit if isinstance(limit, Mapping) else dict.fromkeys(labels.values(), limit)
    for value, amount in limits.items():
        key = _label(value).casefold()
        if key not in labels:
            raise InputError(f"no product has {per} {value!r}{suggestion(key, labels.values())}")
        yield row(group == key, amount, f" with {per} {labels[key]}")


def _column_name(instance: Instance, wanted: str) -> str:
    if not isinstance(wanted, str):
        raise InputError("of and per name a column; for a list of numbers, use a Constraint")
    names = {name.casefold(): name for name in instance.columns}
    name = wanted if wanted in instance.columns else names.get(wanted.strip().casefold())
    if name is None:
        known = ", ".join(list(instance.columns)[:20]) or "none"
        raise InputError(f"no column is named {wanted!r}; the columns are: {known}")
    return name


def _numeric_column(instance: Instance, wanted: str) -> np.ndarray:
    name = _column_name(instance, wanted)
    if name in instance._why_not_numbers:
        raise InputError(instance._why_not_numbers[name])
    for product, cell in zip(instance.products, instance.columns[name], strict=True):
        if not isinstance(cell, float):
            raise InputError(f"column {name!r}, product {product!r}: {cell!r} is not a number")
    return np.array(instance.columns[name])


def _label(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _groups(instance: Instance, wanted: str) -> tuple[np.ndarray, dict[str, str]]:
    """Each product's value, with letter case ignored, and how each value is first spelled."""
    name = _column_name(instance, wanted)
    if name in instance._why_not_groups:
        raise InputError(instance._why_not_groups[name])
    keys = []
    labels: dict[str, str] = {}
    for product, cell in zip(instance.products, instance.columns[name], strict=True):
        if cell is None:
            raise InputError(f"column {name!r}, product {product!r}: there is no value")
        keys.append(_label(cell).casefold())
        labels.setdefault(keys[-1], _label(cell))
    return np.array(keys, object), labels
