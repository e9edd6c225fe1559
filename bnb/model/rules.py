"""Constraints in a user's words. Each is a `Rule`: it becomes rows once it meets an instance."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from bnb.model import checks
from bnb.model.columns import Cell
from bnb.model.constraint import Constraint, SparseRow
from bnb.model.instance import Instance, Rule
from bnb.model.names import fold_case
from bnb.support.errors import InputError, suggestion

Product = int | str
Limit = float | Mapping[str, float]


def at_most(limit: Limit, of: str | None = None, per: str | None = None) -> Rule:
    """A rule that limits the number of products, or the total of a column.

    Args:
        limit: a number. With `per` it may be a mapping, from the limited values to their limits.
        of: the numeric column whose total is limited.
        per: the column for each of whose values the limit holds.
    """
    return partial(_totals, "upper", limit, of, per)


def at_least(limit: Limit, of: str | None = None, per: str | None = None) -> Rule:
    """The counterpart of `at_most`, with the same `limit`, `of` and `per`."""
    return partial(_totals, "lower", limit, of, per)


def must_offer(*products: Product) -> Rule:
    """A rule that each of `products`, by name or number, is offered."""
    return partial(_rows, "must offer {}", [[(each, 1)] for each in products], 1, None)


def must_not_offer(*products: Product) -> Rule:
    """A rule that none of `products`, by name or number, is offered."""
    return partial(_rows, "must not offer {}", [[(each, 1)] for each in products], None, 0)


def requires(product: Product, other: Product) -> Rule:
    """A rule that `product` is offered only together with `other`."""
    return partial(_rows, "{} requires {}", [[(product, 1), (other, -1)]], None, 0)


def excludes(product: Product, other: Product) -> Rule:
    """A rule that `product` and `other` are never offered together."""
    return partial(_rows, "{} excludes {}", [[(product, 1), (other, 1)]], None, 1)


def _rows(
    wording: str,
    rows: list[list[tuple[Product, int]]],
    lower: float | None,
    upper: float | None,
    instance: Instance,
) -> Iterator[Constraint]:
    for terms in rows:
        signs = {instance.products.number(product): sign for product, sign in terms}
        name = wording.format(*(instance.products[instance.products.number(p)] for p, _ in terms))
        if len(signs) < len(terms):
            raise InputError(f"{name}: expected two different products")
        products, values = np.array(sorted(signs.items())).T
        yield Constraint(
            SparseRow(len(instance.products), products, 1.0 * values), lower, upper, name
        )


def _totals(
    side: str, limit: Limit, of: str | None, per: str | None, instance: Instance
) -> Iterator[Constraint]:
    n = len(instance.products)
    use = np.ones(n) if of is None else instance.columns.numbers(of, instance.products)
    checks.refuse(f"columns[{of!r}]", use, abs(use) > checks.LARGEST_NUMBER, "is too large")

    def row(members: np.ndarray, given: Any, scope: str) -> Constraint:
        words = "at most" if side == "upper" else "at least"
        amount, members = checks.number_array(words, given), members[use[members] != 0]
        if amount.ndim:
            raise InputError(f"{words}: expected one number")
        name = f"{words} {amount:.12g} {of or ('product' if amount == 1 else 'products')}{scope}"
        return Constraint(SparseRow(n, members, use[members]), name=name, **{side: float(amount)})

    if per is None:
        if isinstance(limit, Mapping):
            raise InputError("a limit for each value needs per, the column that has the values")
        yield row(np.arange(n), limit, "")
        return
    members, labels = _groups(instance, per)
    limits = limit if isinstance(limit, Mapping) else dict.fromkeys(labels.values(), limit)
    for value, amount in limits.items():
        key = fold_case(_label(value))
        if key not in labels:
            raise InputError(f"no product has {per} {value!r}{suggestion(key, labels.values())}")
        yield row(np.array(members[key]), amount, f" with {per} {labels[key]}")


def _label(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def _groups(instance: Instance, wanted: str) -> tuple[dict[str, list[int]], dict[str, str]]:
    """The products of each value, with its spelling folded, and how it is first spelled."""
    name = instance.columns.name_for(wanted)
    if name in instance.columns.why_not_groups:
        raise InputError(instance.columns.why_not_groups[name])
    members: dict[str, list[int]] = {}
    labels: dict[str, str] = {}
    for j, cell in enumerate(instance.columns[name]):
        if cell is None:
            raise InputError(
                f"column {name!r}, product {instance.products[j]!r}: there is no value"
            )
        members.setdefault(key := fold_case(_label(cell)), []).append(j)
        labels.setdefault(key, _label(cell))
    return members, labels
