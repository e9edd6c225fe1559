"""Numbers as people write them: 1,234.5 or 1.234,5 or € 12,50 or 25%.

A column is read with a decimal point and with a decimal comma. Usually only one way works, or
both agree. If they differ, the table's other columns must tell which is meant.
"""

import numbers
import re
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bnb.files.reading.table import Table
from bnb.support.errors import InputError

MARKS = ".,"
_CURRENCY = (
    r"[A-Z]{0,2}[$¢£¤¥\u20a0-\u20bf￥]|EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|kr\.?|zł|Kč"
)


def _pattern(mark: str) -> re.Pattern[str]:
    between = f"[{MARKS.replace(mark, '')}'’ \xa0\u202f]"
    whole = rf"[1-9]\d{{0,2}}(?:{between}\d{{3}})+|\d*"
    return re.compile(
        rf"(?P<sign>[+\-−]?)\s?(?P<before>{_CURRENCY})?\s*+(?P<late_sign>[\-−]?)"
        rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?(?P<power>[eE][+-]?\d{{1,3}})?"
        rf"\s*+(?P<after>{_CURRENCY}|%)?"
    )


_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("9") + 1)}
_PATTERNS = {mark: _pattern(mark) for mark in MARKS}
_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark}\0]*") for mark in MARKS}


class _Reading(NamedTuple):
    values: np.ndarray | None
    stopped_at: int = 0  # the first cell that could not be read
    cause: str = ""


def _read_cell(cell: Any, mark: str) -> tuple[float, str | None] | None:
    """The number and its currency."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, numbers.Number) and not isinstance(cell, bool | complex)
        return (float(str(cell)), None) if is_number else None
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    if cell.casefold() in ("-inf", "-infinity"):
        return -np.inf, None
    in_brackets = cell.startswith("(") and cell.endswith(")")  # an accountant's minus
    found = _PATTERNS[mark].fullmatch(f"-{cell[1:-1]}" if in_brackets else cell)
    if not found or not (found["whole"] or found["fraction"]):
        return None
    if found["sign"] and found["late_sign"]:
        return None
    digits = re.sub(r"\D", "", found["whole"])
    value = float(f"{digits}.{found['fraction'] or 0}{found['power'] or ''}")
    value = -value if found["sign"] in ("-", "−") or found["late_sign"] else value
    if found["after"] == "%":
        return value / 100, None
    return value, found["before"] or found["after"]


def number_in(cell: Any) -> float | None:
    """One cell by itself, where a point is taken as the decimal mark if it can be."""
    found = _read_cell(cell, ".") or _read_cell(cell, ",")
    return None if found is None else found[0]


def is_number(cell: Any) -> bool:
    return number_in(cell) is not None


def why_no_number(cell: Any) -> str:
    return "the cell is empty" if cell == "" else f"{cell!r:.40} is not a number"


def _read_column(cells: Sequence[Any], mark: str) -> _Reading:
    try:
        joined = "\0".join(cells)
        if _PLAIN[mark].fullmatch(joined):
            plain = np.array(joined.replace(",", ".").split("\0"), float)
            if len(plain) == len(cells):
                return _Reading(plain)
    except (TypeError, ValueError):
        pass  # the loop finds the cell
    values, currency = np.empty(len(cells)), None
    for position, cell in enumerate(cells):
        found = (cell, None) if type(cell) is float else _read_cell(cell, mark)
        if found is None:
            return _Reading(None, position, why_no_number(cell))
        values[position], currency = found[0], currency or found[1]
        if found[1] not in (None, currency):
            return _Reading(
                None, position, f"{cell!r:.40} is not in {currency}, as those above are"
            )
    return _Reading(values)


class Numbers:
    """The numeric columns of one table. `decimal` is the user's word on the decimal mark."""

    def __init__(self, table: Table, decimal: str | None) -> None:
        self.table, self.decimal, self._marks = table, decimal, decimal or MARKS
        self._readings: dict[str, dict[str, _Reading]] = {}
        self.notes: list[str] = []

    def turn_to(self, table: Table) -> None:
        self.table, self._readings = table, {}
        self.__dict__.pop("_marks_in_use", None)

    def column(self, heading: str, allow_minus_infinity: bool = False) -> np.ndarray:
        readings = self._read(heading)
        good = {mark: each.values for mark, each in readings.items() if each.values is not None}
        if not good:
            raise InputError(self._why_not(heading))
        values = next(iter(good.values()))
        if len(good) > 1 and not np.array_equal(good["."], good[","], equal_nan=True):
            values = good[self._settle(heading, int(np.argmax(good["."] != good[","])))]
        wrong = ~np.isfinite(values) & ~(allow_minus_infinity & (values == -np.inf))
        self.refuse(heading, wrong, "is not a finite number")
        return values

    def is_numeric(self, heading: str) -> bool:
        return any(each.values is not None for each in self._read(heading).values())

    def is_mostly_numeric(self, heading: str) -> bool:
        """Whether it was meant to hold numbers, although some cells may be faulty or empty."""
        cells = [cell for cell in self.table.columns[heading][:200] if cell != ""]
        return 2 * sum(is_number(cell) for cell in cells) > len(cells)

    def refuse(self, heading: str, wrong: np.ndarray, complaint: str) -> None:
        if wrong.any():
            position = int(np.argmax(wrong))
            cell = self.table.columns[heading][position]
            raise InputError(self.table.fault(position, heading, f"{cell!s:.40} {complaint}"))

    def _read(self, heading: str) -> dict[str, _Reading]:
        if heading not in self._readings:
            cells = self.table.columns[heading]
            self._readings[heading] = {mark: _read_column(cells, mark) for mark in self._marks}
        return self._readings[heading]

    def _why_not(self, heading: str) -> str:
        _, position, cause = max(self._read(heading).values(), key=lambda each: each.stopped_at)
        cell = self.table.columns[heading][position]
        if cell == "" and ", sheet " in self.table.source:
            cause += ", or is a formula with no saved value"
        if cause.endswith("not a number") and any(_read_cell(cell, mark) for mark in MARKS):
            others = "the cells above" if len(self._marks) > 1 else "--decimal"
            cause = f"{cell!r} does not have the decimal mark of {others}"
        return self.table.fault(position, heading, cause)

    @cached_property
    def _marks_in_use(self) -> set[str]:
        """The decimal marks that some column can only be read with. Names do not count."""
        names = self.table.find("product"), self.table.find("class")
        marks = set()
        for heading in self.table.columns.keys() - names:
            good = [mark for mark, each in self._read(heading).items() if each.values is not None]
            marks.update(good if len(good) == 1 else [])
        return marks

    def _settle(self, heading: str, position: int) -> str:
        """The decimal mark of a column with cells such as 1,234 or 1.234."""
        marks, cell = self._marks_in_use, self.table.columns[heading][position]
        if len(marks) == 1:
            return next(iter(marks))
        only_points = not any("," in str(each) for each in self.table.columns[heading])
        # Where commas are decimal marks, programs do not separate cells with them.
        if not marks and only_points and self.table.delimiter != ";":
            self.notes.append("Numbers such as 1.250 were read with a decimal point.")
            return "."
        cause = f"{cell!r} could have decimals or thousands; give --decimal point or comma"
        raise InputError(self.table.fault(position, heading, cause))
