"""The columns and levels that a name may refer to, in any usual spelling."""

import re
from collections.abc import Iterator
from functools import lru_cache

from bnb.files.conjoint.strict.market import FLAGS, Factor, Market
from bnb.files.reading.headings import CACHED_NAMES, bare
from bnb.files.reading.numbers import number_in
from bnb.model.names import fold_case

# Columns that say what a product earns, or which others it goes with. They have no levels.
BOOKKEEPING = ("item", "cost", "margin", "revenue", "fixed_cost")
_PREFIX = re.compile(r"(?i)(?:b|beta|coef|asc|pw|u|mu|mean|[(_]intercept\)?)[_.: \[]+(?=.)")


@lru_cache(CACHED_NAMES)
def key_of(name: str) -> str:
    """Return one key for brand_canon, brand:canon and R's brandcanon. 4.0 is 4, but 1.5 not 15."""
    tokens = re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+|[+<>^]|\*\*(?= ?\d)", fold_case(name))
    return "".join(f"<{float(each):.15g}>" if each[0].isdecimal() else each for each in tokens)


def without_prefix(name: str) -> str:
    """Return the name without prefixes such as b_ and ASC_."""
    while prefix := _PREFIX.match(name):
        name = name[prefix.end() :]
    return name


class Spellings:
    """An index of the market's columns and levels by `key_of`. Prices can be levels too."""

    def __init__(self, market: Market, has_prices: bool = True) -> None:
        self._market, self._has_prices = market, has_prices
        # By precedence: columns, levels with their attribute, levels alone, and products.
        self._known: list[dict[str, list[Factor]]] = [{}, {}, {}, {}]
        for heading in market.headings:
            for rank, name, factor in self._names(heading):
                if factor not in (found := self._known[rank].setdefault(key_of(name), [])):
                    found.append(factor)

    def find(self, name: str) -> list[Factor]:
        """Return all factors that fit the name equally well. A percentage is never a price."""
        if "%" not in name:
            return self._find(name)
        fraction = re.sub(r"(\d+(?:\.\d+)?) ?%", lambda m: f"{float(m[1]) / 100:.15g}", name)
        if fraction == name:  # the sign is a unit, as in "Fat (%)"
            return self._find(name)
        market = self._market
        for found in map(self._find, (fraction, name)):
            if fits := [
                f for f in found if f.heading != market.price and not market.is_flag(f.heading)
            ]:
                return fits
        return []

    def _find(self, name: str) -> list[Factor]:
        key = key_of(name)
        for known in self._known:
            if found := known.get(key):
                prices = [each for each in found if bare(each.heading).startswith("price")]
                is_money = number_in(name) is not None and not name[0].isdigit()
                return prices[:1] if is_money and prices else found
        return self._find(name[prefix.end() :]) if (prefix := _PREFIX.match(name)) else []

    def _names(self, heading: str) -> Iterator[tuple[int, str, Factor]]:
        """Yield each spelling of a column and of its levels, with its precedence."""
        market, word = self._market, bare(heading)
        if heading == market.product_column:
            yield from ((3, level, Factor(heading, level)) for level in market.levels(heading))
            return
        yield from ((0, name, Factor(heading)) for name in (heading, word))
        if (
            heading == market.price
            and "price" in word
            and "price" not in map(bare, market.headings)
        ):
            yield 0, "price", Factor(heading)
        attributes, is_flag = {heading, word, word.removesuffix("_level")}, market.is_flag(heading)
        has_levels = word not in BOOKKEEPING and (self._has_prices or heading != market.price)
        for level in market.levels(heading) if has_levels else ():
            factor, spellings = Factor(heading, level), [level, f"lev {level}", f"level {level}"]
            if is_flag:
                spellings += (
                    ("1", "yes", "true") if FLAGS[fold_case(level)] else ("0", "no", "false")
                )
            yield from ((1, f"{a} {each}", factor) for a in attributes for each in spellings)
            if key_of(level):
                yield 2, level, factor
