"""Lazy constraints: rows that become known only once an assortment breaks them."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from bnb.model.constraint import FEASIBILITY, Constraint, ConstraintRows, SparseRow, entries_of
from bnb.node.encoding import as_rows, exact_rows
from bnb.support.errors import InputError
from bounds.arrays import Floats, Rows
from bounds.rows import meets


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
    def of(cls, row: Constraint, rule: str) -> "LazyRow":
        products, values = (tuple(part.tolist()) for part in entries_of(row)[1:])
        return cls(products, values, row.lower, row.upper, str(row.name), rule)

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
    """Asks the rules. Their rows go into the search's `learnt`, and so hold in the whole tree.

    Each row is checked and converted once, when it first appears there.
    """

    def __init__(self, rules: Sequence[LazyRule], products: int) -> None:
        self._rules, self._size = rules, products
        self.authors = ", ".join(sorted({type(rule).__name__ for rule in rules}))
        self._forget([])

    def rows(self, learnt: list[LazyRow]) -> Rows | None:
        """Those known so far. It is the same object until there are more."""
        self._catch_up(learnt)
        return self._eased.rows

    def are_met(self, x: Floats, learnt: list[LazyRow]) -> bool:
        self._catch_up(learnt)
        return self._exact.rows is None or meets(self._exact.rows, x, FEASIBILITY)

    def accept(self, x: Floats, learnt: list[LazyRow]) -> bool:
        """Whether no rule gives a row that x breaks. All their rows are added to `learnt`."""
        self._catch_up(learnt)
        offered = np.flatnonzero(x).tolist()
        for rule in self._rules:
            name, given = type(rule).__name__, rows_from(rule, offered, self._size)
            plain = dict.fromkeys(LazyRow.of(row, name) for row in given)
            learnt += [row for row in plain if row not in self._seen]
            self._catch_up(learnt)
            if given and ConstraintRows.of(given, self._size).met_by(x).all():
                message = (
                    f"the lazy rule {name} gave only rows that the assortment meets, so it stays"
                )
                warnings.warn(message, stacklevel=1)
        return self.are_met(x, learnt)

    def _forget(self, learnt: list[LazyRow]) -> None:
        self._learnt, self._count = learnt, 0
        self._seen: set[LazyRow] = set()
        self._exact, self._eased = GrowingRows(), GrowingRows()

    def _catch_up(self, learnt: list[LazyRow]) -> None:
        if learnt is not self._learnt:  # a worker gets a new list with each task
            self._forget(learnt)
        if new := learnt[self._count :]:
            self._count = len(learnt)
            self._seen.update(new)
            known = ConstraintRows.of([row.constraint(self._size) for row in new], self._size)
            self._exact.append(exact_rows(known))
            self._eased.append(as_rows(known.matrix, known.lower, known.upper, round_limits=True))


class GrowingRows:
    """Rows in arrays that double when they are full. Those handed out earlier stay as they were."""

    def __init__(self) -> None:
        self.rows: Rows | None = None
        self._arrays = [np.zeros(1, kind) for kind in (np.uint32, np.uint32, float, float)]
        self._used = [1, 0, 0, 0]

    def append(self, new: Rows) -> None:
        parts: list[Any] = [new.start[1:] + self._used[1], new.product, new.coefficient, new.limit]
        for k, values in enumerate(parts):
            start, end = self._used[k], self._used[k] + len(values)
            if end > len(self._arrays[k]):
                self._arrays[k] = np.resize(self._arrays[k], 2 * end)
            self._arrays[k][start:end], self._used[k] = values, end
        self.rows = Rows(*(a[:end] for a, end in zip(self._arrays, self._used, strict=True)))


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
