"""`read_instance`: from any source that a user has to an `Instance`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from bnb.files.reading.classes import ClassFacts, read_classes
from bnb.files.reading.headings import (
    CLASS_WORDS,
    NONE_WORDS,
    REVENUES,
    bare,
    is_statistic,
    keyword,
    listed,
    roles_by_heading,
)
from bnb.files.reading.long_form import class_column, read_long
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.products import Products, with_product_and_revenue
from bnb.files.reading.sources import (
    Opened,
    Wanted,
    decimal_mark,
    open_source,
    open_table,
    unused_sheets,
)
from bnb.files.reading.table import Table
from bnb.files.reading.totals import drop_total_row
from bnb.files.reading.utilities import exponentiate, scale_notes
from bnb.files.reading.wide_form import read_wide
from bnb.model.instance import Instance
from bnb.support.disk import PathLike
from bnb.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


def read_instance(
    path: "PathLike | DataFrame",
    classes: "PathLike | DataFrame | None" = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    headings: Mapping[str, str | Sequence[str]] | None = None,
    none_row: str | None = None,
    skip_sheets: Sequence[str] = (),
    exact_names: bool = False,
) -> Instance:
    """Read a JSON instance file, an NPZ file, or a table: CSV, xlsx or a pandas DataFrame.

    The instance's `how_read` says how a table was read, and its `notes` what had to be assumed.

    Args:
        path: the file or DataFrame.
        classes: a second table, with class weights and no-purchase values.
        sheet, decimal, encoding: where a file does not tell. `decimal` is "point" or "comma".
        headings: which column has which role, as in `{"product": "SKU", "utility": ["A", "B"]}`.
        none_row: the product whose row stands for buying nothing; "" if none does.
        skip_sheets: sheets that only look like the table of classes.
        exact_names: keep products apart whose names differ only in spaces or Unicode forms.
    """
    mark, roles = decimal_mark(decimal), roles_by_heading(headings)
    found = open_source(path, Wanted("products", keys_for("product", roles)), sheet, encoding)
    if isinstance(found, Instance):
        if classes is not None:
            raise InputError(f"classes: {path} has its own class weights and no-purchase values")
        if roles or none_row is not None or skip_sheets or exact_names:
            raise InputError(f"{path} is a whole instance, with no columns, rows or sheets to name")
        return found
    class_keys = (*keys_for("class", roles), *CLASS_WORDS)
    given = (
        None if classes is None else open_table(classes, Wanted("classes", class_keys), encoding)
    )
    own = replace(found.table.with_roles(roles), has_exact_names=bool(exact_names))
    book, numbers = found.workbook, Numbers(with_product_and_revenue(own), mark)
    if book:
        book.skip([skip_sheets] if isinstance(skip_sheets, str) else skip_sheets)
    elif skip_sheets:
        raise InputError(f"skip_sheets: {path} is not a workbook")
    has_classes = given is not None or bool(book and book.class_sheets(class_keys, ()))
    products = _read_products(numbers, none_row, has_classes)
    if given is None and book and (table := book.class_table(class_keys, products.classes)):
        given = Opened(table)
    read = [numbers] if given is None else [numbers, Numbers(given.table.with_roles(roles), mark)]
    refuse_unknown_headings(roles, [each.table for each in read])
    facts, unused = products.facts, products.unused
    if given is not None:
        try:
            more, left = read_classes(read[1], products.classes, all(products.is_utility))
        except InputError as error:
            mend = "" if classes is not None else "; --skip-sheet NAME leaves a sheet out"
            raise InputError(f"{error}{mend}") from None
        facts, unused = facts.joined(more, numbers.table.source), unused + left
    instance = _instance(products, facts, numbers.table.source)
    notes = facts.assumptions(len(products.classes)) + _scale_notes(products, facts)
    instance.notes = notes_of(read, notes + _name_notes(products))
    sheets = unused_sheets([found, given])
    instance.how_read = _account(numbers.table.source, products, facts, unused, sheets)
    return instance


def keys_for(role: str, roles: Mapping[str, str]) -> tuple[str, ...]:
    """The keywords by which the header row is known."""
    return (role, *(keyword(heading) for heading, given in roles.items() if given == role))


def refuse_unknown_headings(roles: Mapping[str, str], tables: Sequence[Table]) -> None:
    for heading in roles:
        if not any(table.heading(heading) for table in tables):
            raise tables[0].lacks(f"column {heading!r}", "check --column")


def _read_products(numbers: Numbers, none_row: str | None, has_classes: bool) -> Products:
    drop_total_row(numbers, REVENUES)
    table = numbers.table
    if table.find("preference") and table.find("utility"):
        raise InputError(f"{table.source}: give a column 'preference' or 'utility', not both")
    if table.find("revenue") and table.find("price"):
        numbers.notes.append("Revenues come from the column 'revenue', not from 'price'.")
    if class_key := class_column(table):
        return read_long(numbers, class_key, none_row, has_classes)
    return read_wide(numbers, none_row)


def _instance(products: Products, facts: ClassFacts, source: str) -> Instance:
    try:
        preference, no_purchase = _preferences(products, facts)
        names = products.names, products.classes, products.others
        return Instance(preference, products.revenue, no_purchase, facts.weight, (), *names)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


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


def _scale_notes(products: Products, facts: ClassFacts) -> list[str]:
    levels: Any = facts.no_purchase_utility
    utilities = [
        values if levels is None else np.append(values, levels[i])
        for i, (_, values) in enumerate(products.tastes[:1000])
        if products.is_utility[i]
    ]
    return scale_notes(utilities, facts.no_purchase is not None)


def _name_notes(products: Products) -> list[str]:
    """A sum or the no-purchase option can hide under any name."""
    odd = [
        name for name in products.classes[:1000] if is_statistic(name) or bare(name) in NONE_WORDS
    ]
    notes = (
        [f"{listed(odd)} counts as a class of its own."]
        if odd and len(products.classes) > 1
        else []
    )
    if (
        np.ndim(products.revenue) == 1
        and 0 < len(free := np.flatnonzero(products.revenue == 0)) <= 2
    ):
        names = listed(products.names[j] for j in free)
        notes.append(f"{names} earns nothing; if it is buying nothing, give --none-row NAME.")
    return notes


def _account(
    source: str, products: Products, facts: ClassFacts, unused: list[str], sheets: list[str]
) -> tuple[str, ...]:
    kinds = sorted({"utilities" if each else "preferences" for each in products.is_utility})
    n, m = len(products.names), len(products.classes)
    counts = f"{n:,} product{'s' * (n != 1)}, {m:,} class{'es' * (m != 1)}"
    return (
        f"{source}: {products.form} form, {counts}, {' and '.join(kinds)}; "
        f"revenue from {listed(products.revenue_from, 3)}",
        f"class weights: {facts.weight_from or 'equal'}; "
        f"no-purchase values: {facts.no_purchase_from or 'preference 1, utility 0'}",
        *unused_lines(unused, sheets),
    )


def notes_of(read: Sequence[Numbers], more: Sequence[str]) -> tuple[str, ...]:
    own = (note for each in read for note in (*each.table.notes, *each.notes))
    return tuple(dict.fromkeys([*own, *more]))


def unused_lines(columns: Sequence[str], sheets: Sequence[str]) -> list[str]:
    lines = {"columns unused, unless a flag or rule names them": columns, "sheets unused": sheets}
    return [f"{what}: {listed(names, 30)}" for what, names in lines.items() if names]
