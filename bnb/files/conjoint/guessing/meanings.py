"""Giving each row of a draft the term that its name refers to."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import Draft
from bnb.files.conjoint.guessing.lexicon import MEND, Lexicon, in_logarithm, special, stem
from bnb.files.conjoint.guessing.spellings import without_prefix
from bnb.files.conjoint.strict.market import Factor
from bnb.files.conjoint.strict.model import (
    CLASS_CONSTANT,
    CONSTANT,
    IGNORE,
    IN_FORMULA,
    NONE,
    WEIGHT,
    WEIGHTS,
    Row,
    Term,
    text_of,
)
from bnb.files.reading.headings import bare, listed
from bnb.model import formula
from bnb.model.names import fold_case
from bnb.support.errors import InputError

# A minus, a negation or a divisor. Names are matched without these, though they change the meaning.
_SIGN = re.compile(r"(?<![^\W_])[-−](?=\w)|[-−]$|!=|^[!~]|[≠¬]|/(?= ?\d)")
FIT = "a figure of the fit"


def give_terms(draft: Draft, lexicon: Lexicon, log_signs: Mapping[int, Sequence[str]]) -> None:
    """Set the term of each row whose name is understood, and make the formula's names exact.

    `log_signs` has the names that the user gave as log-normal, by their sign.
    """
    for sign, names in log_signs.items():
        for name in names:
            flag = "--lognormal" if sign > 0 else "--negative-lognormal"
            _row_named(name, draft, flag).log_sign = sign
    named = {
        leaf: _row_named(leaf[1], draft, "--utility") for leaf in draft.leaves(formula.COEFFICIENT)
    }
    # Once some name can only mean a level of price_level, price_2 is no longer the price 2.
    sure = (terms[0][0] for row in draft.rows if len(terms := lexicon.terms(row.name)) == 1)
    if any(factor.level and bare(factor.heading) == "price_level" for factor in sure):
        lexicon.forget_the_prices()
    owners: dict[Term, Row] = {}
    for row in draft.rows:
        is_in_formula = any(row is each for each in named.values())
        row.term = (_term_in_formula if is_in_formula else _term_of)(row, draft, lexicon)
        if row.term and (other := owners.setdefault(row.term, row)) is not row:
            draft.stop(
                f"{other.name!r} and {row.name!r} both fit {text_of(row.term)}; {MEND}", other, row
            )
    for row in (owners[each] for each in WEIGHTS if each in owners):
        row.deviations, row.log_sign = 0 * row.deviations, 0
        if row.term == CLASS_CONSTANT and WEIGHT in owners:
            row.term, row.remark = IGNORE, "the classes' weights are given too"
    for term, row in owners.items():
        if [f.level for f in row.factors] == ["2"] and (Factor(row.factors[0].heading),) in owners:
            draft.doubt(
                f"{row.name!r} was read as the level {text_of(term)}, but may be a square, which a "
                "model file can state.",
                row,
            )
    matched = {row.name for row in owners.values()}
    for row in draft.leftovers:
        if not lexicon.renamed(row.name) and (what := _as_statistic(row, matched, draft)):
            row.term, row.remark = IGNORE, what
            if what == FIT and (meaning := _other_than_a_fit(row, lexicon)):
                draft.doubt(f"{row.name!r} was ignored as {FIT}; if it is {meaning}.", row)
    if draft.utility is not None:
        given = formula.parse(draft.utility)
        exact = formula.with_leaves(given, lambda leaf: _exact(leaf, named, lexicon))
        draft.utility = draft.utility if exact == given else formula.text_of(exact)


def column_named(name: str, lexicon: Lexicon) -> str | None:
    """Return the heading that a user means by a name in a flag."""
    alike = (each.heading for each in lexicon.find(name) if each.level is None)
    return lexicon.market.column(name) or next(alike, None)


def _row_named(name: str, draft: Draft, flag: str) -> Row:
    """Return the row that a flag names. The user may leave off the name's prefix."""
    for key in (fold_case, stem):
        if len(alike := [row for row in draft.rows if key(row.name) == key(name)]) == 1:
            return alike[0]
    there = f"there are {listed(row.name for row in draft.rows)}"
    raise InputError(f"{flag}: there is no coefficient {name!r:.60}; {there}")


def _exact(
    leaf: formula.Expression, named: Mapping[formula.Expression, Row], lexicon: Lexicon
) -> formula.Expression:
    """Return a formula's leaf in the names that the strict stage takes, which refuses the rest."""
    if leaf in named:
        return leaf[0], named[leaf].formula_name
    is_of_a_column = leaf[0] in (formula.COLUMN, formula.LEVEL)
    if not is_of_a_column or not (heading := column_named(leaf[1], lexicon)):
        return leaf
    if leaf[0] == formula.LEVEL and not lexicon.market.has(lexicon.market.factor(heading, leaf[2])):
        found = lexicon.find(f"{heading} {leaf[2]}")
        alike = [f.level for f in found if f.heading == heading and f.level]
        return leaf[0], heading, alike[0] if len(alike) == 1 else leaf[2]
    return leaf[0], heading, *leaf[2:]


