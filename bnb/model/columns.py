"""Further facts about the products, such as brands and widths, for rules to refer to."""

from collections.abc import Iterable, Mapping
from typing import Any

from bnb.model import checks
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

    def __reduce__(self) -> Any:
        return Columns, (dict(self), self._products), vars(self)


def _cell(key: str, j: int, value: Any) -> Cell:
    if value is None or isinstance(value, str) or (type(value) is float and value - value == 0):
        return value
    number = checks.number_array(f"{key}[{j}]", value, allow_flags=True)
    if number.ndim:
        raise InputError(f"{key}[{j}]: expected text or one number")
    return float(number)
