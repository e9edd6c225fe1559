"""Opening whatever a user gives. Files are known by their content, since names often mislead."""

import os
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bnb.files.reading.archives import open_archive
from bnb.files.reading.arrays import read_json_instance, read_npz
from bnb.files.reading.delimited import read_delimited
from bnb.files.reading.headings import keyword
from bnb.files.reading.table import Shape, Table, check_cells, headless_table, table_of
from bnb.files.reading.workbooks import Workbook
from bnb.model.instance import Instance
from bnb.support import disk
from bnb.support.errors import InputError

DECIMAL_MARKS = {None: None, "point": ".", "comma": ",", ".": ".", ",": ","}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel file",
    b"\x1f\x8b": "gzipped",
    b"PAR1": "Parquet",
}


class Opened(NamedTuple):
    table: Table
    workbook: Workbook | None = None  # for its other sheets


def decimal_mark(decimal: str | None) -> str | None:
    if decimal not in DECIMAL_MARKS:
        raise InputError(f"decimal: expected point or comma, got {decimal!r}")
    return DECIMAL_MARKS[decimal]


class Wanted(NamedTuple):
    """The table of `what`, whose header is known by one of `keys`."""

    what: str
    keys: Sequence[str]
    # For a table that is given with no headings: which cells mark its sheet.
    marks: Callable[[str], bool] | None = None

    @property
    def shape(self) -> Shape:
        return headless_table if self.marks else table_of


def open_source(
    given: Any, wanted: Wanted, sheet: str | None, encoding: str | None
) -> Instance | Opened:
    """The `wanted` table, or a whole instance."""
    what, keys, marks = wanted
    if hasattr(given, "columns") and hasattr(given, "reset_index"):
        return Opened(_frame_table(given, wanted))
    if hasattr(given, "to_frame"):
        return Opened(_frame_table(given.to_frame(given.name or "value"), wanted))
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected a path or a DataFrame, got {type(given).__name__}")
    source, content = str(given), disk.read_bytes(given)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = open_archive(source, content)
        if all(name.endswith(".npy") for name in archive.namelist()):
            return read_npz(source, archive)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{source}: this zip file is neither xlsx nor NPZ")
        book = Workbook(source, content)
        title = book.richest(what, keys, marks, sheet) if marks else book.choose(what, keys, sheet)
        return Opened(book.table(title, keys, wanted.shape), book)
    if sheet is not None:
        raise InputError(f"sheet: {source} is not a workbook")
    for start, kind in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{source}: this is {kind}; save it as plain CSV or xlsx")
    opening = content[:400].decode(disk.marked_encoding(content) or "utf-8", "ignore").lstrip()
    if source.lower().endswith(".json") or opening.startswith("{"):
        return read_json_instance(source, disk.decode_json(source, content))
    return Opened(read_delimited(source, content, keys, encoding, wanted.shape))


def open_table(
    given: Any, wanted: Wanted, encoding: str | None, sheet: str | None = None
) -> Opened:
    found = open_source(given, wanted, sheet, encoding)
    if isinstance(found, Instance):
        raise InputError(f"{wanted.what}: expected a table, but {given} is a whole instance")
    return found


def unused_sheets(opened: Sequence[Opened | None]) -> list[str]:
    """Several tables can come from one workbook."""
    used = {each.table.source for each in opened if each}
    books = [each.workbook for each in opened if each and each.workbook]
    left = (t for book in books for t in book.unused if book.source_of(t) not in used)
    return list(dict.fromkeys(left))


def _frame_table(frame: Any, wanted: Wanted) -> Table:
    """Rows are named by their position, from 0. A labelled index counts as a column."""
    what, keys, finds_headings = wanted
    source = "the DataFrame" if what == "products" else f"the DataFrame of {what}"
    check_cells(source, frame.size)
    if frame.columns.nlevels > 1 and not finds_headings:
        raise InputError(f"{source}: its columns have several levels; give each one heading")
    has_key = what in ("products", "classes") and any(
        keyword(str(name)) in keys for name in frame.columns
    )
    is_named = any(name is not None and name not in frame.columns for name in frame.index.names)
    if is_named or (not has_key and frame.index.dtype.kind not in "iu"):
        unnamed = frame.index.names == [None]
        frame = (frame.rename_axis("") if unnamed else frame).reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    levels = (frame.columns.get_level_values(k) for k in range(frame.columns.nlevels))
    return wanted.shape(
        source, [*(("header", list(e)) for e in levels), *enumerate(cells)], keys, ""
    )