def _term_in_formula(row: Row, _: Draft, lexicon: Lexicon) -> Term:
    """Return the term of a row that the formula names. The term only gives the row its name."""
    if special(said := lexicon.said(row.name)) == NONE:
        return NONE
    fitting = lexicon.terms(said)
    is_plain = len(fitting) == 1 and lexicon.tested_price(row.name) is None
    is_plain = is_plain and lexicon.needs_a_number(said)
    return fitting[0] if is_plain else IN_FORMULA + row.name


def _term_of(row: Row, draft: Draft, lexicon: Lexicon) -> Term:
    """Return the term that a row's name refers to, or "" if there is none."""
    name, said, is_told = row.name, lexicon.said(row.name), bool(lexicon.renamed(row.name))
    keyword, fitting = special(said), lexicon.terms(said)
    may_be_constant = said == "1" and (is_told or not fitting)
    if may_be_constant and sum(r.name.isdigit() for r in draft.rows) == 1:
        return CONSTANT  # as pyblp names it
    if keyword == WEIGHT and bare(said) != WEIGHT:
        is_a_taste = np.any(row.values < 0) or (len(row.values) == 1 and bool(fitting))
        keyword = None if (bool(fitting) if is_told else is_a_taste) else keyword
        if keyword and len(row.values) == 1 and not is_told and row.values[0] % 1:
            draft.doubt(
                f"{name!r} was taken for the size of the only class, and has no effect; "
                f"if it is a coefficient, {MEND}.",
                row,
            )
    if keyword in (WEIGHT, NONE) and fitting and not is_told and bare(said) != WEIGHT:
        what = "buying nothing or a level" if keyword == NONE else "the class's or a coefficient"
        draft.stop(
            f"{name!r} could be {what}; "
            f"give --rename '{name}={keyword}' or '{name}={text_of(fitting[0])}'",
            row,
        )
    if keyword:
        return keyword
    if not fitting and len(fitting := lexicon.terms(in_logarithm(said) or "")) == 1:
        _settle_the_sign(row, draft, lexicon)
    elif is_told and in_logarithm(name) and not row.log_sign:
        mend = f"give --lognormal {name} or --negative-lognormal {name}"
        draft.doubt(f"{name!r} was read as normal; if it is the mean of a logarithm, {mend}.", row)
    if len(fitting) > 1:
        draft.stop(f"{said!r} fits {listed(map(text_of, fitting), 4)}; {MEND}", row)
    elif fitting and not is_told and _may_be_a_position(name, fitting[0], lexicon):
        taken = f"{name!r} was read as the level {text_of(fitting[0])}"
        other = "It may be a constant, such as that of a position on the survey's screen"
        draft.doubt(f"{taken}. {other}; if so, state the model in a model file.", row)
    elif fitting and not is_told and _SIGN.search(name) and not _SIGN.search(text_of(fitting[0])):
        taken = f"{name!r} was read as {text_of(fitting[0])}"
        draft.doubt(f"{taken}; if its sign or divisor counts, state the term in a model file.", row)
    return fitting[0] if fitting else ""


def _may_be_a_position(name: str, term: Term, lexicon: Lexicon) -> bool:
    """Return whether a name such as asc_1 fits a level only through its small number."""
    is_numbered = re.fullmatch(r"(?i)(\w*[^\W\d]\W*)?\d", name) and without_prefix(name).isdigit()
    return bool(is_numbered) and not text_of(term).startswith(f"{lexicon.market.product_column}:")


def _settle_the_sign(row: Row, draft: Draft, lexicon: Lexicon) -> None:
    """Give a row such as mu_log_b_price its sign, which only the user's own script holds."""
    name, inner = row.name, str(in_logarithm(lexicon.said(row.name)))
    if row.log_sign:
        return
    if lexicon.is_price(inner) and inner != without_prefix(inner):
        row.log_sign = -1
        taken = f"{name!r} was read as of a negative log-normal"
        draft.notes.append(f"{taken}; --lognormal is the other.")
    else:
        draft.stop(
            f"{name!r} seems to be of a log-normal coefficient, whose sign is not in the file; "
            f"give --lognormal {name} or --negative-lognormal {name}",
            row,
        )


def _as_statistic(row: Row, matched: set[str], draft: Draft) -> str | None:
    """Return what the row is, if its name is that of a figure of the estimation."""
    are_counts = all(each > 1 and each % 1 == 0 for each in row.values.tolist())
    if are_counts and len(row.values) == 1 and words.says(row.name, words.COUNTS):
        return FIT
    # Counts that differ between the columns may be the sizes of classes.
    may_be_sizes = are_counts and np.ptp(row.values) and "parameter" in draft.layout
    if words.is_fit(row.name) and not may_be_sizes:
        return FIT
    other = re.sub(words.OF_AN_ESTIMATE, "", row.name).strip("()")
    return f"a statistic of {other}" if other != row.name and other in matched else None


def _other_than_a_fit(row: Row, lexicon: Lexicon) -> str:
    """Return what else a row that is named like a figure of the fit may be, and what to do then."""
    is_a_count = words.says(row.name, "observations|n? ?obs|^number$")
    is_a_share = words.is_whole(row.values) and not words.says(row.name, "rlh|root|r 2|squared?")
    if np.ptp(row.values) > 0 and (is_a_count or is_a_share):
        return f"the size of each class, give --rename '{row.name}={WEIGHT}'"
    is_small = bool(abs(row.values).max() < 20)  # a sample size is not, though size is a column
    return f"a coefficient, {MEND}" * (is_small and lexicon.names_an_attribute(row.name))
