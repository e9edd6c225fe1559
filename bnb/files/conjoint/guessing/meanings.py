"""Giving every coefficient its meaning, and stopping where one may have been missed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from bnb.files.conjoint.guessing import leftovers
from bnb.files.conjoint.guessing.layout.estimates import Estimates
from bnb.files.conjoint.guessing.layout.figures import is_whole
from bnb.files.conjoint.guessing.levels import Levels, levels_of
from bnb.files.conjoint.guessing.lexicon import (
    CONSTANT,
    MEND,
    NONE,
    WEIGHT,
    WEIGHTS,
    Lexicon,
    Term,
    in_logarithm,
    special,
    stem,
)
from bnb.files.conjoint.strict.market import BOOKKEEPING, Target, without_prefix
from bnb.files.reading.headings import bare, listed
from bnb.model import formula
from bnb.model.names import fold_case
from bnb.support.errors import InputError, suggestion


class Given(NamedTuple):
    """What the user says of the model."""

    utility: formula.Expression | None
    lognormal: Mapping[int, Sequence[str]]  # by sign
    effects_coded: Sequence[str]


@dataclass
class Meanings:
    terms: dict[str, Term | str] = field(default_factory=dict)  # by coefficient
    unused: dict[str, str] = field(default_factory=dict)  # the others, with why
    in_formula: dict[formula.Expression, str | Target] = field(default_factory=dict)  # by leaf
    log_signs: dict[str, int] = field(default_factory=dict)
    levels: Levels = field(default_factory=Levels)
    unused_columns: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def meanings_of(estimates: Estimates, lexicon: Lexicon, given: Given) -> Meanings:
    found, source = Meanings(log_signs=dict(estimates.log_signs)), estimates.source
    for sign, names in given.lognormal.items():
        flag = "--lognormal" if sign > 0 else "--negative-lognormal"
        found.log_signs |= {_coefficient(flag, each, estimates): sign for each in names}
    leaves = list(formula.leaves(given.utility)) if given.utility else [(formula.MATCHED,)]
    for leaf in (each for each in leaves if each[0] not in (formula.NUMBER, formula.MATCHED)):
        found.in_formula[leaf] = _in_formula(leaf, estimates, lexicon)
    named = {each for each in found.in_formula.values() if isinstance(each, str)}

    left, owners = [], dict[Term | str, str]()
    for name in estimates.means:
        term = _meaning(name, estimates, lexicon, found, name in named)
        if term is None:
            left += [name] * (name not in named)
        elif (other := owners.setdefault(term, name)) != name:
            raise InputError(f"{source}: {other!r} and {name!r} both fit {text_of(term)}; {MEND}")
        else:
            found.terms[name] = term
    for name in (each for each in left if not lexicon.renamed(each)):
        if what := leftovers.as_statistic(name, estimates, found.terms):
            found.unused[name] = f"nothing: {what}"
    left = [name for name in left if name not in found.unused]
    for name in (each for each in [*found.terms, *named] if np.isnan(estimates.means[each]).any()):
        raise InputError(estimates.faults.get(name, f"{source}: {name!r} lacks a number"))

    found.levels = levels = levels_of(estimates, found.terms, left, lexicon, given.effects_coded)
    found.terms |= levels.tested
    found.unused |= dict.fromkeys(levels.absent, "nothing: no product has this level")
    left = [name for name in left if name not in found.terms and name not in found.unused]
    _account_for(left, estimates, lexicon, found)
    _refuse_a_cost_for_the_price(source, lexicon, found)
    lost = [n for n, term in found.terms.items() if n not in named and term not in WEIGHTS]
    if lost and (formula.MATCHED,) not in leaves:
        raise InputError(f"--utility: it leaves out {listed(lost, 6)}; add matched, or {MEND}")
    found.notes += levels.notes
    return found


def text_of(term: Term | str) -> str:
    return term if isinstance(term, str) else " × ".join(map(str, term))


def _targets(found: Meanings) -> list[Target]:
    factors = [each for term in found.terms.values() if not isinstance(term, str) for each in term]
    return factors + [each for each in found.in_formula.values() if isinstance(each, Target)]


def _coefficient(flag: str, name: str, estimates: Estimates) -> str:
    """As the file spells it. Its prefix may be left off."""
    for key in (fold_case, stem):
        if len(alike := [each for each in estimates.means if key(each) == key(name)]) == 1:
            return alike[0]
    there = f"there are {listed(estimates.means)}"
    raise InputError(f"{flag}: there is no coefficient {name!r:.60}; {there}")


def _in_formula(leaf: formula.Expression, estimates: Estimates, lexicon: Lexicon) -> str | Target:
    (kind, name, *level), attributes = leaf, lexicon.attributes
    if kind == formula.COEFFICIENT:
        return _coefficient("--utility", name, estimates)
    if (heading := attributes.column(name)) is None:
        hint = suggestion(name, attributes.headings) or f"; a coefficient is b.{name:.40}"
        raise InputError(f"--utility: the products have no column {name!r:.60}{hint}")
    if not level:
        return Target(heading)
    alike = [each for each in attributes.levels(heading) if fold_case(each) == fold_case(level[0])]
    found = [Target(heading, each) for each in alike] or attributes.find(f"{heading} {level[0]}")
    if len(found) != 1 or found[0].heading != heading or found[0].level is None:
        there = f"there are {listed(attributes.levels(heading))}"
        raise InputError(f"--utility: no product has the {heading} {level[0]!r:.60}; {there}")
    return found[0]


def _meaning(
    name: str, estimates: Estimates, lexicon: Lexicon, found: Meanings, is_in_formula: bool
) -> Term | str | None:
    said, values, is_told = lexicon.said(name), estimates.means[name], bool(lexicon.renamed(name))
    other, fitting = special(said), lexicon.terms(said)

    def either(meaning: str, words: str) -> InputError:
        return InputError(
            f"{estimates.source}: {name!r} could be {words}; "
            f"give --rename '{name}={meaning}' or '{name}={text_of(fitting[0])}'"
        )

    if is_in_formula:
        is_plain = len(fitting) == 1 and lexicon.tested_price(name) is None
        return other if other == NONE else fitting[0] if is_plain else None
    if said == "1" and sum(each.isdigit() for each in estimates.means) == 1:  # pyblp's constant
        if fitting and not is_told:
            raise either(CONSTANT, "the constant or a level")
        return CONSTANT
    if other == WEIGHT and bare(said) != WEIGHT:
        is_a_taste = np.any(values < 0) or (len(values) == 1 and not is_whole(values))
        if fitting and not (is_told or is_a_taste or len(values) == 1):
            raise either(WEIGHT, "the class's or a coefficient")
        other = None if fitting or (is_a_taste and not is_told) else other
    if other == NONE and fitting and not is_told:
        raise either(NONE, "buying nothing or a level")
    if len(fitting) > 1 and not other:
        fits = listed(map(text_of, fitting), 4)
        raise InputError(f"{estimates.source}: {said!r} fits {fits}; {MEND}")
    if not (other or fitting) and len(fitting := lexicon.terms(in_logarithm(said) or "")) == 1:
        _settle_the_sign(name, estimates.source, lexicon, found)
    return other or (fitting[0] if len(fitting) == 1 else None)


def _settle_the_sign(name: str, source: str, lexicon: Lexicon, found: Meanings) -> None:
    """Of a coefficient such as mu_log_b_price. Only the model's own code has it."""
    inner = str(in_logarithm(lexicon.said(name)))
    if found.log_signs.get(name):
        return
    if not (lexicon.is_price(inner) and inner != without_prefix(inner)):
        raise InputError(
            f"{source}: {name!r} seems to be of a log-normal coefficient, whose sign is not in the "
            f"file; give --lognormal {name} or --negative-lognormal {name}, or else --utility"
        )
    found.log_signs[name] = -1
    found.notes.append(f"{name!r} was read as of a negative log-normal; --lognormal is the other.")


