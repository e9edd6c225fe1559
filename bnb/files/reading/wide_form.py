"""The wide form: a row for each product, and a column of tastes for each class."""

import re

import numpy as np

from bnb.files.reading import headings as words
from bnb.files.reading import products
from bnb.files.reading.classes import ClassFacts
from bnb.files.reading.headings import REVENUES, TASTES, bare, keyword, words_of
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.products import Products
from bnb.files.reading.table import Table, is_unheaded
from bnb.model.names import fold, fold_case
from bnb.support.errors import InputError, suggestion

# utility.a, Utility (a), utility1 and the like, as tools write it that allow no colon.
_LOOSE = re.compile(r"(?i)(preference|utility|revenue|price)(?:[\W_]+|(?=\d))(.+?)[)\]]?")
_SHORT = ("util", "utils", "pref", "prefs")


def read_wide(numbers: Numbers, none_row: str | None) -> Products:
    numbers.turn_to(table := _with_loose_headings(numbers.table))
    tastes, revenues = _class_headings(table)
    key, common = str(table.find("product")), table.find(*REVENUES)
    prices = [*revenues.values(), *filter(None, [common])]
    unused = [each for each in table.columns if each not in (key, *tastes.values(), *prices)]
    for heading in unused:
        _refuse_if_meant(numbers, heading)
    is_utility = np.array([products.is_utility_column(table, each) for each in tastes.values()])
    names = table.names(key)
    hint = "; for a row per class and product, give --column class=HEADING" * ("" in tastes)
    table.refuse_repeats(key, names, "the product", hint)
    if not table.has_exact_names:
        hint = ", but for spaces or Unicode forms; --exact-names keeps both"
        table.refuse_repeats(key, map(fold, names), "the product", hint)
    for k, name in enumerate(names if none_row != "" else ()):
        if bare(name) in words.WEIGHT_WORDS and prices and products.earns_nothing(table, k, prices):
            cause = f"{name!r} looks like class weights, which go in --classes FILE"
            raise InputError(table.fault(k, key, f"{cause}; --none-row '' keeps it a product"))
    values, facts = np.array([products.taste(numbers, h) for h in tastes.values()]), ClassFacts()
    if rows := products.no_purchase_rows(numbers, none_row, prices):
        if len(rows) > 1:
            cause = f"row {table.rows[rows[0]]} stands for buying nothing too; keep one"
            raise InputError(table.fault(rows[1], key, cause))
        name = names.pop(rows[0])
        facts = products.no_purchase_facts(values[:, rows[0]], is_utility, table.source, name)
        values = np.delete(values, rows, axis=1)
        numbers.turn_to(table := table.without_rows(rows))
    by_class = [revenues.get(name, common) for name in (tastes if revenues else [""])]
    revenue = [products.revenue(numbers, heading) for heading in by_class]
    everything = np.arange(len(names))
    return Products(
        "wide",
        names,
        [table.meaning(each).partition(":")[2].strip() or "all" for each in tastes.values()],
        [(everything, row) for row in values],
        is_utility.tolist(),
        np.array(revenue) if revenues else revenue[0],
        list(dict.fromkeys(map(str, by_class))),
        facts,
        products.other_columns(numbers, {key, *tastes.values(), *revenues.values()}, everything),
        unused,
    )


def _with_loose_headings(table: Table) -> Table:
    """Without a colon, a heading gives a class's tastes only where no other heading gives any."""
    own = [each for each in table.columns if not _LOOSE.fullmatch(each) or ":" in each]
    kinds = {keyword(table.meaning(each).partition(":")[0]) for each in own}
    loose = {
        heading: (found[1].casefold(), found[2])
        for heading in table.columns
        if heading not in table.roles and ":" not in heading
        if (found := _LOOSE.fullmatch(heading))
    }
    roles = {}
    if kinds.isdisjoint(TASTES):
        roles = {each: f"{kind}:{name}" for each, (kind, name) in loose.items() if kind in TASTES}
    for heading, role in roles.items():
        if words.is_statistic(name := role.partition(":")[2]) or bare(name) in words.NONE_WORDS:
            raise InputError(
                f"{table.source}, column {heading!r}: it may be no class; "
                f"give --column '{role}={heading}' or --column 'other={heading}'"
            )
    meanings = [roles.get(each, table.meaning(each)).partition(":") for each in table.columns]
    classes = {fold_case(name) for kind, _, name in meanings if keyword(kind) in TASTES}
    for heading, (kind, name) in loose.items():
        is_outranked = kind == "price" and table.find("revenue")
        if kind in REVENUES and fold_case(name) in classes and not is_outranked:
            roles[heading] = f"{kind}:{name}"
    return table.with_roles(roles) if roles else table


def _class_headings(table: Table) -> tuple[dict[str, str], dict[str, str]]:
    """The headings KIND:CLASS of tastes and of revenues, each by its class in lower case."""
    tastes: dict[str, str] = {}
    revenues: dict[str, str] = {}
    for heading in table.columns:
        kind, colon, name = table.meaning(heading).partition(":")
        kind, name, where = keyword(kind), fold_case(name), f"{table.source}, column {heading!r}"
        if kind in TASTES or (colon and kind in REVENUES):
            if colon and not name:
                raise InputError(f"{where}: a class's name must follow the colon")
            found = tastes if kind in TASTES else revenues
            if found.setdefault(name, heading) != heading:
                raise InputError(f"{where}: the class has {found[name]!r} already")
        elif colon and (hint := suggestion(kind, TASTES + REVENUES)):
            raise InputError(f"{where}: unknown heading{hint}")
        elif kind in words.FACTS:
            raise InputError(f"{where}: this belongs in the table of classes")
    if not tastes:
        mend = "give --column utility=HEADING for each class, or preference=HEADING"
        raise table.lacks("column preference:CLASS or utility:CLASS", mend)
    if "" in tastes and len(tastes) > 1:
        raise InputError(f"{table.source}, column {tastes['']!r}: it names no class")
    for name in revenues.keys() - tastes:
        raise InputError(f"{table.source}, column {revenues[name]!r}: the class has no preferences")
    return tastes, revenues


def _refuse_if_meant(numbers: Numbers, heading: str) -> None:
    """Stop at a numeric column that may be one more class, or the no-purchase value."""
    table, parts = numbers.table, words_of(heading)
    if heading in table.roles or not numbers.is_mostly_numeric(heading):
        return
    where, keep = f"{table.source}, column {heading!r}", f"--column 'other={heading}'"
    cells = {str(cell) for cell in table.columns[heading]}
    if bare(heading) in words.NONE_WORDS + words.NONE_UTILITY_WORDS and len(cells) == 1:
        raise InputError(f"{where}: no-purchase values go in --classes FILE; or give {keep}")
    is_lost = is_unheaded(heading) and not all(
        str(cell).isdigit() for cell in table.columns[heading]
    )
    is_short = len(parts) > 1 and parts[0] in _SHORT and not cells <= {"0", "1"}
    if (
        is_lost
        or is_short
        or any(words.resembles(part, TASTES) for part in parts if part[0] in "up")
    ):
        raise InputError(
            f"{where}: it may be a class, but a colon must come before the class, as in "
            f"utility:young; give --column 'utility:CLASS={heading}' or {keep}"
        )
