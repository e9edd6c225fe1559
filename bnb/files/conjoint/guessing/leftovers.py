"""Rows whose names fit no attribute. A brand that is not on offer is harmless; little else is."""

import re
from itertools import groupby

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import Draft
from bnb.files.conjoint.guessing.lexicon import MEND, Lexicon, in_logarithm
from bnb.files.conjoint.guessing.spellings import BOOKKEEPING, key_of, without_prefix
from bnb.files.conjoint.strict.model import IGNORE, Row
from bnb.files.reading.headings import bare, listed, resembles
from bnb.support.errors import InputError

MOST_EXAMINED = 100  # of the leftovers of a file that is refused anyway

# What a leftover may be, and what to do if it is. NAME stands for the leftover's name.
NOTHING = "buying nothing or a constant; if so, give --rename 'NAME=none' or 'NAME=constant'"
WEIGHT = "a weight; if it is the size of each class, give --rename 'NAME=class_weight'"
MEMBERSHIP = "of class membership; if so, the model needs each class's share as its class_weight"
CORRELATED = "of correlated tastes; if so, make your own draws, and give each draw as a class"
LOGARITHM = "the mean of a logarithm; if so, it needs a term and a log-normal distribution"
PRODUCT = "a product of attributes; if so, give --rename 'NAME=COLUMN*COLUMN'"
NEST = "a nest's parameter; a nested logit cannot be solved here"
SCALE = "a scale, or a parameter of nests or of class membership; a formula can use a scale"
FUNCTION = "of a function of a column; if so, give it as in --utility 'matched + b.X * log(price)'"
# A row under a title such as Share1, or a covariate as gmnl names it.
_OF_MEMBERSHIP = r"(?i)^membership |:\(?class\)?\d+$|^\(?class\)?\d+:"
# The words of such names, in the order in which they are tried.
WORDS = {
    CORRELATED: r"^(?:chol|cov|corr?|sd|sigma|sig)\w*",
    NOTHING: words.NOTHING,
    WEIGHT: words.SIZES,
    MEMBERSHIP: "class|segment|cluster|membership|posterior|delta",
    PRODUCT: "interaction",
    NEST: r"nests?|nesting|log ?sum|inclusive|dissimilarity|iv|rho",
    SCALE: r"scal(?:e\w*|ing)|exponent|lambda|mu|theta|tau|gamma|phi|kappa|temperature",
    FUNCTION: r"(?:log|ln|sqrt|neg)(?:price|cost)?|sq|squared|hundreds|thousands",
}


def settle_leftovers(draft: Draft, lexicon: Lexicon) -> None:
    """Ignore the leftovers of a table of classes if nothing else wants them, and else stop."""
    if not (left := draft.leftovers):
        return
    for said in filter(None, (lexicon.renamed(row.name) for row in left)):
        raise InputError(f"--rename: the products have no column or level {said!r}")
    names, spare = [row.name for row in left], _spare(draft, lexicon)
    is_refused = spare or len(draft.classes) == 1 or any(map(lexicon.names_an_attribute, names))
    among_levels = set() if is_refused else _among_levels(draft, lexicon)
    for row in left[: MOST_EXAMINED if is_refused else None]:
        what, is_sure = _suspicion(row, draft, lexicon)
        what = what.replace("NAME", row.name)
        if is_sure or (what and is_refused):
            draft.stop(f"no attribute fits {row.name!r}, which may be {what}", row)
        elif what and not is_refused:
            draft.doubt(f"{row.name!r} was ignored, but may be {what}.")
            among_levels.add(row.name)
    if is_refused:
        rest = f"; nothing fits the products' {listed(spare, 6)}" if spare else ""
        return draft.stop(f"no attribute fits {listed(names)}{rest}; {MEND}, or --utility", *left)
    for row in left:
        row.term, row.remark = IGNORE, "no product has it"
    draft.notes.insert(
        0, f"No product has an attribute or level for these coefficients: {listed(names, 30)}."
    )
    if others := [name for name in names if name not in among_levels]:
        draft.doubt(
            f"{listed(others)} was ignored as a level that no product has; "
            f"if it is anything else, such as buying nothing, {MEND}."
        )


