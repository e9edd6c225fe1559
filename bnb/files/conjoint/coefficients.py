"""Coefficients as estimation tools save them: a row for each class, or one for each parameter."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from bnb.files.reading.headings import bare, listed, words_of
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import as_text, is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

ESTIMATES = ("estimate", "estimates", "value", "mean", "coef", "coefficient", "beta", "est", "mu")
DEVIATIONS = ("sd", "sigma", "std", "stdev", "std_dev", "st_dev", "standard_deviation")
DISTRIBUTIONS = {
    **dict.fromkeys(["", "n", "normal", "fixed", "f"], 0),
    **dict.fromkeys(["ln", "lognormal"], 1),
    **dict.fromkeys(["-ln", "-lognormal", "negativelognormal"], -1),
}
NAME_WORDS = (
    "id",
    "respondent",
    "resp",
    "respnum",
    "class",
    "segment",
    "cluster",
    "caseid",
    "draw",
)
FIT_WORDS = (
    "rlh",
    "fit",
    "loglik",
    "ll",
    "likelihood",
    "parameters",
    "iteration",
    "chain",
    "version",
)
_DEVIATION = re.compile(r"(?i)(?:sd|sigma|std)[_. ]+(.+)|(.+?)[_. ]+(?:sd|sigma|std|s)")


@dataclass
class Coefficients:
    """By name, each with a value for each class."""

    layout: str
    classes: list[str]
    means: dict[str, np.ndarray]
    deviations: dict[str, np.ndarray] = field(default_factory=dict)
    log_signs: dict[str, int] = field(default_factory=dict)
    unused: list[str] = field(default_factory=list)


def read_coefficients(
    numbers: Numbers, is_known: Callable[[str], bool], left_out: Collection[str]
) -> Coefficients:
    """`is_known` says whether a name refers to anything of the products. `left_out` is folded."""
    table = numbers.table
    texts = [each for each in table.columns if not numbers.is_mostly_numeric(each)]
    estimates = [each for each in table.columns if bare(each) in ESTIMATES and each not in texts]
    by_heading = sum(is_known(each) for each in table.columns if each not in estimates + texts)
    by_cell = {
        each: sum(map(is_known, {as_text(c) for c in table.columns[each]})) for each in texts
    }
    key = max(texts, key=by_cell.__getitem__, default=None)
    if key is not None and (by_cell[key] > by_heading or (estimates and not by_heading)):
        found = _by_parameter(numbers, key, estimates)
    else:
        found = _by_class(numbers, is_known, left_out)
    for name in [*found.means]:
        if fold_case(name) in left_out:
            found.unused.append(name)
            del found.means[name]
    _pair_deviations(found, is_known)
    return _with_latent_classes(found, is_known) if len(found.classes) == 1 else found


def _by_class(
    numbers: Numbers, is_known: Callable[[str], bool], left_out: Collection[str]
) -> Coefficients:
    table = numbers.table
    found = Coefficients("a row for each class", [str(k + 1) for k in range(len(table.rows))], {})
    labels = []
    for heading, cells in table.columns.items():
        words = words_of(heading)
        if fold_case(heading) in left_out:
            found.unused.append(heading)
        elif is_known(heading) and not is_unheaded(heading):
            found.means[heading] = numbers.column(heading)
        elif (
            is_unheaded(heading)
            or set(words) & set(NAME_WORDS)
            or not numbers.is_mostly_numeric(heading)
        ):
            found.unused.append(heading)
            labels.append([as_text(cell) for cell in cells])
        elif set(words) & set(FIT_WORDS):
            found.unused.append(heading)
        else:
            found.means[heading] = numbers.column(heading)
    are_names = (each for each in labels if "" not in each and len(set(each)) == len(each))
    found.classes = next(are_names, found.classes)
    return found


def _by_parameter(numbers: Numbers, key: str, estimates: list[str]) -> Coefficients:
    """With a column of estimates, or else a column for each class."""
    table, names = numbers.table, numbers.table.names(key)
    table.refuse_repeats(key, map(fold_case, names), "the coefficient")
    if len(estimates) > 1:
        raise InputError(
            f"{table.source}: {listed(estimates)} could all be the estimates; keep one"
        )
    others = [each for each in table.columns if each != key]
    statistics = {"err", "error", "se", "t", "z", "p", "pr", "std", "sd"}
    columns = estimates or [
        each for each in others if numbers.is_mostly_numeric(each) and not is_unheaded(each)
    ]
    if not columns or (not estimates and any(statistics & set(words_of(h)) for h in columns)):
        raise table.lacks("column 'estimate'", "or give a column for each class and no others")
    values = np.array([numbers.column(each) for each in columns])
    means = dict(zip(names, values.T, strict=True))
    found = Coefficients("a row for each parameter", ["all"] if estimates else columns, means)
    for heading in (each for each in others if each not in columns):
        cells = table.columns[heading]
        if bare(heading) in DEVIATIONS:
            given = Numbers(
                table.with_cells(heading, [c if c not in ("", "NA") else 0.0 for c in cells]),
                numbers.decimal,
            )
            found.deviations = dict(zip(names, given.column(heading)[:, np.newaxis], strict=True))
        elif bare(heading) in ("distribution", "dist"):
            for k, (name, cell) in enumerate(zip(names, cells, strict=True)):
                if (word := re.sub(r"(?<=.)[\s_-]", "", str(cell).casefold())) not in DISTRIBUTIONS:
                    cause = f"{cell!r} is not normal, lognormal or negative lognormal"
                    raise InputError(table.fault(k, heading, cause))
                found.log_signs[name] = DISTRIBUTIONS[word]
        else:
            found.unused.append(heading)
    return found


def _pair_deviations(found: Coefficients, is_known: Callable[[str], bool]) -> None:
    """sd_large, or B_LARGE_S, goes with the mean of the same name."""

    def stem(name: str) -> str:
        return re.sub(r"^(?:mu|mean)_|_(?:mu|mean)$", "", bare(name)).removeprefix("b_")

    means = {stem(name): name for name in found.means}
    for name in [*found.means]:
        match = None if is_known(name) else _DEVIATION.fullmatch(name)
        if match and (mean := means.get(stem(match[1] or match[2]))):
            found.deviations[mean] = found.means.pop(name)


def _with_latent_classes(found: Coefficients, is_known: Callable[[str], bool]) -> Coefficients:
    """Apollo's way: b_price_a and b_price_b, with class shares in proportion to exp(delta_a)."""
    parts = {name: name.rpartition("_") for name in found.means if not is_known(name)}
    constants = {
        end: found.means[name][0]
        for name, (start, _, end) in parts.items()
        if bare(start) == "delta"
    }
    own = {
        name: (start, end) for name, (start, _, end) in parts.items() if start and is_known(start)
    }
    classes = sorted({end for _, end in own.values()})
    is_complete = len(own) == len({start for start, _ in own.values()}) * len(classes)
    fits = constants.keys() <= set(classes) and 0 < len(classes) - 1 <= len(constants)
    if not (is_complete and fits) or found.deviations:
        return found
    means = {"class_weight": special.softmax([constants.get(end, 0.0) for end in classes])}
    for name, value in found.means.items():
        if name in own:
            means.setdefault(own[name][0], np.zeros(len(classes)))[classes.index(own[name][1])] = (
                value[0]
            )
        elif name not in parts or bare(parts[name][0]) != "delta":
            means[name] = np.repeat(value, len(classes))
    layout = f"{found.layout}, with the classes {listed(classes)} in the shares of exp(delta)"
    return Coefficients(layout, classes, means, {}, found.log_signs, found.unused)
