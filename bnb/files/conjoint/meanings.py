"""Giving every coefficient its meaning, and stopping where one may have been missed."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from bnb.files.conjoint.attributes import BOOKKEEPING, Attributes, Target, key_of
from bnb.files.conjoint.estimates import Coefficients
from bnb.files.reading import headings as words
from bnb.files.reading.headings import bare, listed
from bnb.model.names import fold_case
from bnb.support.errors import InputError

WEIGHT, NONE, CONSTANT = "class_weight", "none", "constant"
CONSTANT_WORDS = ("constant", "intercept", "asc", "const")
MEND = "give --rename NAME=COLUMN or NAME=COLUMN:LEVEL, or NAME= to leave one out"


@dataclass
class Matches:
    targets: dict[str, Target | str] = field(default_factory=dict)  # by coefficient
    unmatched: list[str] = field(default_factory=list)
    absent_levels: list[str] = field(default_factory=list)  # coefficients of levels not on offer
    base_levels: list[Target] = field(default_factory=list)
    unused_columns: list[str] = field(default_factory=list)


class Matcher:
    def __init__(
        self, attributes: Attributes, rename: Mapping[str, str | None], source: str
    ) -> None:
        self._attributes, self._source = attributes, source
        self._rename = {fold_case(name): new for name, new in rename.items() if new}

    def is_known(self, name: str) -> bool:
        return fold_case(name) in self._rename or bool(_special(name) or self._find(name))

    def match(self, coefficients: Coefficients) -> Matches:
        found = Matches()
        for name, values in coefficients.means.items():
            if (target := self._target(name, values)) is None:
                found.unmatched.append(name)
                continue
            for other in (other for other, taken in found.targets.items() if taken == target):
                raise InputError(
                    f"{self._source}: {other!r} and {name!r} both fit {target}; {MEND}"
                )
            found.targets[name] = target
        self._account_for_columns(found, coefficients)
        self._refuse_if_meant(found, is_lenient=len(coefficients.classes) > 1)
        return found

    def _find(self, name: str) -> list[Target]:
        return self._attributes.find(name) or self._attributes.find(
            re.sub(r"(?i)[_. ](mu|mean)$", "", name)
        )

    def _target(self, name: str, values: np.ndarray) -> Target | str | None:
        given = self._rename.get(fold_case(name))
        special, fitting = _special(given or name), self._find(given or name)
        if special == WEIGHT and fitting and bare(given or name) != WEIGHT:
            if given or values.min() < 0 or len(values) == 1:
                return fitting[0]
            raise InputError(
                f"{self._source}: {name!r} could be the class's or a coefficient; "
                f"give --rename '{name}=class_weight' or '{name}={fitting[0]}'"
            )
        if special == NONE and fitting and not given:
            raise InputError(
                f"{self._source}: {name!r} could be buying nothing or a level; "
                f"give --rename '{name}=none' or '{name}={fitting[0]}'"
            )
        if special == WEIGHT and values.min() < 0 and not given:
            return None
        if len(fitting) > 1 and not special:
            fits = listed(map(str, fitting), 4)
            raise InputError(f"{self._source}: {given or name!r} fits {fits}; {MEND}")
        if given and not special and not fitting:
            raise InputError(f"--rename: the products have no column or level {given!r}")
        return special or (fitting[0] if fitting else None)

    def _account_for_columns(self, found: Matches, coefficients: Coefficients) -> None:
        attributes = self._attributes
        for heading in attributes.headings:
            own = {
                t: n
                for n, t in found.targets.items()
                if isinstance(t, Target) and t.heading == heading
            }
            if not own and heading != attributes.product_column:
                found.unused_columns.append(heading)
            if not own or Target(heading) in own:
                continue
            stem = key_of(bare(heading).removesuffix("_level"))
            offered = tuple(stem + key_of(each) for each in attributes.levels(heading) if each)
            absent = [
                name
                for name in found.unmatched
                if key_of(name).startswith(stem)
                and not key_of(name).startswith(offered)
                and not self._names_an_attribute(name, heading)
            ]
            base = [
                t
                for each in attributes.levels(heading)
                if each and (t := Target(heading, each)) not in own
            ]
            values = np.array([coefficients.means[name] for name in [*own.values(), *absent]])
            is_centred = len(values) > 1 and np.all(abs(values.sum(0)) < 2e-3 * abs(values).sum(0))
            has_gaps = len(base) > 1 and attributes.is_numeric(heading)
            if (
                base
                and heading != attributes.product_column
                and (is_centred or has_gaps or (absent and len(base) > 1))
            ):
                raise InputError(
                    f"{self._source}: there is no coefficient for {listed(map(str, base), 5)}, "
                    f"which cannot be a base level beside {listed([*own.values(), *absent], 5)}; "
                    f"{MEND}"
                )
            found.base_levels += base
            found.absent_levels += absent
            found.unmatched = [name for name in found.unmatched if name not in absent]

    def _names_an_attribute(self, name: str, besides: str | None = None) -> bool:
        """As an interaction, a deviation or a price coefficient does."""
        parts = set(words.words_of(name)) - set(words.words_of(besides or ""))
        known = {bare(each) for each in self._attributes.headings} | {"price", "sd", "sigma"}
        return bool(parts & known)

    def _refuse_if_meant(self, found: Matches, is_lenient: bool) -> None:
        """A table of respondents may hold brands that are not on offer, if all else is matched."""
        matched = {bare(t.heading) for t in found.targets.values() if isinstance(t, Target)}
        spare = [
            each
            for each in found.unused_columns
            if bare(each) not in BOOKKEEPING
            and not {f"{bare(each)}_level", bare(each).removesuffix("_level")} & matched
        ]
        keys = [key_of(name) for name in found.unmatched]
        spare += [str(t) for t in found.base_levels if words.resembles(key_of(t.level or ""), keys)]
        is_lenient = is_lenient and not any(map(self._names_an_attribute, found.unmatched))
        if not matched or (found.unmatched and (spare or not is_lenient)):
            left = f"; nothing fits the products' {listed(spare, 6)}" if spare else ""
            names = listed(found.unmatched) or "any column"
            raise InputError(f"{self._source}: no attribute fits {names}{left}; {MEND}")


def _special(name: str) -> str | None:
    word = bare(name)
    parts = words.words_of(name)
    is_of_class = bool({"class", "segment"} & set(parts[:1])) and (
        "%" in name or parts[-1] in words.WEIGHT_WORDS
    )
    if word in words.WEIGHT_WORDS or is_of_class:
        return WEIGHT
    if word.removeprefix("asc_").removeprefix("b_") in words.NONE_WORDS + words.NONE_UTILITY_WORDS:
        return NONE
    return CONSTANT if word in CONSTANT_WORDS else None
