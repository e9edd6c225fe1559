"""What the wide and the long form of the table of products share."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bnb.files.reading.classes import ClassFacts
from bnb.files.reading.headings import NONE_WORDS, REVENUES, bare, keyword, words_of
from bnb.files.reading.numbers import Numbers, number_in
from bnb.files.reading.table import Table, as_text, is_unheaded
from bnb.files.reading.totals import is_total
from bnb.model import checks
from bnb.model.columns import Cell, Columns
from bnb.model.names import fold_case
from bnb.support.errors import InputError

LAYOUT = "a row for each product with product,price,utility:CLASS,…"
MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL")
NAME_WORDS = {"name", "sku", "id", "code", "item", "title", "article", "variant", "label"}


@dataclass
class Products:
    """An instance, as far as the table of products gives it."""

    form: str
    names: list[str]
    classes: list[str]
    tastes: list[tuple[np.ndarray, np.ndarray]]  # per class: its products, and a value for each
    is_utility: list[bool]  # per class
    revenue: Any
    revenue_from: list[str]
    facts: ClassFacts
    others: Columns
    unused: list[str]


def with_product_and_revenue(table: Table, may_number_rows: bool = False) -> Table:
    """Return the table with a column in the role of the product's name, and one as the price.

    A saved index can name the products, and 'Price (EUR)' is the price if no other column is.
    With `may_number_rows`, products that have no names are called "row 2", "row 3" and so on.
    """
    table = with_joined_names(table)
    first = next(iter(table.columns))
    if not table.find("product"):
        if is_unheaded(first) and first not in table.roles and not _is_row_count_beside_text(table):
            table = table.with_roles({first: "product"})
        elif may_number_rows and _has_no_names(table):
            table = table.with_cells("product", [f"row {number}" for number in table.rows])
            note = "The products are named by their rows; --column product=HEADING gives names."
            table = replace(table, notes=(*table.notes, note))
        else:
            layout = "" if may_number_rows else f", or {LAYOUT}"
            raise table.lacks("column 'product'", f"give --column product=HEADING{layout}")
    if not table.find(*REVENUES):
        free = [each for each in table.columns if each not in table.roles and ":" not in each]
        fitting = [each for each in free if _is_price_with_unit(each)]
        table = table.with_roles({fitting[0]: "price"}) if len(fitting) == 1 else table
    return table


def with_joined_names(table: Table) -> Table:
    """Return the table with one column of names, if the user gave several the role `product`."""
    parts = [heading for heading, role in table.roles.items() if role == "product"]
    if len(parts) < 2:
        return table
    rows = zip(*(table.columns[heading] for heading in parts), strict=True)
    names = [" ".join(as_text(cell) for cell in row if cell != "") for row in rows]
    joined = " + ".join(parts)
    return table.with_cells(joined, names).with_roles({joined: "product"})


def _has_no_names(table: Table) -> bool:
    """Return whether no heading suggests names, and the last row is no total that names reveal."""
    has_names = any(NAME_WORDS.intersection(words_of(heading)) for heading in table.columns)
    has_total = any(is_total(as_text(cells[-1])) for cells in table.columns.values())
    return not (has_names or has_total or table.heading("product"))


def _is_row_count_beside_text(table: Table) -> bool:
    first, *others = table.columns.values()
    counts = all(as_text(cell).isdigit() for cell in first)
    return counts and any(number_in(cells[0]) is None for cells in others)


def _is_price_with_unit(heading: str) -> bool:
    fillers = "unit per in retail selling sale sales list net eur euro euros usd gbp chf dollars"
    words = [word for word in words_of(heading) if word not in fillers.split()]
    return bare(heading) in REVENUES or "_".join(words) in REVENUES


def is_utility_column(table: Table, heading: str) -> bool:
    return keyword(table.meaning(heading).partition(":")[0]) == "utility"


def taste(numbers: Numbers, heading: str) -> np.ndarray:
    is_utility = is_utility_column(numbers.table, heading)
    values = numbers.column(heading, allow_minus_infinity=is_utility)
    if not is_utility:
        numbers.refuse(heading, values < 0, "is negative; if these are utilities, say so above")
    return values


def revenue(numbers: Numbers, heading: str | None) -> np.ndarray:
    if heading is None:
        raise numbers.table.lacks("column 'revenue' or 'price'", "give --column price=HEADING")
    values = numbers.column(heading)
    numbers.refuse(heading, abs(values) > checks.LARGEST_NUMBER, "is too large")
    return values


def no_purchase_rows(numbers: Numbers, named: str | None, prices: Collection[str]) -> list[int]:
    """The rows that stand for buying nothing: the `named` ones, or those that plainly do."""
    table = numbers.table
    names = table.names(str(table.find("product")))
    if named:
        wanted = {name for name in set(names) if fold_case(name) == fold_case(named)}
        if not wanted:
            raise InputError(f"{table.source}: --none-row: no product is named {named!r}")
    else:
        wanted = {name for name in set(names) if named is None and bare(name) in NONE_WORDS}
    rows = [k for k, name in enumerate(names) if name in wanted]
    if named or all(earns_nothing(table, k, prices) for k in rows):
        if rows and not named:
            mend = "--none-row '' keeps it a product"
            numbers.notes.append(
                f"The row {names[rows[0]]!r} was taken for buying nothing; {mend}."
            )
        return rows
    numbers.notes.append(
        f"{names[rows[0]]!r} has a price, and was read as a product; "
        "--none-row NAME reads it as buying nothing."
    )
    return []


def earns_nothing(table: Table, position: int, prices: Collection[str]) -> bool:
    return not any(number_in(table.columns[heading][position]) for heading in prices)


def no_purchase_facts(values: np.ndarray, is_utility: Any, source: str, name: str) -> ClassFacts:
    """From the tastes of a row that stands for buying nothing, one for each class."""
    if not np.all(np.isfinite(values) & (is_utility | (values > 0))):
        raise InputError(
            f"{source}: {name!r} stands for buying nothing, and every class needs that"
        )
    origin = f"the row {name!r}"
    if not np.any(is_utility):
        return ClassFacts(no_purchase=values, no_purchase_from=origin)
    level = np.where(is_utility, values, np.log(np.where(is_utility, 1.0, values)))
    return ClassFacts(no_purchase_utility=level, no_purchase_from=origin)


def numbered(keys: Iterable[str]) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row's key, in order of appearance, and each number's first row."""
    seen: dict[str, int] = {}
    numbers = np.array([seen.setdefault(key, len(seen)) for key in keys])
    return numbers, np.unique(numbers, return_index=True)[1]


