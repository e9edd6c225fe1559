"""Names that fit no attribute. Few are harmless."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.layout.estimates import Estimates
from bnb.files.conjoint.guessing.layout.figures import is_whole
from bnb.files.conjoint.guessing.layout.grid import BY_PARAMETER
from bnb.files.conjoint.guessing.lexicon import CLASS_CONSTANT, MEND, WEIGHT, Lexicon
from bnb.files.conjoint.strict.market import BOOKKEEPING, Target, key_of, without_prefix
from bnb.files.reading.headings import bare, listed, resembles
from bnb.support.errors import InputError

_OF_AN_ESTIMATE = re.compile(
    r"(?i)(?:^|[_. (]+)(?:se|s\.e\.|std[_. ]*err\w*|t_?stat|p_?val\w*|lower|upper)[_. ()]*"
)


def as_statistic(name: str, estimates: Estimates, matched: Collection[str]) -> str | None:
    """What it is, if it is a figure of the estimation."""
    is_a_count = len(estimates.classes) == 1 and _are_counts(name, estimates)
    if (is_a_count and words.says(name, words.COUNTS)) or (
        words.is_fit(name) and not _are_sizes(name, estimates)
    ):
        return "a figure of the fit"
    other = _OF_AN_ESTIMATE.sub("", name).strip("()")
    return f"a statistic of {other}" if other != name and other in matched else None


def refuse_if_meant(
    left: Sequence[str], estimates: Estimates, lexicon: Lexicon, spare: Sequence[str]
) -> None:
    """A table of classes may hold brands that are not on offer, if nothing is `spare`."""
    for name in left:
        if said := lexicon.renamed(name):
            raise InputError(f"--rename: the products have no column or level {said!r}")
        if doubt := _doubt_about(name, estimates, lexicon):
            raise InputError(f"{estimates.source}: no attribute fits {words.refusal(name, doubt)}")
    is_lenient = len(estimates.classes) > 1 and not any(map(lexicon.names_an_attribute, left))
    if left and (spare or not is_lenient):
        rest = f"; nothing fits the products' {listed(spare, 6)}" if spare else ""
        cause = f"no attribute fits {listed(left)}{rest}"
        raise InputError(f"{estimates.source}: {cause}; {MEND}, or --utility")


def spare_of(
    left: Sequence[str], used: Collection[str], bases: Sequence[Target], lexicon: Lexicon
) -> list[str]:
    """The columns and levels that a leftover may be, in another spelling."""
    attributes, keys = lexicon.attributes, [key_of(name) for name in left]
    kinds = {bare(each).removesuffix("_level") for each in used}.union(BOOKKEEPING)
    columns = [each for each in attributes.headings if each != attributes.product_column]
    lacking = Counter(each.heading for each in bases if each.heading in columns)
    levels = [e for e in bases if lacking[e.heading] > 1 or resembles(key_of(e.level or ""), keys)]
    return [e for e in columns if bare(e).removesuffix("_level") not in kinds] + [*map(str, levels)]


def _doubt_about(name: str, estimates: Estimates, lexicon: Lexicon) -> words.Doubt | None:
    text, values = without_prefix(name), estimates.means[name]
    for k in range(2, min(len(text), 60) - 1):
        for second in (text[k:], re.sub(r"(?i)^[\W_]*(x|by|and|times)", "", text[k:])):
            both = [lexicon.terms(each) for each in (text[:k], second) if len(key_of(each)) > 1]
            if len(both) == 2 and all(both) and not text[k - 1].isdigit():
                return "a product of attributes", "*".join(str(e) for t in both for e in t[0])
    has_mean_1 = len(values) >= 10 and values.min() > 0 and abs(values.mean() - 1) < 1e-3
    if (len(values) > 1 and is_whole(values)) or has_mean_1 or _are_sizes(name, estimates):
        return "a weight", WEIGHT
    has_a_base = len(values) == 1 or np.any(values == 0) or abs(values.sum()) < 1e-3
    if has_a_base and words.says(text, "delta"):
        return "class membership", CLASS_CONSTANT
    is_positive = not np.any(values < 0)
    return (
        None
        if lexicon.names_an_attribute(name)
        else words.doubt_about(name if text.isdigit() else text, is_positive)
    )


def _are_counts(name: str, estimates: Estimates) -> bool:
    return all(each > 1 and each % 1 == 0 for each in estimates.means[name].tolist())


def _are_sizes(name: str, estimates: Estimates) -> bool:
    """Whole numbers under each of several columns."""
    is_wide = estimates.layout == BY_PARAMETER and len(set(estimates.means[name].tolist())) > 1
    return is_wide and _are_counts(name, estimates)
