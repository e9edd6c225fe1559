"""Excel workbooks. Formulas count with the values that were saved for them."""

import io
import itertools
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from bnb.files.reading.archives import damage_as_input_error
from bnb.files.reading.classes import fact_of
from bnb.files.reading.headings import bare, listed
from bnb.files.reading.numbers import is_number
from bnb.files.reading.table import (
    MOST_TITLE_ROWS,
    Line,
    Shape,
    Table,
    as_text,
    check_cells,
    header_rank,
    table_of,
)
from bnb.model.names import fold_case
from bnb.support.errors import InputError, require

CLASS_TITLES = ("classes", "segments", "class_weights", "segment_weights", "segment_sizes")


class Workbook:
    """The sheets of an xlsx file.

    `unused` lists the sheets with content that no table has been taken from, and `passed_over`
    the sheets that fitted about as well as the one that `richest` took.
    """

    def __init__(self, source: str, content: bytes) -> None:
        openpyxl = require("openpyxl", "tables", "reading xlsx")
        # Its warnings are about styles and extensions. Undoing a filter is not safe in threads.
        warnings.filterwarnings("ignore", category=UserWarning, module=r"openpyxl\.")
        self._source = source
        with damage_as_input_error(source, "workbook"):
            self._book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = self._book.worksheets
            self._openings = {each.title: _opening(source, each) for each in sheets}
            self._open = [each.title for each in sheets if each.sheet_state == "visible"]
        self.unused = [title for title, rows in self._openings.items() if any(map(any, rows))]
        self.passed_over: list[str] = []

    def choose(self, what: str, keys: Sequence[str], named: str | None) -> str:
        """The `named` sheet, or the one whose header fits best."""
        if named is not None:
            return self._checked(named)
        ranks = {title: self._rank(title, keys) for title in self._open or self._openings}
        if what != "products":
            ranks = {title: ranks[title] for title in self._not_of_products(what)}
        best = max(ranks.values(), default=0)
        titles = [title for title, rank in ranks.items() if rank == best]
        if not titles:
            raise InputError(f"{self._source}: it has no sheet")
        if len(titles) > 1 and (best == 3 or (best and not keys)):
            mend = "give --sheet" if what == "products" else f"name one {what!r}"
            raise InputError(f"{self._source}: the sheets {', '.join(titles)} all fit; {mend}")
        return titles[0]

    def richest(
        self, what: str, keys: Sequence[str], counts: Callable[[str], bool], named: str | None
    ) -> str:
        """Return the `named` sheet, or the one with many cells for which `counts` is true.

        Among several such sheets, the only one whose header has one of the `keys` is taken.
        """
        if named is not None:
            return self._checked(named)
        found = {
            title: sum(map(counts, {c for r in self._openings[title] for c in r if type(c) is str}))
            for title in self._not_of_products(what)
            if not re.match(r"(?i)(robust )?(co?v|cor|hess|s\.?e\b|st\w*\.? err)", title)
        }
        best = max(found.values(), default=0)
        titles = [title for title, count in found.items() if 2 * count >= best]
        if len(titles) > 1 and best:
            headed = [title for title in titles if self._rank(title, keys) == 3]
            if len(headed) > 1:
                mend = f"give --{what}-sheet NAME"
                raise InputError(f"{self._source}: the sheets {listed(titles)} all fit; {mend}")
            chosen = max(titles, key=lambda title: self._rank(title, keys))
            self.passed_over = [title for title in titles if title != chosen]
            return chosen
        return titles[0] if best else self.choose(what, (), None)

    def table(self, title: str, keys: Sequence[str], shape: Shape = table_of) -> Table:
        self.unused = [each for each in self.unused if each != title]
        self.skip([title])
        with damage_as_input_error(self._source, "workbook"):
            lines = _lines(self._source, self._book[title])
            return shape(self.source_of(title), lines, keys, "")

    def source_of(self, title: str) -> str:
        return f"{self._source}, sheet {title!r}"

    def skip(self, titles: Sequence[str]) -> None:
        gone = [self._checked(title) for title in titles]
        self._open = [title for title in self._open if title not in gone]

    def class_sheets(self, keys: Sequence[str], classes: Sequence[str]) -> list[str]:
        """Those that look like the table of classes, by the strongest sign that any has."""
        titles = [
            each for each in self._open if each in self.unused and self._rank(each, ["product"]) < 3
        ]
        return (
            [title for title in titles if self._rank(title, ["class"]) == 3]
            or [title for title in titles if bare(title) in CLASS_TITLES]
            or [title for title in titles if self._has_class_facts(title, keys, classes)]
        )

    def class_table(self, keys: Sequence[str], classes: Sequence[str]) -> Table | None:
        titles = self.class_sheets(keys, classes)
        if len(titles) > 1:
            mend = "give --classes or --skip-sheet"
            raise InputError(f"{self._source}: the sheets {', '.join(titles)} all fit; {mend}")
        return self.table(titles[0], keys) if titles else None

    def _not_of_products(self, what: str) -> list[str]:
        """The sheet named for `what`; or else all that the products, and rivals, leave."""
        titles = self._open or list(self._openings)
        others = [each for each in titles if self._rank(each, ["product"]) < 3]
        others = [each for each in others if bare(each) != "rivals"]
        return [each for each in titles if bare(each) == what][:1] or others or titles

    def _has_class_facts(self, title: str, keys: Sequence[str], classes: Sequence[str]) -> bool:
        cells = [as_text(cell) for row in self._openings[title] for cell in row if cell is not None]
        named = [fold_case(name) for name in classes[:20]]
        lists_classes = bool(named) and set(named) <= set(map(fold_case, cells))
        if lists_classes and not all(map(is_number, named)) and any(map(is_number, cells)):
            return True
        has_fact = any(fact_of(cell, True) is not None for cell in cells)
        return has_fact and (lists_classes or self._rank(title, keys) == 3)

    def _rank(self, title: str, keys: Sequence[str]) -> int:
        return max((header_rank(cells, keys) for cells in self._openings[title]), default=0)

    def _checked(self, title: str) -> str:
        if title not in self._openings:
            known = listed(self._openings)
            raise InputError(f"{self._source}: no sheet is named {title!r}; it has {known}")
        return title


def _opening(source: str, sheet: Any) -> list[Sequence[Any]]:
    return [cells for _, cells in itertools.islice(_lines(source, sheet), MOST_TITLE_ROWS)]


def _lines(source: str, sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # the stated ones are often wrong
    seen = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        check_cells(source, seen := seen + len(cells) + 1)
        yield number, [_shown(cell) for cell in cells]


def _shown(cell: Any) -> Any:
    """A code such as 007 can be the number 7 in the format 000."""
    if (
        type(cell.value) is int
        and cell.value >= 0
        and re.fullmatch("00+", cell.number_format or "")
    ):
        return str(cell.value).zfill(len(cell.number_format))
    return cell.value