def _account_for(left: list[str], estimates: Estimates, lexicon: Lexicon, found: Meanings) -> None:
    attributes, used = lexicon.attributes, {each.heading for each in _targets(found)}
    found.unused_columns = [
        each for each in attributes.headings if each not in (*used, attributes.product_column)
    ]
    spare = leftovers.spare_of(left, used, found.levels.bases, lexicon)
    leftovers.refuse_if_meant(left, estimates, lexicon, spare)
    if not (used or found.in_formula):
        raise InputError(f"{estimates.source}: no attribute fits {listed(estimates.means)}; {MEND}")
    found.unused |= dict.fromkeys(left, "NOTHING: no product has it")
    if left:
        lead = "No product has an attribute or level for these coefficients"
        found.notes.insert(0, f"{lead}: {listed(left, 30)}.")


def _refuse_a_cost_for_the_price(source: str, lexicon: Lexicon, found: Meanings) -> None:
    """Transport models say cost for what the customer pays."""
    price = lexicon.attributes.price
    is_ignored = price in found.unused_columns and not any(
        bare(each.heading).startswith("price") for each in _targets(found)
    )
    for name, term in found.terms.items():
        for heading in () if isinstance(term, str) else (each.heading for each in term):
            is_ours = bare(heading).removeprefix("unit_").removesuffix("s") in BOOKKEEPING
            if not is_ours or heading == price or lexicon.renamed(name):
                continue
            if is_ignored and bare(str(price)) not in BOOKKEEPING:
                raise InputError(
                    f"{source}: {name!r} would multiply the seller's {heading!r}, and nothing "
                    f"{price!r}; give --rename '{name}={price}' or '{name}={heading}'"
                )
            found.notes.append(f"{name!r} multiplies {heading!r}, which a customer may not see.")
    if is_ignored:
        found.notes.append(f"No coefficient multiplies {price!r}, so it does not affect choices.")
