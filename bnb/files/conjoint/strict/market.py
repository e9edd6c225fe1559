"""The attributes of the products and their rivals, looked up by their exact names."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bnb.files.reading.headings import REVENUES, bare, roles_by_heading
from bnb.files.reading.numbers import Numbers, number_in
from bnb.files.reading.products import with_joined_names, with_product_and_revenue
from bnb.files.reading.reader import keys_for, refuse_unknown_headings
from bnb.files.reading.sources import Wanted, decimal_mark, open_table
from bnb.files.reading.table import Table, as_text, is_unheaded
from bnb.files.reading.totals import drop_total_row
from bnb.model.names import fold_case
from bnb.support.errors import InputError

# The cells of a column that says whether a product has a feature, with the numbers they stand for.
FLAGS = {"yes": 1.0, "true": 1.0, "y": 1.0, "no": 0.0, "false": 0.0, "n": 0.0, "1": 1.0, "0": 0.0}
# The cells that say that an attribute does not apply to a product.
NOT_APPLICABLE = ("n/a", "n.a.", "not applicable")
# Among levels these say so too. Among numbers they more often mark a missing one.
NO_LEVEL = *NOT_APPLICABLE, "na", "#n/a", "-", "–", "—"


class Factor(NamedTuple):
    """A column's number, or the indicator of one of its levels. A term multiplies factors."""

    heading: str
    level: str | None = None

    def __str__(self) -> str:
        return self.heading if self.level is None else f"{self.heading}:{self.level}"


