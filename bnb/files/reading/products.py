"""The table of products: wide, with a row per product, or long, with a row per pair."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from bnb.files.reading.classes import ClassFacts, fact_headings, facts_by_row
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import Table, as_text, keyword
from bnb.files.reading.totals import drop_total_row
from bnb.model import checks
from bnb.model.columns import Cell
from bnb.support.errors import InputError, suggestion

TASTES, REVENUES = ("preference", "utility"), ("revenue", "price")


@dataclass
class Products:
    """An instance but for its classes' weights and no-purchase values."""

    names: list[str]
    classes: list[str]
    tastes: list[tuple[np.ndarray, np.ndarray]]  # per class: its products, and a value for each
    is_utility: list[bool]  # per class
    revenue: Any
    facts: ClassFacts = field(default_factory=ClassFacts)
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    # A column is only at fault once a constraint needs it.
    why_not_numbers: dict[str, str] = field(default_factory=dict)
    why_not_groups: dict[str, str] = field(default_factory=dict)


def read_products(numbers: Numbers) -> Products:
    drop_total_row(numbers, REVENUES)
    table = numbers.table
    if table.find("preference") and table.find("utility"):
        raise InputError(f"{table.source}: give a column 'preference' or 'utility', not both")
    if table.find("revenue") and table.find("price"):
        numbers.notes.append("Revenues come from the column 'revenue', not from 'price'.")
    is_long = table.find("class") and table.find(*TASTES)
    return _read_long(numbers) if is_long else _read_wide(numbers)


def _taste(numbers: Numbers, heading: str) -> tuple[np.ndarray, bool]:
    is_utility = keyword(heading.partition(":")[0]) == "utility"
    values = numbers.column(heading, allow_minus_infinity=is_utility)
    if not is_utility:
        numbers.refuse(heading, values < 0, "is negative; if these are utilities, say so above")
    return values, is_utility


def _revenue(numbers: Numbers, heading: str | None) -> np.ndarray:
    if heading is None:
        raise InputError(f"{numbers.table.source}: there is no column 'revenue' or 'price'")
    values = numbers.column(heading)
    numbers.refuse(heading, abs(values) > checks.LARGEST_NUMBER, "is too large")
    return values


def _class_headings(table: Table) -> tuple[dict[str, str], dict[str, str]]:
    """The headings KIND:CLASS of tastes and of revenues, each by its class in lower case."""
    tastes: dict[str, str] = {}
    revenues: dict[str, str] = {}
    for heading in table.columns:
        kind, colon, name = heading.partition(":")
        kind, name, where = keyword(kind), name.strip(), f"{table.source}, column {heading!r}"
        if kind in TASTES or (colon and kind in REVENUES):
            if colon and not name:
                raise InputError(f"{where}: a class's name must follow the colon")
            found = tastes if kind in TASTES else revenues
            if found.setdefault(name.casefold(), heading) != heading:
                raise InputError(f"{where}: the class has {found[name.casefold()]!r} already")
        elif colon and (hint := suggestion(kind, TASTES + REVENUES)):
            raise InputError(f"{where}: unknown heading{hint}")
        elif re.match(r"(preference|utility)[\W_]", kind):
            raise InputError(f"{where}: a colon must come before the class, as in utility:young")
        elif kind in ("class_weight", "no_purchase", "no_purchase_utility"):
            raise InputError(f"{where}: this belongs in the table of classes")
    if not tastes:
        raise InputError(f"{table.source}: there is no column preference:CLASS or utility:CLASS")
    if "" in tastes and len(tastes) > 1:
        raise InputError(f"{table.source}, column {tastes['']!r}: it names no class")
    for name in revenues.keys() - tastes:
        raise InputError(f"{table.source}, column {revenues[name]!r}: the class has no preferences")
    return tastes, revenues


def _read_wide(numbers: Numbers) -> Products:
    table, key = numbers.table, str(numbers.table.find("product"))
    tastes, revenues = _class_headings(table)
    names, common = table.names(key), table.find(*REVENUES)
    table.refuse_repeats(key, names, "the product")
    everything, read = np.arange(len(names)), [_taste(numbers, each) for each in tastes.values()]
    revenue = [
        _revenue(numbers, revenues.get(name, common)) for name in (tastes if revenues else [""])
    ]
    products = Products(
        names,
        [heading.partition(":")[2].strip() or "all" for heading in tastes.values()],
        [(everything, values) for values, _ in read],
        [is_utility for _, is_utility in read],
        np.array(revenue) if revenues else revenue[0],
    )
    _add_columns(products, numbers, {key, *tastes.values(), *revenues.values()}, everything)
    return products


