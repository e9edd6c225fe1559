"""A table of raw cells that knows where each came from, for messages."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from bnb.support.errors import InputError

MOST_TABLE_CELLS = 20_000_000
MOST_TITLE_ROWS = 100

Line = tuple[Any, Sequence[Any]]  # a row's number as the user sees it, and its cells
_INVISIBLE = " \t\r\n\xa0\u202f\u200b\ufeff"


def check_cells(source: str, count: int) -> None:
    if count > MOST_TABLE_CELLS:
        raise InputError(f"{source}: the table is over the limit of {MOST_TABLE_CELLS:,} cells")


def clean(cell: Any) -> Any:
    """An empty cell is "", and text has no spaces around it."""
    return "" if cell is None else cell.strip(_INVISIBLE) if isinstance(cell, str) else cell


def as_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def keyword(heading: str) -> str:
    """'No-Purchase' as 'no_purchase'."""
    return re.sub(r"[\s_-]+", "_", heading.strip().casefold())


def is_header(cells: Iterable[Any], key: str) -> bool:
    filled = [cell for cell in map(clean, cells) if cell != ""]
    return len(filled) > 1 and any(isinstance(c, str) and keyword(c) == key for c in filled)


@dataclass(frozen=True)
class Table:
    source: str
    rows: list[Any]
    columns: dict[str, Sequence[Any]]  # by heading
    delimiter: str = ""
    notes: tuple[str, ...] = ()

    def fault(self, position: int, heading: str, cause: str) -> str:
        return f"{self.source}, row {self.rows[position]}, column {heading!r}: {cause}"

    def find(self, *keywords: str) -> str | None:
        """The heading of the first of these keywords that the table has."""
        headings = {keyword(heading): heading for heading in self.columns}
        return next((headings[word] for word in keywords if word in headings), None)

    def names(self, heading: str) -> list[str]:
        names = [as_text(cell).replace("\xa0", " ") for cell in self.columns[heading]]
        if "" in names:
            raise InputError(self.fault(names.index(""), heading, "the cell is empty"))
        return names

    def refuse_repeats(self, heading: str, keys: Iterable[Any], what: str) -> None:
        seen: dict[Any, int] = {}
        for position, key in enumerate(keys):
            if seen.setdefault(key, position) != position:
                name, first = as_text(self.columns[heading][position]), self.rows[seen[key]]
                cause = f"{what} {name!r} is repeated from row {first}"
                raise InputError(self.fault(position, heading, cause))


def table_of(source: str, lines: Iterable[Line], key: str, delimiter: str = "") -> Table:
    """The header is the first row with the heading `key`. Titles and empty rows are skipped."""
    header: list[str] = []
    body: list[list[Any]] = []
    numbers, skipped = [], 0
    for number, raw in lines:
        cells = [clean(cell) for cell in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if not cells:
            continue
        if not header:
            if is_header(cells, key):
                header = _checked_header(source, number, cells)
            elif (skipped := skipped + 1) > MOST_TITLE_ROWS:
                break
        elif len(cells) > len(header):
            where, extra = f"{source}, row {number}, column {len(cells)}", cells[-1]
            raise InputError(f"{where}: {extra!r:.40} has no heading; is a separator in a cell?")
        else:
            check_cells(source, (len(body) + 1) * len(header))
            numbers.append(number)
            body.append(cells + [""] * (len(header) - len(cells)))
    if not header:
        raise InputError(f"{source}: found no header row with a column {key!r} and others")
    if not body:
        raise InputError(f"{source}: there are no rows under the header")
    # A column with no heading, such as a saved index, says nothing.
    columns = dict(zip(header, zip(*body, strict=True), strict=True))
    columns.pop("", None)
    return Table(source, numbers, dict(columns), delimiter)


def _checked_header(source: str, number: Any, cells: list[Any]) -> list[str]:
    header, seen = [as_text(cell) for cell in cells], set()
    for heading in filter(None, header):
        kind, colon, name = heading.partition(":")
        same = keyword(kind), colon, name.strip().casefold()
        if same in seen:
            raise InputError(f"{source}, row {number}, column {heading!r}: the heading is repeated")
        seen.add(same)
    return header
