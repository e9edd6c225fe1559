"""Opening whatever a user gives. Files are known by their content, since names often mislead."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from bnb.files.reading.archives import open_archive
from bnb.files.reading.arrays import read_json_instance, read_npz
from bnb.files.reading.delimited import read_delimited
from bnb.files.reading.headings import keyword
from bnb.files.reading.table import Table, check_cells, table_of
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


def open_source(
    given: Any, what: str, keys: Sequence[str], sheet: str | None, encoding: str | None
) -> Instance | Opened:
    """The table of `what`, whose header is known by one of `keys`; or a whole instance."""
    if hasattr(given, "columns") and hasattr(given, "reset_index"):
        return Opened(_frame_table(given, what, keys))
    if hasattr(given, "to_frame"):
        return Opened(_frame_table(given.to_frame(given.name or "value"), what, keys))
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
        return Opened(book.table(book.choose(what, keys, sheet), keys), book)
    if sheet is not None:
        raise InputError(f"sheet: {source} is not a workbook")
    for start, kind in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{source}: this is {kind}; save it as plain CSV or xlsx")
    opening = content[:400].decode(disk.marked_encoding(content) or "utf-8", "ignore").lstrip()
    if source.lower().endswith(".json") or opening.startswith("{"):
        return read_json_instance(source, disk.decode_json(source, content))
    return Opened(read_delimited(source, content, keys, encoding))


def open_table(
    given: Any, what: str, keys: Sequence[str], encoding: str | None, sheet: str | None = None
) -> Opened:
    found = open_source(given, what, keys, sheet, encoding)
    if isinstance(found, Instance):
        raise InputError(f"{what}: expected a table, but {given} is a whole instance")
    return found


def _frame_table(frame: Any, what: str, keys: Sequence[str]) -> Table:
    """Rows are named by their position, from 0. A labelled index counts as a column."""
    source = "the DataFrame" if what == "products" else f"the DataFrame of {what}"
    check_cells(source, frame.size)
    if frame.columns.nlevels > 1:
        raise InputError(f"{source}: its columns have several levels; give each one heading")
    has_key = what in ("products", "classes") and any(
        keyword(str(name)) in keys for name in frame.columns
    )
    is_named = any(name is not None and name not in frame.columns for name in frame.index.names)
    if is_named or (not has_key and frame.index.dtype.kind not in "iu"):
        unnamed = frame.index.names == [None]
        frame = (frame.rename_axis("") if unnamed else frame).reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return table_of(source, [("header", list(frame.columns)), *enumerate(cells)], keys)
