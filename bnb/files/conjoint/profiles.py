"""Every product that some attributes and levels allow."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from bnb.files.reading.headings import bare, keyword, listed, words_of
from bnb.files.reading.numbers import Numbers, number_in
from bnb.files.reading.products import MISSING
from bnb.files.reading.sources import Wanted, decimal_mark, open_table
from bnb.files.reading.table import MOST_TABLE_CELLS, as_text
from bnb.model.names import fold_case
from bnb.support.errors import InputError

PRICE, COST, NOT_WITH = "price", "cost", ("not_with", "excludes", "forbidden", "forbidden_with")
OWN_HEADINGS = ("product", "item", "revenue")


class Profiles(NamedTuple):
    rows: Iterator[Sequence[Any]]  # the header first
    how_read: list[str]


def _total_of(heading: str) -> str:
    """'Unit cost' and 'Costs' add to the cost. A fixed cost is no part of a sale's margin."""
    parts = {word.removesuffix("s") for word in words_of(heading)}
    fitting = [] if "fixed" in parts else [each for each in (PRICE, COST) if each in parts]
    return fitting[0] if fitting else heading


class _Levels:
    """The table's rows, each of which is one level of one attribute."""

    def __init__(self, numbers: Numbers) -> None:
        table = numbers.table
        for heading in table.columns.keys() - {table.find("attribute"), table.find("level")}:
            table = table.with_cells(
                heading, ["" if c in MISSING else c for c in table.columns[heading]]
            )
        numbers.turn_to(table)
        self.table = table
        attribute, level = table.find("attribute"), table.find("level")
        if attribute is None or level is None:
            raise table.lacks(
                "column 'attribute' or 'level'", "expected attribute,level,price,cost"
            )
        self.names, self.rows_of = table.names(level), dict[str, list[int]]()
        spelling: dict[str, str] = {}
        self.owners: list[str] = []
        for k, cell in enumerate(table.columns[attribute]):
            if cell == "" and k == 0:
                raise InputError(table.fault(k, attribute, "the cell is empty"))
            # A merged cell names its attribute only once.
            name = self.owners[-1] if cell == "" else as_text(cell)
            self.owners.append(spelling.setdefault(fold_case(name), name))
            self.rows_of.setdefault(self.owners[-1], []).append(k)
        table.refuse_repeats(
            level, zip(self.owners, map(fold_case, self.names), strict=True), "the level"
        )
        self.not_with = table.find(*NOT_WITH)
        others = [each for each in table.columns if each not in (attribute, level, self.not_with)]
        summed = [
            each
            for each in others
            if _total_of(each) in (PRICE, COST) or numbers.is_mostly_numeric(each)
        ]
        filled = table
        for heading in summed:
            filled = filled.with_cells(
                heading, [0.0 if c == "" else c for c in table.columns[heading]]
            )
        numbers.turn_to(filled)
        self.adds = {_total_of(h): numbers.column(h) for h in summed}
        if len(self.adds) < len(summed):
            raise InputError(f"{table.source}: two of {listed(summed)} give the price or the cost")
        self.unused = [each for each in others if each not in summed]
        self.price_attribute = next((a for a in self.rows_of if bare(a) == PRICE), None)
        if self.price_attribute:
            self._take_levels_as_prices(self.rows_of[self.price_attribute], level, numbers)

    def _take_levels_as_prices(self, rows: list[int], level: str, numbers: Numbers) -> None:
        prices = self.adds.setdefault(PRICE, np.zeros(len(self.names)))
        heading = next((each for each in self.table.columns if _total_of(each) == PRICE), None)
        if rows := [k for k in rows if heading is None or self.table.columns[heading][k] == ""]:
            others = np.setdiff1d(np.arange(len(self.names)), rows).tolist()
            own = self.table.without_rows(others)
            prices[rows] = Numbers(own, numbers.decimal).column(level)

    def row(self, text: str) -> int:
        """Of a level, given as attribute:level, or alone if it is the only one of its name."""
        wanted, pairs = fold_case(text), list(zip(self.owners, self.names, strict=True))
        forms = [
            {fold_case(each) for each in (b, f"{a}:{b}", f"{a}: {b}", f"{a}={b}")} for a, b in pairs
        ]
        fitting = [k for k, each in enumerate(forms) if wanted in each]
        if len(fitting) != 1:
            cause = "fits several attributes" if fitting else "is no level"
            raise InputError(f"{self.table.source}: {text!r} {cause}; write attribute:level")
        return fitting[0]

    def forbidden(self, given: Sequence[Sequence[str]]) -> np.ndarray:
        pairs = [(self.row(first), self.row(second)) for first, second in given]
        for k, cell in enumerate(self.table.columns[self.not_with] if self.not_with else ()):
            pairs += [(k, self.row(text)) for text in as_text(cell).split(";") if text.strip()]
        for first, second in pairs:
            if self.owners[first] == self.owners[second]:
                both = listed([self.names[first], self.names[second]])
                raise InputError(f"{self.table.source}: {both} are levels of one attribute")
        return np.sort(np.array(pairs, int).reshape(-1, 2))