class Market:
    """The table of products, and the table of rivals if there is one.

    Every array of values has an entry for each product, followed by one for each rival.
    """

    def __init__(
        self,
        products: Any,
        rivals: Any = None,
        headings: Mapping[str, str | Sequence[str]] | None = None,
        sheet: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self.decimal, self.encoding = decimal_mark(decimal), encoding
        keys = keys_for("product", roles := roles_by_heading(headings))
        self.opened = [open_table(products, Wanted("products", keys), encoding, sheet)]
        own = with_product_and_revenue(self.opened[0].table.with_roles(roles), may_number_rows=True)
        refuse_unknown_headings(roles, [own])
        self.tables = [Numbers(own, self.decimal)]
        drop_total_row(self.tables[0], REVENUES)
        if rivals is not None:
            self.opened.append(open_table(rivals, Wanted("rivals", keys), encoding))
            theirs = _with_rivals_names(self.opened[1].table.with_roles(roles))
            self.tables.append(Numbers(theirs, self.decimal))

        self.product_column = str(own.find("product"))
        self.headings = [h for h in own.columns if not is_unheaded(h) or h == self.product_column]
        named_price = (each for each in self.headings if bare(each) == "price")
        self.price = own.find("price") or next(named_price, None) or own.find("revenue")
        self._columns = {"product": self.product_column, "price": own.find("price")}
        self._columns |= {fold_case(heading): heading for heading in self.headings}
        # By column: the first spelling of each level, and each row's level in that spelling.
        self._levels: dict[str, dict[str, str]] = {heading: {} for heading in self.headings}
        self._cells = {heading: self._read_levels(heading) for heading in self.headings}

    def column(self, name: str) -> str | None:
        """Return the heading of that name. `product` and `price` also name the columns so used."""
        return self._columns.get(fold_case(name))

    def factor(self, heading: str, level: str) -> Factor:
        """Return a level as the table spells it. In a column of numbers, 5.0 and 5 are alike."""
        number = number_in(level) if self.is_numeric(heading) else None
        spelling = level if number is None else f"{number:.15g}"
        return Factor(heading, self._levels[heading].get(fold_case(level), spelling))

    def has(self, factor: Factor) -> bool:
        """Return whether the factor is a column, or a level that some product or rival has."""
        return factor.level is None or fold_case(factor.level) in self._levels[factor.heading]

    def levels(self, heading: str) -> list[str]:
        """Return the levels that some product or rival has, in the order of the tables."""
        return [level for level in dict.fromkeys(self._levels[heading].values()) if level]

    def applicable_levels(self, heading: str) -> list[str]:
        """Return the levels without those, such as N/A, that need no coefficient."""
        return [each for each in self.levels(heading) if fold_case(each) not in NO_LEVEL]

    def is_numeric(self, heading: str) -> bool:
        """Return whether every product has a number in the column."""
        return self.tables[0].is_numeric(heading)

    def is_flag(self, heading: str) -> bool:
        """Return whether the column holds only yes and no, in any of their spellings."""
        return self._levels[heading].keys() <= FLAGS.keys()

    def values(self, factor: Factor, centre: float = 0.0) -> np.ndarray:
        """Return the factor's value for each product and rival, less `centre` if it is a number."""
        heading, level = factor
        if level is None:
            return np.concatenate([self._numbers(each, heading, centre) for each in self.tables])
        if heading != self.product_column and "" in self._levels[heading]:
            for table in (each.table for each in self.tables):
                own = _own_heading(table, heading)
                if "" in table.columns[own]:
                    cause = "the cell is empty; write N/A if the attribute does not apply"
                    raise InputError(table.fault([*table.columns[own]].index(""), own, cause))
            raise InputError(f"{table.source}: head its column {heading!r}, as the products do")
        return np.asarray(self._cells[heading] == level, float)

    def _read_levels(self, heading: str) -> np.ndarray:
        texts: list[str] = []
        for numbers in self.tables:
            table, is_name = numbers.table, heading == self.product_column
            own = table.find("product") if is_name else table.heading(heading)
            cells = table.columns[own] if own else [""] * len(table.rows)
            with suppress(InputError):  # a bad number is reported if the column is used as numbers
                if own and not is_name and numbers.is_numeric(own):
                    cells = [f"{value:.15g}" for value in numbers.column(own)]
            texts += map(as_text, cells)
        known = self._levels[heading]
        spelling = {text: known.setdefault(fold_case(text), text) for text in dict.fromkeys(texts)}
        if heading != self.product_column and known.keys() <= FLAGS.keys():  # yes and 1 are alike
            first = {FLAGS[word]: known[word] for word in reversed(known)}
            known |= {word: first[FLAGS[word]] for word in known}
            spelling = {text: known[fold_case(text)] for text in spelling}
        return np.array([spelling[text] for text in texts], object)

    def _numbers(self, numbers: Numbers, heading: str, centre: float) -> np.ndarray:
        """Return a column less its centre, with 0 where the attribute does not apply."""
        cells = numbers.table.columns[own := _own_heading(numbers.table, heading)]
        texts = [str(cell).casefold() for cell in cells]
        if set(texts) <= FLAGS.keys():
            return np.array([FLAGS[text] for text in texts]) - centre
        applies = ~np.isin(texts, NOT_APPLICABLE) | (heading == self.price)
        if not applies.all():
            filled = np.where(applies, np.array(cells, object), 0.0).tolist()
            numbers = Numbers(numbers.table.with_cells(own, filled), self.decimal)
        return np.where(applies, numbers.column(own) - centre, 0.0)


def _with_rivals_names(rivals: Table) -> Table:
    """Return the table with its column of names, if it has one, in the role `product`."""
    rivals, first = with_joined_names(rivals), next(iter(rivals.columns))
    key = rivals.find("product", "rival", "competitor", "name") or (is_unheaded(first) and first)
    return rivals.with_roles({key: "product"}) if key else rivals


def _own_heading(table: Table, heading: str) -> str:
    """Return how a table, which may be the rivals', spells one of the products' headings."""
    alike = (each for each in table.columns if bare(each) == bare(heading))
    if (own := table.heading(heading) or next(alike, None)) is None:
        raise table.lacks(f"column {heading!r}", "rivals need the products' attributes")
    return own