def folded(texts: Iterable[str], fold: Any = fold_case) -> list[str]:
    """Long tables repeat few names, so each is folded once."""
    every = list(texts)
    known = {text: fold(text) for text in set(every)}
    return [known[text] for text in every]


def first_rows(owner: np.ndarray) -> np.ndarray:
    """For each row, the first one with the same owner."""
    return np.unique(owner, return_index=True)[1][owner]


def disagreement(table: Table, heading: str, values: Any, owner: np.ndarray, what: str) -> str:
    """What is wrong if rows with the same owner differ in `values`, and else nothing."""
    first = first_rows(owner)
    differs = np.asarray(values) != np.asarray(values)[first]
    if not differs.any():
        return ""
    position = int(np.argmax(differs))
    cause = f"it differs from row {table.rows[first[position]]}, which has the same {what}"
    return table.fault(position, heading, cause)


def other_columns(numbers: Numbers, used: Collection[Any], product: np.ndarray) -> Columns:
    """Kept for constraints: each as numbers if its cells all are, and else as text."""
    table, rows = numbers.table, np.unique(product, return_index=True)[1]
    kept = Columns({}, len(rows))
    for heading in table.columns:
        if heading in used or heading.startswith("(column "):
            continue
        texts = [as_text(cell) for cell in table.columns[heading]]
        gaps = {"", *_missing_words(table, heading, set(texts))}
        cells: list[Cell] = [None if text in gaps else text for text in texts]
        compared: Any = np.array(folded(texts), object)
        not_numbers = ""
        try:
            values = numbers.column(heading)
            if not any(re.fullmatch(r"0\d+|\d{16,}", text) for text in texts):  # those are codes
                cells, compared = values.tolist(), values
        except InputError as error:
            not_numbers = str(error)
        fault = disagreement(table, heading, compared, product, "product")
        kept[heading] = [None if fault else cells[row] for row in rows]
        if not_numbers:
            kept.why_not_numbers[heading] = not_numbers
        if None in cells:
            text = texts[position := cells.index(None)]
            cause = f"{text!r} is a missing value; --column 'other={heading}' reads it as text"
            kept.why_not_groups[heading] = table.fault(
                position, heading, cause if text else "the cell is empty"
            )
        if fault:
            kept.why_not_numbers[heading] = kept.why_not_groups[heading] = fault
    return kept


def _missing_words(table: Table, heading: str, texts: set[str]) -> Collection[str]:
    """Among codes such as EU and APAC, NA is one more."""
    if table.marks_gaps or heading in table.roles:
        return ()
    others = texts.difference(MISSING, [""])
    are_codes = others and all(re.fullmatch("[A-Z]{2,5}", text) for text in others)
    return MISSING[1:] if are_codes else MISSING