def _spare(draft: Draft, lexicon: Lexicon) -> list[str]:
    """Return the columns and levels with no coefficient, which a leftover may be misspelt for."""
    market, used = lexicon.market, draft.used_columns(lexicon.market)
    kinds = {bare(str(each)).removesuffix("_level") for each in used}.union(BOOKKEEPING)
    # If each product has a constant of its own, that constant may well include the price.
    if len(draft.level_rows(market.product_column)) >= len(market.levels(market.product_column)):
        kinds.add(bare(str(market.price)))
    columns = [each for each in market.headings if each != market.product_column]
    spare = [each for each in columns if bare(each).removesuffix("_level") not in kinds]
    keys = [key_of(row.name) for row in draft.leftovers[:MOST_EXAMINED]]
    for heading in market.headings:
        rows = draft.level_rows(heading)
        lacking = [e for e in market.applicable_levels(heading) if rows and e not in rows]
        spare += [f"{heading}:{e}" for e in lacking[:MOST_EXAMINED] if resembles(key_of(e), keys)]
        if len(lacking) > 1 and heading in columns and not any(r.coding for r in rows.values()):
            draft.doubt(
                f"The {heading} {listed(lacking, 5)} all count as 0; "
                f"if a name that fits nothing means one of them, {MEND}."
            )
    return spare


def _among_levels(draft: Draft, lexicon: Lexicon) -> set[str]:
    """Return the leftovers that stand next to named levels in the file, and not at its very end."""
    runs = [
        [*run] for _, run in groupby((r for r in draft.rows if r.name), lambda row: not row.term)
    ]
    found: set[str] = set()
    for k in (k for k, run in enumerate(runs[:-1]) if not run[0].term):
        factors = (*runs[k + 1][0].factors, *(runs[k - 1][-1].factors if k else ()))
        if any(f.level and not lexicon.market.is_numeric(f.heading) for f in factors):
            found.update(row.name for row in runs[k])
    return found


def _suspicion(row: Row, draft: Draft, lexicon: Lexicon) -> tuple[str, bool]:
    """Return what the row may be, and whether a solve that ignores it is surely wrong."""
    text, values = without_prefix(row.name), row.values
    if row.name in draft.covariates or re.search(_OF_MEMBERSHIP, row.name):
        return MEMBERSHIP, True
    if in_logarithm(row.name):
        return LOGARITHM, False
    is_positive = not np.any(values < 0)  # a brand's worths seldom all are
    kinds = (each for each in WORDS if is_positive or each not in (WEIGHT, SCALE))
    name = row.name if text.isdigit() else text
    what = next((each for each in kinds if words.says(name, WORDS[each])), "")
    if what != CORRELATED and _joins_two_terms(text, lexicon):
        return PRODUCT, True
    if len(values) > 1 and words.is_whole(values):
        return WEIGHT, what == WEIGHT and np.ptp(values) > 0  # equal sizes change nothing
    if len(values) > 1 and is_positive and (abs(values.mean() - 1) < 1e-3 or not any(values % 1)):
        what = what or WEIGHT
    may_be_a_brand = re.fullmatch(r"(?:[A-Z]?[a-z]+|(?:[A-Z][a-z]+ )+[A-Z][a-z]+)(?:_\w)?", text)
    is_harmful = what in (NOTHING, PRODUCT, SCALE) or (what == NEST and is_positive)
    return what, is_harmful and not may_be_a_brand


def _joins_two_terms(name: str, lexicon: Lexicon) -> bool:
    """Return whether a name is two known names in a row, as boltwifi and acmexzoom are."""

    def is_term(part: str) -> bool:
        return len(key_of(part)) > 1 and bool(lexicon.terms(part))

    return any(
        is_term(name[k:]) or is_term(re.sub(r"(?i)^[\W_]*(x|by|and|times)", "", name[k:]))
        for k in range(2, min(len(name), 60) - 1)
        if not name[k - 1].isdigit() and is_term(name[:k])
    )
