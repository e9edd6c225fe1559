"""Writing a table for a spreadsheet, as CSV or xlsx. Text stays text, and is never a formula."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bnb.support import disk
from bnb.support.errors import InputError, require
from bnb.support.text import printable

MOST_COLUMNS = 16_384  # of an Excel sheet


class _WithComma:
    """A number that is written with a decimal comma. As text, -1,5 would get an apostrophe."""

    def __init__(self, number: float) -> None:
        self._number = number

    def __str__(self) -> str:
        return repr(self._number).replace(".", ",")


def write_table(path: disk.PathLike, rows: Sequence[Sequence[Any]], decimal: str | None) -> None:
    """Write the rows whole or not at all, as a workbook if `path` ends in .xlsx and else as CSV.

    If `decimal` is a comma, the CSV file has decimal commas, and semicolons between its cells.
    """
    if Path(path).suffix.lower() != ".xlsx":
        if decimal != ",":
            return disk.write_csv(path, rows)
        cells = ([_WithComma(c) if isinstance(c, float) else c for c in row] for row in rows)
        return disk.write_text(path, disk.csv_text(cells, ";"), "utf-8-sig")
    if len(rows[0]) > MOST_COLUMNS:
        raise InputError(f"{path}: a sheet has at most {MOST_COLUMNS:,} columns; write a .csv file")
    openpyxl = require("openpyxl", "tables", "writing xlsx")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("model")

    def cell(value: Any) -> Any:
        if value is None or value == "":
            return None
        # openpyxl would take text after = for a formula, and round a number to 16 digits.
        is_text = isinstance(value, str)
        made = openpyxl.cell.WriteOnlyCell(sheet, printable(value) if is_text else repr(value))
        made.data_type = "s" if is_text else "n"
        return made

    for row in rows:
        sheet.append([cell(value) for value in row])
    with disk.replacing(path) as temporary:
        book.save(temporary)
    return None
