"""Levels without a coefficient: a base level, the rest of an effects coding, or a price between."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

import numpy as np

from bnb.files.conjoint.guessing.draft import Draft
from bnb.files.conjoint.guessing.lexicon import MEND, Lexicon, plain
from bnb.files.conjoint.guessing.meanings import column_named
from bnb.files.conjoint.guessing.spellings import key_of
from bnb.files.conjoint.strict.checks import TWO_WAY_NUMBER
from bnb.files.conjoint.strict.market import FLAGS, Factor
from bnb.files.conjoint.strict.model import EFFECTS, IGNORE, INTERPOLATED, Row
from bnb.files.reading.headings import bare, listed
from bnb.files.reading.numbers import is_number
from bnb.model.names import fold_case
from bnb.support.errors import InputError, suggestion

# Worths count as adding up to 0 if their sum is below this share of the sum of their sizes.
CENTRED, NEARLY_CENTRED = 2e-3, 0.05
# A dearer price may be worth more than a cheaper one by this share of the worths' range.
NOISE = 0.3
NUMBERED = "if the names number the levels, give the products' numbers in a column price_level"
ONLY_ONE = "cannot be effects-coded; a model file needs the coding effects on just one level"


def settle_levels(draft: Draft, lexicon: Lexicon, effects_coded: Sequence[str]) -> None:
    """Add the rows and codings that state what each level without a coefficient is worth."""
    market, effects = lexicon.market, set()
    linear = {
        row.factors[0].heading for row in draft.rows if [f.level for f in row.factors] == [None]
    }
    for name in effects_coded:
        if (heading := column_named(name, lexicon)) is None:
            hint = suggestion(name, market.headings)
            raise InputError(f"--effects-coded: the products have no column {name!r}{hint}")
        if not (draft.level_rows(heading) or (heading in linear and market.is_flag(heading))):
            draft.stop(f"no coefficient is of a level of {heading!r}, so it {ONLY_ONE}")
        effects.add(heading)
    has_price_level = any(draft.level_rows(h) for h in market.headings if bare(h) == "price_level")
    for heading in market.headings:
        column = _Column(heading, draft, lexicon, heading in effects)
        if heading in linear:
            if heading in effects and market.is_flag(heading):
                off = (each for each in market.levels(heading) if not FLAGS[fold_case(each)])
                column.add(next(off, "0"))
        elif heading == market.price and market.is_numeric(heading) and not has_price_level:
            column.settle_prices()
        elif column.rows:
            column.settle()


def is_centred(rows: Iterable[Row], tolerance: float = CENTRED) -> bool:
    """Return whether there are several rows, and they add up to 0 in every class."""
    values = np.array([row.values for row in rows])
    return len(values) > 1 and bool(np.all(abs(values.sum(0)) < tolerance * abs(values).sum(0)))


def _is_even(prices: Sequence[float]) -> bool:
    steps = np.diff(np.sort(prices))
    return len(steps) > 1 and bool(np.allclose(steps, steps[0], rtol=0.03))


class _Column:
    """One attribute, with the `rows` of those of its levels that have a coefficient."""

    def __init__(
        self, heading: str, draft: Draft, lexicon: Lexicon, is_effects_coded: bool
    ) -> None:
        self._heading, self._draft, self._lexicon = heading, draft, lexicon
        self._market, self._is_effects_coded = lexicon.market, is_effects_coded
        self.rows = draft.level_rows(heading)

    def add(self, level: str) -> None:
        """Give the level that the coding leaves out a row, unless it is listed with zeros."""
        if level not in self.rows:
            term, zeros = (Factor(self._heading, level),), np.zeros(len(self._draft.classes))
            self.rows[level] = Row(term, zeros, zeros, remark="the level that was left out")
            self._draft.rows.append(self.rows[level])
        self.rows[level].coding = EFFECTS * self._is_effects_coded

    def settle(self) -> None:
        """Settle any column but the price."""
        heading, lacking, absent = self._heading, self._lacking(), self._absent_levels()
        if self._is_effects_coded:
            return self._code_effects(lacking, absent)
        absent = [row for row in absent if not self._lexicon.renamed(row.name)]
        rows, is_numeric = [*self.rows.values(), *absent], self._market.is_numeric(heading)
        for row in absent:
            row.term, row.remark = IGNORE, "no product has this level"
        if not lacking or heading == self._market.product_column:
            return None
        if is_centred(rows) or (len(lacking) > 1 and (is_numeric or absent)):
            others = listed((row.name for row in rows), 5)
            self._no_base(lacking, f"cannot be a base level beside {others}; {MEND}")
        elif alike := [row.name for row in absent if self._may_mean(row.name, lacking[0])]:
            self._doubt_the_base(lacking[0], f"though {listed(alike)} may mean it")
        elif not all(row.values.any() for row in rows):
            self._doubt_the_base(lacking[0], "though another level is 0 too")
        return None

    def settle_prices(self) -> None:
        """Find any base price, and interpolate the other prices that lack a row."""
        draft, heading = self._draft, self._heading
        for row in draft.leftovers:
            if (price := self._lexicon.tested_price(row.name)) is not None:
                self._take(row, f"{price:.15g}")
        if not self.rows:
            return
        self._market.values(Factor(heading))  # this refuses a rival's price that is no number
        # Sawtooth numbers the levels: price_1, price_2 and so on.
        rows = sorted(self.rows.items(), key=lambda pair: float(pair[0]))
        names = [row.name for _, row in rows if not self._lexicon.renamed(row.name)]
        numbers = [float(level) for level, _ in rows]
        counts_up = numbers in ([*range(k, k + len(rows))] for k in (0, 1, 2))
        may_count = counts_up and len(names) > 1 and not any(map(is_number, names))
        if (base := self._base_price()) is not None:
            self.add(f"{base:.15g}")
        tested, lacking = sorted(map(float, self.rows)), self._lacking()
        if lacking or not all(self._market.has(row.factors[0]) for row in self.rows.values()):
            for row in self.rows.values():
                row.coding = row.coding or INTERPOLATED
        unclear = [row.name for row in draft.leftovers if is_number(row.name)]
        if beyond := [each for each in lacking if not tested[0] <= float(each) <= tested[-1]]:
            mend = NUMBERED if may_count else "give it a coefficient, which is 0 for a base level"
            if len(names) == len(rows) == 1:
                mend = f"if {names[0]!r} multiplies a rescaled price, convert it in a model file; "
                mend += "if it is a level, give the others a coefficient, which is 0 for a base"
            span = f"the tested levels, {tested[0]:g} to {tested[-1]:g}"
            draft.stop(f"the {heading} {listed(beyond, 5)} is outside {span}; {mend}")
        elif lacking and (unclear or (may_count and tested[0] == 1)):
            which = listed(unclear or names, 5)
            draft.stop(f"it is unclear whether {which} names a tested price; {NUMBERED}")
        elif may_count and (
            numbers[0] < 2 or lacking or len(tested) > len(self._market.levels(heading))
        ):
            draft.doubt(
                f"{listed(names, 3)} were read as the prices {numbers[0]:g} to {numbers[-1]:g}; "
                f"{NUMBERED}."
            )

    def _base_price(self) -> float | None:
        """Return the price that a dummy coding left out. It continues the steps or the order."""
        lacking, rows = self._lacking(), self.rows.values()
        if not lacking or is_centred(rows):
            return None
        tested, has_zero = [*map(float, self.rows)], not all(row.values.any() for row in rows)
        even = [float(each) for each in lacking if _is_even([*tested, float(each)])]
        likely = even if len(lacking) > 1 else [float(lacking[0])]
        if self._is_effects_coded and not has_zero:
            if len(likely) != 1:
                self._no_base(lacking, ONLY_ONE)
            return next(iter(likely), None)
        # The base level is worth 0. So cheaper levels are worth more, and dearer ones less.
        worth = np.array([row.values.mean() for row in rows])
        slack = NOISE * np.ptp([*worth, 0])
        gains = {price: np.where(np.less(tested, price), worth, slack - worth) for price in likely}
        in_order = [price for price in likely if gains[price].min() >= 0]
        if len(lacking) > 1:
            return in_order[0] if len(in_order) == 1 and not has_zero else None
        is_between = min(tested) < likely[0] < max(tested)
        if has_zero and (is_between or not in_order):
            return None
        is_complete = len(tested) > 2 and (_is_even(tested) or is_centred(rows, NEARLY_CENTRED))
        if is_between and not even and (is_complete or not in_order):
            self._draft.doubt(
                f"The {self._heading} {lacking[0]} was interpolated; "
                "if it is the base level, give it a coefficient of 0."
            )
            return None
        if has_zero or not in_order or (is_between and not even):
            self._doubt_the_base(lacking[0], "though it may not have been tested")
        return likely[0]

    def _code_effects(self, lacking: list[str], absent: list[Row]) -> None:
        """Mark the level that is minus the sum of the others, which include the `absent` ones."""
        heading, lexicon = self._heading, self._lexicon
        if not lacking and not is_centred([*self.rows.values(), *absent]):
            # The level is then listed with zeros, or has a name such as N/A.
            valued = {level for level, row in self.rows.items() if row.values.any()}
            lacking = [each for each in self._market.levels(heading) if each not in valued]
        for row in absent:
            self._take(row, f"({row.name})")
            if not lacking:
                row.term, row.remark = IGNORE, "no product has this level"
        if len(lacking) > 1:
            self._no_base(lacking, ONLY_ONE)
        elif lacking:
            self.add(lacking[0])
            for row in self._draft.leftovers:
                if not lexicon.renamed(name := row.name) and not lexicon.names_an_attribute(name):
                    self._draft.stop(
                        f"if {name!r} is a level of {heading!r}, it counts in the effects coding: "
                        f"give --rename '{name}={heading}:{name}'",
                        row,
                    )

    def _lacking(self) -> list[str]:
        return [e for e in self._market.applicable_levels(self._heading) if e not in self.rows]

    def _absent_levels(self) -> list[Row]:
        """Return the rows, such as brand_other, of the column's levels that no product has."""
        start = key_of(bare(self._heading).removesuffix("_level"))
        offered = tuple(start + key_of(each) for each in self._market.levels(self._heading))
        names = ((row, plain(self._lexicon.said(row.name))) for row in self._draft.leftovers)
        return [
            row
            for row, name in names
            if (key := key_of(name)).startswith(start)
            and not key.startswith(offered)
            and not self._lexicon.names_an_attribute(name, self._heading)
            and (not self._market.is_numeric(self._heading) or "<" in key[len(start) :])
        ]

    def _may_mean(self, name: str, level: str) -> bool:
        """Return whether a name, such as colour_gray or size_1.000, may be spelt for the level."""
        if self._market.is_numeric(self._heading):
            return bool(TWO_WAY_NUMBER.search(name))
        rest = key_of(plain(name)).removeprefix(key_of(bare(self._heading)))
        return bool(get_close_matches(rest, [key_of(level)], cutoff=0.7))

    def _take(self, row: Row, level: str) -> None:
        row.term = (Factor(self._heading, level),)
        if (other := self.rows.setdefault(level, row)) is not row:
            self._draft.stop(
                f"{other.name!r} and {row.name!r} both fit {row.term[0]}; {MEND}", other, row
            )

    def _doubt_the_base(self, level: str, though: str) -> None:
        self._draft.doubt(
            f"'{self._heading}:{level}' has no coefficient and counts as 0, {though}. If it is not "
            "the base level, give it a coefficient."
        )

    def _no_base(self, lacking: list[str], why: str) -> None:
        levels = listed((f"{self._heading}:{each}" for each in lacking), 5)
        self._draft.stop(f"there is no coefficient for {levels}, which {why}")
