"""`read_instance`: from any source that a user has to an `Instance`."""

import os
from typing import Any

import numpy as np
from scipy import sparse

from bnb.files.json_form import from_json
from bnb.files.reading.archives import open_archive
from bnb.files.reading.arrays import read_npz
from bnb.files.reading.classes import ClassFacts, read_classes
from bnb.files.reading.delimited import read_delimited
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.products import Products, read_products
from bnb.files.reading.table import Table, check_cells, table_of
from bnb.files.reading.utilities import exponentiate
from bnb.files.reading.workbooks import read_workbook
from bnb.model.instance import Instance
from bnb.support import disk
from bnb.support.errors import InputError

DECIMAL_MARKS = {None: None, "point": ".", "comma": ",", ".": ".", ",": ","}
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel file",
    b"\x1f\x8b": "gzipped",
    b"PAR1": "Parquet",
}


def read_instance(
    path: Any,
    classes: Any = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Read a JSON instance file, an NPZ file, or a table: CSV, xlsx or a pandas DataFrame.

    `classes` is a second table, with class weights and no-purchase values. `sheet`, `decimal`
    ("point" or "comma") and `encoding` are needed only where a file does not tell.
    What had to be assumed is listed in the instance's `notes`.
    """
    if decimal not in DECIMAL_MARKS:
        raise InputError(f"decimal: expected point or comma, got {decimal!r}")
    found = _open(path, "product", sheet, encoding)
    if isinstance(found, Instance):
        if classes is not None:
            raise InputError(f"classes: {path} has its own class weights and no-purchase values")
        return found
    if classes is not None:
        given = _open(classes, "class", None, encoding)
        if isinstance(given, Instance):
            raise InputError(f"classes: expected a table, but {classes} is a whole instance")
        found["class"] = given["class"]
    return _from_tables(
        {key: Numbers(table, DECIMAL_MARKS[decimal]) for key, table in found.items()}
    )


def _open(
    given: Any, key: str, sheet: str | None, encoding: str | None
) -> Instance | dict[str, Table]:
    """Files are known by their content, since their names often mislead."""
    if hasattr(given, "columns") and hasattr(given, "reset_index"):
        return {key: _frame_table(given, key)}
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected a path or a DataFrame, got {type(given).__name__}")
    source, content = str(given), disk.read_bytes(given)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        archive = open_archive(source, content)
        if all(name.endswith(".npy") for name in archive.namelist()):
            return read_npz(source, archive)
        if "[Content_Types].xml" not in archive.namelist():
            raise InputError(f"{source}: this zip file is neither xlsx nor NPZ")
        return read_workbook(source, content, key, sheet)
    if sheet is not None:
        raise InputError(f"sheet: {source} is not a workbook")
    for start, kind in _UNREAD.items():
        if content.startswith(start):
            raise InputError(f"{source}: this is {kind}; save it as plain CSV or xlsx")
    opening = content[:400].decode(disk.marked_encoding(content) or "utf-8", "ignore").lstrip()
    if source.lower().endswith(".json") or opening.startswith("{"):
        parsed = disk.decode_json(source, content)
        try:
            return from_json(parsed)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
    return {key: read_delimited(source, content, key, encoding)}


def _frame_table(frame: Any, key: str) -> Table:
    """Rows are named by their position, from 0. A labelled index counts as a column."""
    source = "the DataFrame" if key == "product" else "the DataFrame of classes"
    check_cells(source, frame.size)
    headings = {str(name).strip().casefold() for name in frame.columns}
    if key not in headings and (any(frame.index.names) or frame.index.dtype.kind not in "iu"):
        unnamed = frame.index.names == [None]
        frame = (frame.rename_axis(key) if unnamed else frame).reset_index(allow_duplicates=True)
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return table_of(source, [("header", list(frame.columns)), *enumerate(cells)], key)


def _from_tables(tables: dict[str, Numbers]) -> Instance:
    products, source = read_products(tables["product"]), tables["product"].table.source
    facts = products.facts
    if "class" in tables:
        if not facts.is_empty():
            raise InputError(f"{source}: it has class values of its own, and a second table too")
        facts = read_classes(tables["class"], products.classes)
    try:
        preference, no_purchase = _preferences(products, facts)
        named: dict[str, Any] = {"products": products.names, "classes": products.classes}
        instance = Instance(
            preference,
            products.revenue,
            no_purchase,
            facts.weight,
            columns=products.columns,
            **named,
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    notes = [note for each in tables.values() for note in (*each.table.notes, *each.notes)]
    instance.notes = tuple(dict.fromkeys(notes + facts.assumptions(len(products.classes))))
    instance.columns.why_not_numbers = products.why_not_numbers
    instance.columns.why_not_groups = products.why_not_groups
    return instance


def _preferences(products: Products, facts: ClassFacts) -> tuple[sparse.csr_array, np.ndarray]:
    m = len(products.classes)
    no_purchase = np.ones(m) if facts.no_purchase is None else facts.no_purchase.copy()
    level = np.log(no_purchase) if facts.no_purchase_utility is None else facts.no_purchase_utility
    rows = []
    for i, (_, values) in enumerate(products.tastes):
        if products.is_utility[i] or facts.no_purchase_utility is not None:
            with np.errstate(divide="ignore"):
                utility = values if products.is_utility[i] else np.log(values)
            values, no_purchase[i] = exponentiate(utility, level[i], products.classes[i])
        rows.append(values)
    columns = np.concatenate([each for each, _ in products.tastes])
    entries = np.concatenate(rows), columns, np.cumsum([0, *map(len, rows)])
    return sparse.csr_array(entries, (m, len(products.names))), no_purchase
