"""Lazy constraints: rows that become known only once an assortment breaks them."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from bnb.model.constraint import Constraint, ConstraintRows, SparseRow, entries_of
from bnb.node.encoding import as_rows
from bnb.support.errors import InputError
from bounds.arrays import Floats, Rows


class LazyRule(Protocol):
    """A plug-in that sees each assortment before it is accepted."""

    def violated(self, assortment: list[int]) -> Iterable[Constraint]:
        """Rows over all products that `assortment` breaks, and that every acceptable one meets."""


class LazyRow(NamedTuple):
    """A row as plain values, which compare, pickle and go into JSON."""

    products: tuple[int, ...]
    values: tuple[float, ...]
    lower: float | None
    upper: float | None
    name: str
    rule: str

    @classmethod
    def checked(cls, stored: Sequence[Any], size: int) -> "LazyRow":
        """From a checkpoint. Kernels do not check indices."""
        row = cls(tuple(map(int, stored[0])), tuple(map(float, stored[1])), *stored[2:])
        if len(row.products) != len(row.values) or np.any(np.diff([-1, *row.products, size]) <= 0):
            raise ValueError("a lazy row does not fit the instance")
        row.constraint(size)
        return row

    def constraint(self, size: int) -> Constraint:
        entries = SparseRow(size, np.array(self.products, int), np.array(self.values, float))
        return Constraint(entries, self.lower, self.upper, self.name)


class LazyRows:
    """Asks the rules. Their rows go into the search's `learnt`, and so hold in the whole tree."""

    def __init__(self, rules: Sequence[LazyRule], products: int) -> None:
        self._rules, self._size = rules, products
        self._learnt: list[LazyRow] = []
        self._count, self._known = 0, ConstraintRows.of((), products)
        self._rows: Rows | None = None

    def rows(self, learnt: list[LazyRow]) -> Rows | None:
        """Those known so far. It is the same object until there are more."""
        if learnt is not self._learnt or len(learnt) != self._count:
            self._learnt, self._count = learnt, len(learnt)
            self._known = ConstraintRows.of(
                [row.constraint(self._size) for row in learnt], self._size
            )
            matrix, _, lower, upper = self._known
            self._rows = as_rows(matrix, lower, upper, round_limits=True) if learnt else None
        return self._rows

    @property
    def authors(self) -> str:
        return ", ".join(sorted({type(rule).__name__ for rule in self._rules}))

    def are_met(self, x: Floats, learnt: list[LazyRow]) -> bool:
        return self.rows(learnt) is None or bool(self._known.met_by(x).all())

    def accept(self, x: Floats, learnt: list[LazyRow]) -> bool:
        """Whether no rule gives a row that x breaks. All their rows are added to `learnt`."""
        offered = np.flatnonzero(x).tolist()
        for rule in self._rules:
            name, given = type(rule).__name__, rows_from(rule, offered, self._size)
            for row in given:
                _, at, entries = entries_of(row)
                products, values = tuple(at.tolist()), tuple(entries.tolist())
                if (
                    plain := LazyRow(products, values, row.lower, row.upper, str(row.name), name)
                ) not in learnt:
                    learnt.append(plain)
            if given and ConstraintRows.of(given, self._size).met_by(x).all():
                message = (
                    f"the lazy rule {name} gave only rows that the assortment meets, so it stays"
                )
                warnings.warn(message, stacklevel=1)
        return self.are_met(x, learnt)


def rows_from(rule: LazyRule, assortment: list[int], products: int) -> list[Constraint]:
    """The rule's answer, checked, and with a name for each row."""
    name, given = type(rule).__name__, rule.violated(list(assortment))
    rows = list(given) if isinstance(given, Iterable) else [] if given is None else [given]
    for row in rows:
        if not isinstance(row, Constraint) or entries_of(row).size != products:
            raise InputError(
                f"the lazy rule {name} must yield Constraints with {products} coefficients"
            )
    return [Constraint(entries_of(r), r.lower, r.upper, r.name or f"a row of {name}") for r in rows]