def profiles_of(
    source: Any,
    forbid: Sequence[Sequence[str]] = (),
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Profiles:
    """From a table with the columns attribute and level, and what each level adds."""
    opened = open_table(source, Wanted("levels", ("attribute",)), encoding, sheet)
    levels = _Levels(numbers := Numbers(opened.table, decimal_mark(decimal)))
    headings = _attribute_headings(levels)
    most = MOST_TABLE_CELLS // (len(headings) + len(levels.adds) + len(OWN_HEADINGS)) - 1
    chosen = _combinations(levels, levels.forbidden(forbid), most)
    columns: dict[str, Any] = {"product": _names(levels, chosen, None)}
    columns["item"] = _names(levels, chosen, levels.price_attribute)
    cells = np.array([_as_cell(name) for name in levels.names], object)
    columns |= {h: cells[chosen[:, k]] for k, h in enumerate(headings.values()) if h}
    totals = {heading: adds[chosen].sum(axis=1) for heading, adds in levels.adds.items()}
    if PRICE in totals and COST in totals:
        totals["revenue"] = totals[PRICE] - totals[COST]
    columns |= {h: [float(f"{each:.12g}") for each in total] for h, total in totals.items()}
    lines = [f"{len(chosen):,} products from the attributes {listed(levels.rows_of, 30)}"]
    lines += ["revenue is price less cost"] if "revenue" in totals else []
    lines += [f"columns unused: {listed(levels.unused)}"] if levels.unused else []
    if opened.workbook and opened.workbook.unused:
        lines.append(f"sheets unused: {listed(opened.workbook.unused)}")
    rows = iter([tuple(columns), *zip(*columns.values(), strict=True)])
    return Profiles(rows, [*lines, *opened.table.notes, *numbers.notes])


def _as_cell(level: str) -> Any:
    """A negative number must not be written as text that a spreadsheet is kept from running."""
    number = number_in(level)
    return number if number is not None and number < 0 else level


def _attribute_headings(levels: _Levels) -> dict[str, str | None]:
    """The price's levels get a column of their own, unless they are just the products' prices."""
    headings: dict[str, str | None] = {name: name for name in levels.rows_of}
    if name := levels.price_attribute:
        own = np.zeros(len(levels.names))
        own[levels.rows_of[name]] = [
            number_in(levels.names[k]) or 0.0 for k in levels.rows_of[name]
        ]
        headings[name] = None if np.array_equal(own, levels.adds[PRICE]) else "price_level"
    taken = {*OWN_HEADINGS, *map(keyword, levels.adds)}
    for name in (
        name for name, heading in headings.items() if heading and keyword(heading) in taken
    ):
        raise InputError(f"{levels.table.source}: the attribute {name!r} needs another name")
    return headings


def _combinations(levels: _Levels, forbidden: np.ndarray, most: int) -> np.ndarray:
    """Products × attributes: the row of each level. The last attribute varies fastest."""
    chosen, position = (
        np.zeros((1, 0), np.int32),
        {name: k for k, name in enumerate(levels.rows_of)},
    )
    for at, rows in enumerate(levels.rows_of.values()):
        fits = (
            np.ones((len(chosen), len(rows)), bool)
            if len(chosen) * len(rows) <= 20 * most
            else None
        )
        for pair in forbidden if fits is not None else ():
            earlier, later = sorted(pair, key=lambda k: position[levels.owners[k]])
            if position[levels.owners[later]] == at and fits is not None:
                fits[:, rows.index(later)] &= chosen[:, position[levels.owners[earlier]]] != earlier
        if fits is None or fits.sum() > most:
            count = np.prod([float(len(each)) for each in levels.rows_of.values()])
            raise InputError(
                f"{levels.table.source}: the levels give up to {count:,.0f} products, which is "
                f"over the limit of {most:,} for this many columns; drop some levels"
            )
        product, level = np.nonzero(fits)
        chosen = np.column_stack([chosen[product], np.array(rows, np.int32)[level]])
    if len(chosen) == 0:
        raise InputError(f"{levels.table.source}: the forbidden pairs leave no product")
    return chosen


def _stands_alone(level: str, levels: _Levels) -> bool:
    """Return whether a level is clear without its attribute, as a word that no other has."""
    return number_in(level) is None and levels.names.count(level) == 1


def _names(levels: _Levels, chosen: np.ndarray, left_out: str | None) -> list[str]:
    """Such as 'canon zoom 129': a feature is named if it is there, and what never varies is not."""
    short, full = [], []
    for attribute, level in zip(levels.owners, levels.names, strict=True):
        own = {fold_case(levels.names[k]) for k in levels.rows_of[attribute]}
        is_shown = len(own) > 1 and attribute != left_out
        full.append(f"{attribute}={level}" if is_shown else "")
        if is_shown and own in ({"0", "1"}, {"no", "yes"}, {"false", "true"}):
            short.append(attribute if fold_case(level) == max(own) else "")
        else:
            is_clear = attribute == levels.price_attribute or (
                all(_stands_alone(levels.names[k], levels) for k in levels.rows_of[attribute])
            )
            short.append(level if is_shown and is_clear else full[-1])
    varying = [k for k, name in enumerate(levels.rows_of) if name != left_out]
    count = len(np.unique(chosen[:, varying], axis=0)) if varying else 1
    for words in (short, full):
        names = [" ".join(filter(None, row)) or "basic" for row in np.array(words, object)[chosen]]
        if len(set(names)) == count:
            break
    return names
