"""Excel workbooks. Formulas count with the values that were saved for them."""

import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

from bnb.files.reading.archives import damage_as_input_error
from bnb.files.reading.table import MOST_TITLE_ROWS, Line, Table, check_cells, is_header, table_of
from bnb.support.errors import InputError, require


def read_workbook(source: str, content: bytes, key: str, sheet: str | None) -> dict[str, Table]:
    """The table with the heading `key`, and the table of classes if a sheet has one."""
    openpyxl = require("openpyxl", "tables", "reading xlsx")
    with damage_as_input_error(source, "workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        kinds = {each.title: _kind(source, each) for each in book.worksheets}
        shown = [each.title for each in book.worksheets if each.sheet_state == "visible"]
        if sheet is not None and sheet not in kinds:
            raise InputError(f"{source}: no sheet is named {sheet!r}; it has {', '.join(kinds)}")
        tables = {}
        for kind in dict.fromkeys([key, "class"]):
            titles = [title for title in shown if kinds[title] == kind]
            if kind != key and not titles:
                titles = [title for title in shown if title.strip().casefold() == "classes"]
            if kind == key:
                titles = [sheet] if sheet is not None else titles or list(kinds)[:1]
            if len(titles) > 1:
                flag = "--sheet" if kind == "product" else "--classes, or keep one"
                raise InputError(f"{source}: the sheets {', '.join(titles)} all fit; give {flag}")
            for title in titles:
                where = f"{source}, sheet {title!r}"
                tables[kind] = table_of(where, _lines(source, book[title]), kind)
        return tables


def _kind(source: str, sheet: Any) -> str | None:
    for _, cells in itertools.islice(_lines(source, sheet), MOST_TITLE_ROWS):
        for key in ("product", "class"):
            if is_header(cells, key):
                return key
    return None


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