def _numbered(keys: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row's key, in order of appearance, and each number's first row."""
    seen: dict[str, int] = {}
    numbers = np.array([seen.setdefault(key, len(seen)) for key in keys])
    return numbers, np.unique(numbers, return_index=True)[1]


def _disagreement(table: Table, heading: str, values: Any, owner: np.ndarray, what: str) -> str:
    """What is wrong if rows with the same owner differ in `values`, and else nothing."""
    first = np.unique(owner, return_index=True)[1][owner]
    differs = np.asarray(values) != np.asarray(values)[first]
    if not differs.any():
        return ""
    position = int(np.argmax(differs))
    cause = f"it differs from row {table.rows[first[position]]}, which has the same {what}"
    return table.fault(position, heading, cause)


def _read_long(numbers: Numbers) -> Products:
    table = numbers.table
    key, class_key, taste = (str(table.find(*words)) for words in (["product"], ["class"], TASTES))
    names, class_names = table.names(key), table.names(class_key)
    product, product_rows = _numbered(name.casefold() for name in names)
    owner, class_rows = _numbered(name.casefold() for name in class_names)
    shape = len(class_rows), len(product_rows)
    try:
        checks.check_size(*shape)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    if fault := _disagreement(
        table, key, np.array(names, object), product, "name in other letters"
    ):
        raise InputError(fault)
    table.refuse_repeats(key, (owner * shape[1] + product).tolist(), "for this class, the product")

    values, is_utility = _taste(numbers, taste)
    earned = _revenue(numbers, table.find(*REVENUES))
    revenue: Any = earned[product_rows]
    if np.any(earned != revenue[product]):
        revenue = sparse.csr_array((earned, (owner, product)), shape)
    headings = fact_headings(numbers, ["class_weight"])
    if not headings[0] and (weight := table.find("weight")):
        # It could be a product's weight, unless it goes with the class and not with the product.
        cells = np.array(table.columns[weight], object)
        varies = [bool(_disagreement(table, weight, cells, by, "")) for by in (owner, product)]
        headings[0] = weight if varies == [False, True] else None
    facts = facts_by_row(numbers, headings)
    for heading, fact in zip(headings, vars(facts).values(), strict=True):
        if heading and (fault := _disagreement(table, heading, fact, owner, "class")):
            raise InputError(fault)
    rows_by_class = np.split(np.lexsort((product, owner)), np.bincount(owner).cumsum()[:-1])
    products = Products(
        [names[row] for row in product_rows],
        [class_names[row] for row in class_rows],
        [(product[rows], values[rows]) for rows in rows_by_class],
        [is_utility] * shape[0],
        revenue,
        facts.at(class_rows),
    )
    _add_columns(products, numbers, {key, class_key, taste, *headings}, product)
    return products


def _add_columns(products: Products, numbers: Numbers, used: set[Any], product: np.ndarray) -> None:
    """Keep the other columns for constraints: as numbers if they all are, and else as text."""
    table, first_rows = numbers.table, np.unique(product, return_index=True)[1]
    for heading in (each for each in table.columns if each not in used):
        texts = [as_text(cell) for cell in table.columns[heading]]
        cells: list[Cell] = [text or None for text in texts]
        try:
            values = numbers.column(heading)
            if not any(re.fullmatch(r"0\d+|\d{16,}", text) for text in texts):  # those are codes
                cells = values.tolist()
        except InputError as error:
            products.why_not_numbers[heading] = str(error)
        if "" in texts:
            empty = table.fault(texts.index(""), heading, "the cell is empty")
            products.why_not_groups[heading] = empty
        if fault := _disagreement(table, heading, np.array(cells, object), product, "product"):
            products.why_not_numbers[heading] = products.why_not_groups[heading] = fault
        products.columns[heading] = [None if fault else cells[row] for row in first_rows]
