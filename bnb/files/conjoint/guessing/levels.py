"""Levels without a coefficient: a base level, the rest of an effects coding, or a price between."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from bnb.files.conjoint.guessing.layout.estimates import Estimates
from bnb.files.conjoint.guessing.lexicon import MEND, Lexicon, Term, plain
from bnb.files.conjoint.strict.market import Target, key_of
from bnb.files.reading.headings import bare, listed
from bnb.files.reading.numbers import is_number
from bnb.support.errors import InputError, suggestion

CENTRED, NEARLY_CENTRED = 2e-3, 0.05  # of the sum of the sizes
ONLY_ONE = "together: --effects-coded leaves out only one"
NOISE = 0.3  # of the range of the prices' worths, by which one may be out of order


@dataclass
class Levels:
    bases: list[Target] = field(default_factory=list)  # they count as 0
    absent: list[str] = field(default_factory=list)  # coefficients of levels that no product has
    tested: dict[str, Term] = field(default_factory=dict)  # those of them that still count
    prices: list[float] = field(default_factory=list)  # the levels to interpolate between
    # By effects-coded column, the level that is minus the sum of the others, if a product has it.
    effects: dict[str, str | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def levels_of(
    estimates: Estimates,
    terms: Mapping[str, Term | str],
    left: Sequence[str],
    lexicon: Lexicon,
    effects_coded: Sequence[str],
) -> Levels:
    """`left` are the coefficients that no term has yet."""
    attributes, found = lexicon.attributes, Levels()
    names = {t[0]: name for name, t in terms.items() if not isinstance(t, str) and len(t) == 1}
    with_levels = {each.heading for each in names if each.level is not None}
    for name in effects_coded:
        if (heading := attributes.column(name)) is None:
            hint = suggestion(name, attributes.headings)
            raise InputError(f"--effects-coded: the products have no column {name!r}{hint}")
        if heading not in with_levels and not (
            Target(heading) in names and attributes.is_flag(heading)
        ):
            raise InputError(f"--effects-coded: no coefficient is of a level of {heading!r}")
        found.effects[heading] = None
    for heading in (each for each in attributes.headings if Target(each) not in names):
        own = {str(each.level): name for each, name in names.items() if each.heading == heading}
        column = _Column(heading, own, estimates, lexicon, found)
        is_priced = heading == attributes.price and attributes.is_numeric(heading)
        if is_priced and not any(bare(each) == "price_level" for each in with_levels):
            column.take_tested_prices(left)
            if own:
                column.settle_prices(left)
        elif own:
            column.settle([name for name in left if name not in found.tested])
    if found.bases:
        found.notes.append(
            f"Levels with no coefficient count as 0: {listed(map(str, found.bases), 30)}."
        )
    return found


class _Column:
    """One attribute, with the coefficient of each level that has one."""

    def __init__(
        self,
        heading: str,
        own: dict[str, str],
        estimates: Estimates,
        lexicon: Lexicon,
        found: Levels,
    ) -> None:
        self._heading, self._own, self._estimates = heading, own, estimates
        self._lexicon, self._found = lexicon, found
        self._offered = [each for each in lexicon.attributes.levels(heading) if each]

    @property
    def _lacking(self) -> list[str]:
        return [each for each in self._offered if each not in self._own]

    def settle(self, left: Sequence[str]) -> None:
        attributes, heading, lacking = self._lexicon.attributes, self._heading, self._lacking
        absent = [name for name in left if self._is_absent_level(name)]
        if heading in self._found.effects:
            return self._code_effects(lacking, absent, left)
        absent = [name for name in absent if not self._lexicon.renamed(name)]
        values = self._values([*self._own.values(), *absent])
        is_numeric = attributes.is_numeric(heading)
        has_its_base = _is_centred(values, CENTRED) or (is_numeric and not values.any(axis=1).all())
        has_gaps = len(lacking) > 1 and (is_numeric or bool(absent))
        if lacking and heading != attributes.product_column and (has_its_base or has_gaps):
            raise self._no_base(
                lacking, f"beside {listed([*self._own.values(), *absent], 5)}; {MEND}"
            )
        self._found.bases += [Target(heading, each) for each in lacking]
        self._found.absent += absent

    def take_tested_prices(self, left: Sequence[str]) -> None:
        for name in left:
            if (price := self._lexicon.tested_price(name)) is not None:
                self._take(name, f"{price:.15g}")

    def settle_prices(self, left: Sequence[str]) -> None:
        worth = {float(level): self._values([name])[0] for level, name in self._own.items()}
        worth, lacking = dict(sorted(worth.items())), sorted(map(float, self._lacking))
        base, source = self._base_price(worth, lacking), self._estimates.source
        self._found.prices = tested = sorted([*worth, *([] if base is None else [base])])
        if base is not None and self._heading in self._found.effects:
            self._found.effects[self._heading] = f"{base:.15g}"
        elif base is not None:
            self._found.bases.append(Target(self._heading, f"{base:.15g}"))
        between = [f"{each:g}" for each in lacking if each != base]
        if beyond := [f"{each:g}" for each in lacking if not tested[0] <= each <= tested[-1]]:
            mend = "; for a price in other units, give --utility" * (len(worth) == 1)
            raise InputError(
                f"{source}: the {self._heading} {listed(beyond, 5)} is outside the tested "
                f"levels, {tested[0]:g} to {tested[-1]:g}; leave those products out, or add a "
                f"coefficient such as 'price_{beyond[0]}', which is 0 for a base level" + mend
            )
        unclear = [name for name in left if is_number(name) and name not in self._found.tested]
        if tested == list(range(1, len(tested) + 1)):
            names = self._own.values()
            unclear += [e for e in names if not self._lexicon.renamed(e) and not is_number(e)]
        if between and unclear:
            raise InputError(
                f"{source}: it is unclear whether {listed(unclear, 5)} names a tested price; {MEND}"
            )
        if between:
            levels = ", ".join(f"{each:g}" for each in tested)
            self._found.notes.append(
                f"The prices {listed(between, 8)} were not tested. "
                f"Their utilities are interpolated linearly between {levels}."
            )

    def _base_price(self, worth: dict[float, np.ndarray], lacking: list[float]) -> float | None:
        """A dummy coding leaves one out. It continues the others' steps, or their order."""
        values, tested = np.array(list(worth.values())), np.array(list(worth))
        if not lacking or _is_centred(values, CENTRED) or not values.any(axis=1).all():
            return None
        even = [each for each in lacking if len(tested) > 1 and _is_even([*tested, each])]
        likely = even or (lacking if len(lacking) == 1 else [])
        if self._heading in self._found.effects:
            if len(likely) != 1:
                raise self._no_base(self._lacking, ONLY_ONE)
            return likely[0]
        mean = values.mean(axis=1)
        slack = NOISE * np.ptp([*mean, 0])
        likely = [p for p in likely if np.all(np.where(tested < p, mean, slack - mean) >= 0)]
        if len(likely) != 1:
            return None
        if even or not tested[0] < likely[0] < tested[-1]:
            return likely[0]
        if len(tested) > 2 and (_is_even(tested) or _is_centred(values, NEARLY_CENTRED)):
            return None
        raise InputError(
            f"{self._estimates.source}: the {self._heading} {likely[0]:g} could be the base "
            "level, or lie between the tested ones; add the base level's coefficient, which is 0"
        )

    def _code_effects(self, lacking: list[str], absent: list[str], left: Sequence[str]) -> None:
        """Also the levels that no product has are in the sum."""
        heading = self._heading
        zeros = [level for level, name in self._own.items() if not self._values([name]).any()]
        if not lacking and not _is_centred(self._values([*self._own.values(), *absent]), CENTRED):
            lacking = zeros  # it is listed as the reference
        if len(lacking) > 1:
            raise self._no_base(lacking, ONLY_ONE)
        for name in absent:
            self._take(name, f"({name})")
        for name in (each for each in left if each not in absent and lacking):
            if not self._lexicon.renamed(name) and not self._lexicon.names_an_attribute(name):
                raise InputError(
                    f"--effects-coded: if {name!r} is a level of {heading!r}, give "
                    f"--rename '{name}={heading}:{name}', and else --rename '{name}='"
                )
        self._found.effects[heading] = lacking[0] if lacking else None
        if lacking:
            self._found.notes.append(
                f"'{heading}:{lacking[0]}' is minus the sum of the other levels."
            )

    def _is_absent_level(self, name: str) -> bool:
        """Such as brand_other."""
        start = key_of(bare(self._heading).removesuffix("_level"))
        said = plain(self._lexicon.said(name))
        key, is_numeric = key_of(said), self._lexicon.attributes.is_numeric(self._heading)
        return (
            key.startswith(start)
            and not key.startswith(tuple(start + key_of(each) for each in self._offered))
            and not self._lexicon.names_an_attribute(said, self._heading)
            and (not is_numeric or "<" in key[len(start) :])
        )

    def _take(self, name: str, level: str) -> None:
        if (other := self._own.setdefault(level, name)) != name:
            both = f"{other!r} and {name!r} both fit {self._heading}:{level}"
            raise InputError(f"{self._estimates.source}: {both}; {MEND}")
        if name in self._estimates.faults:
            raise InputError(self._estimates.faults[name])
        self._found.tested[name] = (Target(self._heading, level),)

    def _values(self, names: Sequence[str]) -> np.ndarray:
        return np.array([self._estimates.means[name] for name in names])

    def _no_base(self, lacking: list[str], why: str) -> InputError:
        levels = listed((f"{self._heading}:{each}" for each in lacking), 5)
        cause = f"there is no coefficient for {levels}, which cannot be a base level {why}"
        return InputError(f"{self._estimates.source}: {cause}")


def _is_centred(values: np.ndarray, tolerance: float) -> bool:
    return len(values) > 1 and bool(np.all(abs(values.sum(0)) < tolerance * abs(values).sum(0)))


def _is_even(prices: Sequence[float] | np.ndarray) -> bool:
    steps = np.diff(np.sort(prices))
    return bool(np.allclose(steps, steps[0], rtol=0.03))
