"""Parameters that belong together: a mean and its deviation, or one for each latent class."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from bnb.files.conjoint.guessing.draft import LEFT_OUT, Aside, Draft
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS
from bnb.files.conjoint.guessing.lexicon import Lexicon, deviation_of, stem, with_class
from bnb.files.conjoint.guessing.spellings import without_prefix
from bnb.files.conjoint.strict.model import CLASS_CONSTANT, Row
from bnb.files.reading.headings import bare, listed


def join_parameters(draft: Draft, lexicon: Lexicon) -> None:
    """Leave one row for each coefficient, and none for the names that the user leaves out."""
    what = "column" if draft.layout == BY_CLASS else "row"
    draft.aside += [
        Aside(what, row.name, LEFT_OUT) for row in draft.rows if lexicon.is_left_out(row.name)
    ]
    draft.rows = [row for row in draft.rows if not lexicon.is_left_out(row.name)]
    _join_deviations(draft, lexicon)
    if len(draft.classes) == 1 and not any(row.deviations.any() for row in draft.rows):
        _join_latent_classes(draft, lexicon)


def _join_deviations(draft: Draft, lexicon: Lexicon) -> None:
    """Put sd_large, or B_LARGE_S, into the row of the mean of the same name."""

    def identities(name: str) -> list[Hashable]:
        return [stem(name), *lexicon.terms(lexicon.said(name))[:1]]

    said = {row.name: lexicon.said(row.name) for row in draft.rows}
    bases = {
        name: base
        for name, each in said.items()
        if (base := deviation_of(each)) and not lexicon.terms(each)
    }
    means = {
        each: row
        for row in draft.rows
        if bases and row.name not in bases
        for each in identities(row.name)
    }
    joined = set()
    for row in (row for row in draft.rows if row.name in bases):
        mean = next(filter(None, map(means.get, identities(bases[row.name]))), None)
        if mean is not None and not mean.deviations.any():
            if row.name in draft.faults:
                draft.stop(draft.faults[row.name], mean)
            mean.deviations = abs(np.nan_to_num(row.values))
            mean.log_sign = mean.log_sign or row.log_sign
            # Biogeme's ASC_CAR_S is a deviation, but Galaxy S may be a model that is not on offer.
            is_bare = row.name[-1] in "sS" and without_prefix(row.name) == row.name
            is_of_a_level = any(f.level for term in lexicon.terms(mean.name) for f in term)
            if is_bare and is_of_a_level and row.name[:-2] == bases[row.name]:
                taken = f"{row.name!r} was read as the standard deviation of {mean.name!r}"
                draft.doubt(f"{taken}; if it is a level not on offer, give --rename '{row.name}='.")
            joined.add(row.name)
    draft.rows = [row for row in draft.rows if row.name not in joined]


def _join_latent_classes(draft: Draft, lexicon: Lexicon) -> None:
    """Join b_price_a and b_price_b, whose classes have shares in proportion to exp(delta_a)."""
    split = {row.name: with_class(row.name) for row in draft.rows}
    if "delta" not in {bare(start) for start, _ in split.values()}:
        return
    # b_large_1 could also be a level, unless other names end so.
    ends = {end for name, (_, end) in split.items() if not lexicon.is_known(name)}
    split = {name: (start, end) for name, (start, end) in split.items() if start and end in ends}
    deltas = {end for start, end in split.values() if bare(start) == "delta"}
    own = {name: each for name, each in split.items() if lexicon.is_known(each[0])}
    classes = sorted({end for _, end in own.values()})
    is_complete = len(own) == len({start for start, _ in own.values()}) * len(classes)
    if not (is_complete and deltas <= set(classes) and 0 < len(classes) - 1 <= len(deltas)):
        return
    own |= {
        name: (CLASS_CONSTANT, end)
        for name, (start, end) in split.items()
        if bare(start) == "delta"
    }
    zeros = np.zeros(len(classes))
    rows = {CLASS_CONSTANT: Row("", zeros.copy(), zeros, CLASS_CONSTANT)}
    for row in draft.rows:
        name, end = own.get(row.name, (row.name, None))
        joined = rows.setdefault(
            name, replace(row, name=name, values=zeros.copy(), deviations=zeros)
        )
        joined.values[slice(None) if end is None else classes.index(end)] = row.values[0]
        if row.name in draft.faults:
            draft.faults[name] = draft.faults[row.name]
    # A taste has a value in every class. A covariate of membership has none in the base class.
    valued = {split[row.name] for row in draft.rows if row.name in split and row.values[0]}
    for name, (start, end) in split.items():
        has_a_gap = end in classes and any((start, e) not in valued for e in classes)
        if has_a_gap and not bare(start).startswith("asc"):
            draft.covariates.add(name)
    draft.layout += f", with the classes {listed(classes)} in the shares of exp(delta)"
    draft.classes, draft.rows = classes, list(rows.values())
