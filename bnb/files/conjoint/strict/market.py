"""What a coefficient's name refers to: a numeric column, or one level of a column."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bnb.files.reading.headings import bare
from bnb.files.reading.numbers import Numbers, number_in
from bnb.files.reading.table import as_text, is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

# Columns that say what a product earns, or which others it goes with. They have no levels.
BOOKKEEPING = ("item", "cost", "margin", "revenue", "fixed_cost")
FLAGS = {"yes": 1.0, "true": 1.0, "y": 1.0, "no": 0.0, "false": 0.0, "n": 0.0}
_PREFIX = re.compile(r"(?i)(?:b|beta|coef|asc|pw|u|mu|mean|\(intercept\))[_.: \[]+(?=.)")


def key_of(name: str) -> str:
    """brand_canon, brand:canon and R's brandcanon alike; 4.0 as 4, but 1.5 not as 15."""
    tokens = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+|[+<>^]|\*\*(?= ?\d)", fold_case(name))
    return "".join(f"<{float(each):.15g}>" if each[0].isdecimal() else each for each in tokens)


def without_prefix(name: str) -> str:
    while prefix := _PREFIX.match(name):
        name = name[prefix.end() :]
    return name


class Target(NamedTuple):
    heading: str
    level: str | None = None  # None for the column's number

    def __str__(self) -> str:
        return self.heading if self.level is None else f"{self.heading}:{self.level}"


class Attributes:
    """The columns of the products, and of the rivals after them."""

    def __init__(self, tables: Sequence[Numbers]) -> None:
        self._tables, first = tables, tables[0].table
        self.product_column = first.find("product")
        self.headings = [h for h in first.columns if not is_unheaded(h) or h == self.product_column]
        named = (each for each in self.headings if bare(each) == "price")
        self.price = first.find("price") or next(named, None) or first.find("revenue")
        self.sizes = (
            len(first.rows),
            sum(len(each.table.rows) for each in tables),
        )  # and with rivals
        self._cells = {heading: self._texts(heading) for heading in self.headings}
        # By precedence: columns, levels with their attribute, levels alone, and products.
        self._known: list[dict[str, list[Target]]] = [{}, {}, {}, {}]
        for heading in self.headings:
            for rank, name, target in self._names(heading):
                if target not in (found := self._known[rank].setdefault(key_of(name), [])):
                    found.append(target)

    def levels(self, heading: str) -> list[str]:
        return [*dict.fromkeys(self._cells[heading])]

    def is_numeric(self, heading: str) -> bool:
        return self._tables[0].is_numeric(heading)

    def is_flag(self, heading: str) -> bool:
        return {fold_case(each) for each in self.levels(heading)} <= {*FLAGS, "0", "1"}

    def find(self, name: str) -> list[Target]:
        """All that fit equally well. A prefix such as b_ or ASC_ is dropped if that helps."""
        while True:
            for known in self._known:
                if found := known.get(key_of(name)):
                    prices = [each for each in found if bare(each.heading).startswith("price")]
                    is_money = number_in(name) is not None and not name[0].isdigit()
                    return prices[:1] if is_money and prices else found
            if not (prefix := _PREFIX.match(name)):
                return []
            name = name[prefix.end() :]

    def column(self, name: str) -> str | None:
        """The heading that a user means."""
        alike = (each for each in self.headings if fold_case(each) == fold_case(name))
        return next(alike, None) or next((t.heading for t in self.find(name) if not t.level), None)

    def values(self, target: Target) -> np.ndarray:
        """What the coefficient multiplies, for each product and then each rival."""
        if target.level is not None:
            self._refuse_gaps(target.heading)
            return np.array([cell == target.level for cell in self._cells[target.heading]], float)
        return np.concatenate([self._numbers(each, target.heading) for each in self._tables])

    def _names(self, heading: str) -> Iterator[tuple[int, str, Target]]:
        if heading == self.product_column:
            yield from ((3, level, Target(heading, level)) for level in self.levels(heading))
            return
        yield from ((0, name, Target(heading)) for name in (heading, bare(heading)))
        is_the_price = heading == self.price and "price" in bare(heading)
        if is_the_price and "price" not in map(bare, self.headings):
            yield 0, "price", Target(heading)
        is_a_flag = self.is_flag(heading)
        attributes = {heading, bare(heading), bare(heading).removesuffix("_level")}
        for level in self.levels(heading) if bare(heading) not in BOOKKEEPING else ():
            target = Target(heading, level)
            spellings = [f"{word} {level}" for word in ("", "lev", "level") if level]
            if is_a_flag:
                is_on = level == "1" or FLAGS.get(fold_case(level))
                spellings += ("1", "yes", "true") if is_on else ("0", "no", "false")
            yield from ((1, f"{a} {each}", target) for a in attributes for each in spellings)
            if key_of(level):
                yield 2, level, target

    def _texts(self, heading: str) -> list[str]:
        """Each level in its first spelling."""
        texts: list[str] = []
        for numbers in self._tables:
            table = numbers.table
            own = (
                table.find("product") if heading == self.product_column else table.heading(heading)
            )
            if own is None:
                texts += [""] * len(table.rows)
            elif heading != self.product_column and numbers.is_numeric(own):
                try:
                    texts += [f"{value:.15g}" for value in numbers.column(own)]
                except InputError:  # it is reported if the column is used as a number
                    texts += map(as_text, table.columns[own])
            else:
                texts += map(as_text, table.columns[own])
        first: dict[str, str] = {}
        spelling = {text: first.setdefault(fold_case(text), text) for text in dict.fromkeys(texts)}
        return [spelling[text] for text in texts]

    def _own_heading(self, numbers: Numbers, heading: str) -> str:
        table = numbers.table
        alike = (each for each in table.columns if bare(each) == bare(heading))
        if (own := table.heading(heading) or next(alike, None)) is None:
            raise table.lacks(f"column {heading!r}", "rivals need the products' attributes")
        return own

    def _refuse_gaps(self, heading: str) -> None:
        if heading == self.product_column or "" not in self._cells[heading]:
            return
        for numbers in self._tables:
            numbers.table.names(self._own_heading(numbers, heading))
        raise InputError(f"{numbers.table.source}: head its column {heading!r}, as the products do")

    def _numbers(self, numbers: Numbers, heading: str) -> np.ndarray:
        own = self._own_heading(numbers, heading)
        texts = [str(cell).casefold() for cell in numbers.table.columns[own]]
        if set(texts) <= FLAGS.keys():
            return np.array([FLAGS[text] for text in texts])
        return numbers.column(own)
