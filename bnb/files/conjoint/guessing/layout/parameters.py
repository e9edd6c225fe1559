"""Parameters that belong together: a mean and its deviation, or one for each latent class."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from bnb.files.conjoint.guessing.layout.estimates import Estimates
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS, LEFT_OUT, Aside
from bnb.files.conjoint.guessing.lexicon import CLASS_CONSTANT, Lexicon, deviation_of, stem
from bnb.files.reading.headings import bare, listed
from bnb.support.errors import InputError


def gathered(found: Estimates, lexicon: Lexicon) -> Estimates:
    """With one name for each coefficient, and without those that the user leaves out."""
    what = "column" if found.layout == BY_CLASS else "row"
    gone = [Aside(what, each, LEFT_OUT) for each in found.means if lexicon.is_left_out(each)]
    means = {name: values for name, values in found.means.items() if not lexicon.is_left_out(name)}
    found = _with_deviations(replace(found, means=means, aside=found.aside + gone), lexicon)
    return _with_latent_classes(found, lexicon) if len(found.classes) == 1 else found


def _with_deviations(found: Estimates, lexicon: Lexicon) -> Estimates:
    """sd_large, or B_LARGE_S, goes with the mean of the same name."""

    def identities(name: str) -> list[Hashable]:
        return [stem(name), *lexicon.terms(lexicon.said(name))[:1]]

    means, deviations = dict(found.means), dict(found.deviations)
    of = {name: deviation_of(lexicon.said(name)) for name in means}
    of = {name: None if lexicon.terms(lexicon.said(name)) else each for name, each in of.items()}
    mean_of = {each: name for name in means if not of[name] for each in identities(name)}
    for name, base in of.items():
        mean = next(filter(None, map(mean_of.get, identities(base))), None) if base else None
        if mean is not None and not np.any(deviations.get(mean, 0)):
            if np.isnan(means[name]).any():
                raise InputError(found.faults[name])
            deviations[mean] = means.pop(name)
    return replace(found, means=means, deviations=deviations)


def _with_latent_classes(found: Estimates, lexicon: Lexicon) -> Estimates:
    """Apollo's way: b_price_a and b_price_b, with class shares in proportion to exp(delta_a)."""
    split = {name: name.rpartition("_")[::2] for name in found.means}
    # b_large_1 could also be a level, unless other names end so.
    ends = {end for name, (_, end) in split.items() if not lexicon.is_known(name)}
    split = {name: (start, end) for name, (start, end) in split.items() if start and end in ends}
    deltas = {end: name for name, (start, end) in split.items() if bare(start) == "delta"}
    own = {name: each for name, each in split.items() if lexicon.is_known(each[0])}
    classes = sorted({end for _, end in own.values()})
    is_complete = len(own) == len({start for start, _ in own.values()}) * len(classes)
    fits = deltas.keys() <= set(classes) and 0 < len(classes) - 1 <= len(deltas)
    if not (is_complete and fits) or found.deviations:
        return found
    constants = [found.means[deltas[end]][0] if end in deltas else 0.0 for end in classes]
    means = {CLASS_CONSTANT: np.array(constants)}
    for name, value in found.means.items():
        if name in own:
            start, end = own[name]
            means.setdefault(start, np.zeros(len(classes)))[classes.index(end)] = value[0]
        elif name not in deltas.values():
            means[name] = np.repeat(value, len(classes))
    layout = f"{found.layout}, with the classes {listed(classes)} in the shares of exp(delta)"
    return replace(found, layout=layout, classes=classes, means=means)
