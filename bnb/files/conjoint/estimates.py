"""Coefficients as estimation tools save them: a row for each class, or one for each parameter."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from bnb.files.reading.headings import bare, is_statistic, listed, words_of
from bnb.files.reading.numbers import Numbers, number_in
from bnb.files.reading.table import as_text, is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

ESTIMATES = (
    *("estimate", "estimates", "value", "mean", "coef", "coefficient", "coefficients", "beta"),
    *("est", "mu", "effect", "utility", "part_worth", "partworth"),
)
DEVIATIONS = (
    "sd",
    "s_d",
    "sigma",
    "std",
    "stdev",
    "std_dev",
    "st_dev",
    "std_deviation",
    "standard_deviation",
)
# Beside these, a standard deviation is that of a posterior, and not of the customers' tastes.
OF_A_SAMPLER = ("num_se", "r_hat", "rhat", "n_eff", "ess_bulk", "mcse_mean", "se_mean", "rel_eff")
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
    "log",
    "root",
    "of",
    "number",
    "pct",
    "cert",
    "statistic",
    "parameters",
    "iteration",
    "chain",
    "version",
)
_DEVIATION = re.compile(r"(?i)(?:sd|sigma|std)[_. ]+(.+)|(.+?)[_. ]+(?:sd|sigma|sig|std|stdev|s)")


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
    labels = [each for each in table.columns if _is_label(numbers, each, is_known)]
    summaries = [
        k
        for k in range(len(table.rows))
        if any(is_statistic(as_text(table.columns[h][k])) for h in labels[:1])
    ]
    if len(summaries) == len(table.rows):
        raise InputError(f"{table.source}: for means and deviations, give a row for each parameter")
    for k in summaries:
        numbers.notes.append(f"Row {table.rows[k]}, {table.columns[labels[0]][k]!r}, was left out.")
    numbers.turn_to(table := table.without_rows(summaries))
    texts = ([as_text(cell) for cell in table.columns[each]] for each in labels)
    are_names = (each for each in texts if "" not in each and len(set(each)) == len(each))
    classes = next(are_names, [str(k + 1) for k in range(len(table.rows))])
    found = Coefficients("a row for each class", classes, {})
    for heading in table.columns:
        is_fit = set(words_of(heading)) <= set(FIT_WORDS) and not is_known(heading)
        if heading in labels or is_fit or fold_case(heading) in left_out:
            found.unused.append(heading)
        else:
            found.means[heading] = numbers.column(heading)
    return found


def _is_label(numbers: Numbers, heading: str, is_known: Callable[[str], bool]) -> bool:
    """An ID is one even where the products have a column of the same name."""
    if is_unheaded(heading) or not numbers.is_mostly_numeric(heading):
        return is_unheaded(heading) or not is_known(heading) or bare(heading) in NAME_WORDS
    values = [number_in(cell) or 0.0 for cell in numbers.table.columns[heading]]
    are_codes = all(value >= 0 and value % 1 == 0 for value in values)
    is_named = bare(heading) in NAME_WORDS or (
        set(words_of(heading)) & set(NAME_WORDS) and not is_known(heading)
    )
    return are_codes and bool(is_named) and "%" not in heading


def _by_parameter(numbers: Numbers, key: str, estimates: list[str]) -> Coefficients:
    """With a column of estimates, or else a column for each class."""
    table, names = numbers.table, numbers.table.names(key)
    table.refuse_repeats(key, map(fold_case, names), "the coefficient")
    if len(estimates) > 1:
        raise InputError(
            f"{table.source}: {listed(estimates)} could all be the estimates; keep one"
        )
    others = [each for each in table.columns if each != key]
    numeric = [each for each in others if numbers.is_mostly_numeric(each) and not is_unheaded(each)]
    columns = estimates or [each for each in numeric if not is_statistic(each)]
    if not columns:
        raise table.lacks("column 'estimate'", "or give a column for each class")
    is_posterior = any(bare(each) in OF_A_SAMPLER for each in others)
    values = np.array([numbers.column(each) for each in columns])
    means = dict(zip(names, values.T, strict=True))
    found = Coefficients("a row for each parameter", ["all"] if estimates else columns, means)
    for heading in (each for each in others if each not in columns):
        cells = table.columns[heading]
        if bare(heading) in ("var", "variance"):
            raise InputError(
                f"{table.source}, column {heading!r}: give tastes' spread as 'sd', or drop it"
            )
        if bare(heading) in DEVIATIONS and (is_posterior or not estimates):
            numbers.notes.append(
                f"{heading!r} was taken as the estimates' uncertainty, and not used."
            )
        elif bare(heading) in DEVIATIONS:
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
        return (
            re.sub(r"^(?:mu|mean)_|_(?:mu|mean)$", "", bare(name))
            .removeprefix("b_")
            .removeprefix("asc_")
        )

    means = {stem(name): name for name in found.means}
    for name in [*found.means]:
        match = None if is_known(name) else _DEVIATION.fullmatch(name)
        if match and (mean := means.get(stem(match[1] or match[2]))):
            found.deviations[mean] = found.means.pop(name)


def _with_latent_classes(found: Coefficients, is_known: Callable[[str], bool]) -> Coefficients:
    """Apollo's way: b_price_a and b_price_b, with class shares in proportion to exp(delta_a)."""
    parts = {name: name.rpartition("_") for name in found.means if not is_known(name)}
    ends = {end for _, _, end in parts.values()}  # b_large_1 could also be a level
    parts |= {name: split for name in found.means if (split := name.rpartition("_"))[2] in ends}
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
