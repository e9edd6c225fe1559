"""The long form: a row for each pair of a class and a product."""

from typing import Any

import numpy as np
from scipy import sparse

from bnb.files.reading import classes, products
from bnb.files.reading.classes import ClassFacts, FactHeadings
from bnb.files.reading.headings import CLASS_WORDS, FACTS, REVENUES, TASTES, keyword
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.products import Products, disagreement, first_rows, folded, numbered
from bnb.files.reading.table import Table
from bnb.model import checks
from bnb.model.names import fold, fold_case
from bnb.support.errors import InputError

EXACT = "; --exact-names tells apart those that differ only in spaces"


def class_column(table: Table) -> str | None:
    """That of a long table. A 'segment' is a kind of product unless products are repeated."""
    if not table.find(*TASTES):
        return None
    if heading := table.find("class"):
        return heading
    names = table.names(str(table.find("product")))
    return table.find(*CLASS_WORDS) if len(set(names)) < len(names) else None


def read_long(
    numbers: Numbers, class_key: str, none_row: str | None, has_classes: bool
) -> Products:
    """`has_classes` says whether a table of classes goes with it."""
    table = numbers.table
    key, taste, price = str(table.find("product")), str(table.find(*TASTES)), table.find(*REVENUES)
    is_utility = products.is_utility_column(table, taste)
    nothing = _take_no_purchase_rows(numbers, class_key, taste, none_row)
    table = numbers.table
    names, class_names = table.names(key), table.names(class_key)
    product, product_rows = numbered(names if table.has_exact_names else folded(names))
    owner, class_rows = numbered(folded(class_names))
    shape = len(class_rows), len(product_rows)
    try:
        checks.check_size(*shape)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None
    spellings = np.array(folded(names, fold), object)
    if fault := disagreement(table, key, spellings, product, "name in other letters"):
        raise InputError(fault)
    hint = EXACT * (len(set(names)) > shape[1])
    table.refuse_repeats(
        key, (owner * shape[1] + product).tolist(), "for this class, the product", hint
    )
    if hint:
        numbers.notes.append(f"Names that look alike were read as one product{EXACT}.")

    for rows, every in ((product_rows, names), (class_rows, class_names)):
        numbers.notes += _near_twins([every[row] for row in rows])

    values, earned = products.taste(numbers, taste), products.revenue(numbers, price)
    revenue: Any = earned[product_rows]
    if np.any(earned != revenue[product]):
        revenue = sparse.csr_array((earned, (owner, product)), shape)
    others = [each for each in table.columns if each not in (key, class_key, taste, price)]
    headings = _fact_headings(numbers, others, owner, product, is_utility)
    facts = classes.facts_by_row(numbers, headings)
    for heading, role in zip(headings, FACTS, strict=True):
        if heading and keyword(table.meaning(heading)) not in (*FACTS, "weight"):
            mend = f"--column 'other={heading}' leaves it out"
            numbers.notes.append(f"The column {heading!r} was taken for {role}; {mend}.")
    for heading, fact in zip(headings, facts.parts, strict=True):
        if heading and (fault := disagreement(table, heading, fact, owner, "class")):
            raise InputError(fault)
    is_plain = has_classes or any(headings) or nothing or class_key in table.roles
    if not is_plain and shape[0] > 1 and shape[1] == len(names):
        raise InputError(
            f"{table.source}, column {class_key!r}: no product is in two classes, so these may be "
            f"kinds of product; give --column 'other={class_key}' or --column 'class={class_key}'"
        )
    class_names = [class_names[row] for row in class_rows]
    facts = facts.at(class_rows).joined(
        _facts_of(nothing, class_names, is_utility, table), table.source
    )
    rows_by_class = np.split(np.lexsort((product, owner)), np.bincount(owner).cumsum()[:-1])
    return Products(
        "long",
        [names[row] for row in product_rows],
        class_names,
        [(product[rows], values[rows]) for rows in rows_by_class],
        [is_utility] * shape[0],
        revenue,
        [str(price)],
        facts,
        products.other_columns(numbers, {key, class_key, taste, *headings}, product),
        [heading for heading in others if heading not in headings],
    )


def _near_twins(names: list[str]) -> list[str]:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(fold_case(name).strip(".,;:"), name)) != name:
            return [f"{other!r} and {name!r} were read as two different names."]
    return []


def _take_no_purchase_rows(
    numbers: Numbers, class_key: str, taste: str, named: str | None
) -> list[tuple[str, str, float]]:
    """Remove them from the table, and return each one's name, class and taste."""
    table = numbers.table
    if not (
        rows := products.no_purchase_rows(numbers, named, [*filter(None, [table.find(*REVENUES)])])
    ):
        return []
    names, owners = table.names(str(table.find("product"))), folded(table.names(class_key))
    values = products.taste(numbers, taste)
    numbers.turn_to(table.without_rows(rows))
    return [(names[k], owners[k], values[k]) for k in rows]


def _facts_of(
    rows: list[tuple[str, str, float]], names: list[str], is_utility: bool, table: Table
) -> ClassFacts:
    if not rows:
        return ClassFacts()
    by_class, name = {owner: value for _, owner, value in rows}, rows[0][0]
    if len(rows) != len(names) or by_class.keys() != set(folded(names)):
        raise InputError(
            f"{table.source}: {name!r} stands for buying nothing, and needs one row in each "
            "class; --none-row '' keeps it a product"
        )
    values = np.array([by_class[each] for each in folded(names)])
    return products.no_purchase_facts(values, is_utility, table.source, name)


def _fact_headings(
    numbers: Numbers, others: list[str], owner: np.ndarray, product: np.ndarray, is_utility: bool
) -> FactHeadings:
    """A 'weight' or 'size' is the class's if it goes with the class, and not with the product."""
    table, by_class, by_product = numbers.table, first_rows(owner), first_rows(product)
    likely, are_shares = [], {}
    for heading in (each for each in others if each not in table.roles):
        if not numbers.is_mostly_numeric(heading):
            continue
        fact = classes.fact_of(heading, is_utility)
        if fact is None and not numbers.is_numeric(heading):
            continue
        cells = _comparable(numbers, heading)
        off_class, off_product = (
            np.count_nonzero(cells != cells[by]) for by in (by_class, by_product)
        )
        goes_with_class = off_class < off_product and 2 * off_class <= len(cells) - owner.max() - 1
        fits_both = off_class == off_product == 0 and np.any(cells != cells[0])
        if fact == 0 and fits_both and not table.find("class_weight"):
            raise InputError(
                f"{table.source}, column {heading!r}: it could be the class's or the product's;"
                f" give --column 'class_weight={heading}' or --column 'other={heading}'"
            )
        if goes_with_class or (fact and off_class == 0):
            likely.append(heading)
            total = cells[np.unique(by_class)].sum() if cells.dtype == float else 0.0
            are_shares[heading] = classes.is_a_whole(total)
    found = classes.fact_headings(table, likely, is_utility)
    for heading in (each for each in likely if each not in found):
        classes.refuse_if_meant(numbers, heading, found, as_weight=are_shares[heading])
    return found


def _comparable(numbers: Numbers, heading: str) -> np.ndarray:
    try:
        return numbers.column(heading)
    except InputError:  # it is reported if the column is used
        return np.array(numbers.table.columns[heading], object)
