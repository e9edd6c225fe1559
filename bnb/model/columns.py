"""Further facts about the products, such as brands and widths, for rules to refer to."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bnb.model import checks
from bnb.model.names import fold_case
from bnb.support.errors import InputError

Cell = str | float | None


class Columns(dict[str, tuple[Cell, ...]]):
    """A dictionary that checks what is put in it."""

    def __init__(self, given: Any, products: int) -> None:
        if not isinstance(given, Mapping):
            raise InputError("columns: expected a name for each list of values")
        self._products = products
        # For a faulty column of a file: the message, once a constraint needs that column.
        self.why_not_numbers: dict[str, str] = {}
        self.why_not_groups: dict[str, str] = {}
        if isinstance(given, Columns) and given._products == products:
            super().update(given)
            self.why_not_numbers |= given.why_not_numbers
            self.why_not_groups |= given.why_not_groups
        else:
            self.update(given)

    def __setitem__(self, name: str, values: Any) -> None:
        key = f"columns[{name!r}]"
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key}: expected a list")
        cells = tuple(values)
        if len(cells) != self._products:
            raise InputError(f"{key}: expected {self._products}, one per product, got {len(cells)}")
        super().__setitem__(str(name), tuple(_cell(key, j, cell) for j, cell in enumerate(cells)))
        self.why_not_numbers.pop(str(name), None)
        self.why_not_groups.pop(str(name), None)

    def update(self, *given: Any, **named: Any) -> None:
        for name, values in dict(*given, **named).items():
            self[name] = values

    def name_for(self, wanted: str) -> str:
        """The column that a user means."""
        if not isinstance(wanted, str):
            raise InputError("of and per name a column; for a list of numbers, use a Constraint")
        name = wanted if wanted in self else {fold_case(n): n for n in self}.get(fold_case(wanted))
        if name is None:
            known = ", ".join(list(self)[:20]) or "none"
            raise InputError(f"no column is named {wanted!r}; the columns are: {known}")
        return name

    def numbers(self, wanted: str, products: Sequence[str]) -> np.ndarray:
        name = self.name_for(wanted)
        if name in self.why_not_numbers:
            raise InputError(self.why_not_numbers[name])
        for product, cell in zip(products, self[name], strict=True):
            if not isinstance(cell, float):
                raise InputError(f"column {name!r}, product {product!r}: {cell!r} is not a number")
        return np.array(self[name])

    def __reduce__(self) -> Any:
        return Columns, (dict(self), self._products), vars(self)


def _cell(key: str, j: int, value: Any) -> Cell:
    if value is None or isinstance(value, str) or (type(value) is float and value - value == 0):
        return value
    number = checks.number_array(f"{key}[{j}]", value, allow_flags=True)
    if number.ndim:
        raise InputError(f"{key}[{j}]: expected text or one number")
    return float(number)
