"""Which sets of numbers are the classes, and which are statistics or rival models."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from bnb.files.conjoint import words
from bnb.files.conjoint.layout.grid import BY_CLASS, Aside, Grid
from bnb.files.conjoint.lexicon import CLASS_CONSTANT, WEIGHT, Lexicon
from bnb.files.reading.headings import bare, listed
from bnb.files.reading.table import is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

MOST_COMPARED = 24  # more sets than this are no report's statistics
ROUNDING = 0.03
ERRORS = "se|s e|err|error|stderr"


@dataclass
class Estimates:
    """By name, each with a value for each class."""

    source: str
    layout: str
    classes: list[str]
    means: dict[str, np.ndarray]
    faults: dict[str, str]  # of those that lack a number, which matters only if they are used
    aside: list[Aside]
    log_signs: dict[str, int]
    deviations: dict[str, np.ndarray] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def is_whole(shares: np.ndarray) -> bool:
    """Whether they are positive, and add up to 1 or 100."""
    return bool(np.all(shares > 0) and np.isclose(shares.sum(), [1, 100], rtol=0.011).any())


def estimates_of(grid: Grid, lexicon: Lexicon, named: Sequence[str]) -> Estimates:
    """`named` are the sets that the user takes for the estimates."""
    sets = _Sets(grid, lexicon)
    chosen = [sets.place_of(each) for each in named] or sets.choose()
    if len(set(chosen)) < len(chosen):
        raise InputError("--estimates: one is named twice")
    labels, values = [grid.sets[k] for k in chosen], grid.values[:, chosen]
    is_plain = len(chosen) == 1 and (words.is_estimate(labels[0]) or is_unheaded(labels[0]))
    means, faults = dict(zip(grid.names, values, strict=True)), {}
    for row in np.flatnonzero(np.isnan(values).any(axis=1)):
        at, name = chosen[int(np.isnan(values[row]).argmax())], grid.names[row]
        lacking = f"{grid.source}: {name!r} has no number for {grid.sets[at]!r}"
        faults[name] = grid.faults.get((int(row), at), lacking)
    if CLASS_CONSTANT in means and np.isnan(means[CLASS_CONSTANT]).sum() == 1:  # the base class
        means[CLASS_CONSTANT] = np.nan_to_num(means[CLASS_CONSTANT])
        del faults[CLASS_CONSTANT]
    classes, aside = ["all"] if is_plain else labels, list(grid.aside)
    found = Estimates(grid.source, grid.layout, classes, means, faults, aside, grid.distributions)
    spread = sets.deviations(chosen, found.notes)
    if spread is not None:
        found.deviations = sets.deviations_in(spread)
    for k in sorted(set(range(len(grid.sets))).difference(chosen, [spread])):
        aside.append(Aside(sets.kind, grid.sets[k], sets.why_not(k)))
    if len(chosen) > 1:
        _weigh(found, sets, chosen, bool(named))
    return found


def _weigh(found: Estimates, sets: "_Sets", chosen: list[int], are_named: bool) -> None:
    """Shares can stand in the headings. With none, the classes may be something else."""
    lost = [sets.labels[k] for k in sets.summaries if k not in chosen and sets.is_like_tastes(k)]
    if lost and not are_named:
        found.notes.append(f"{listed(lost)} was taken for a summary, and left out.")
    if sets.weights is not None or CLASS_CONSTANT in found.means:
        return
    for pattern in (r"(\d+(?:[.,]\d+)?) ?%", r"(?i)\bn ?= ?(\d+)", r"[(\[](0?[.,]\d+)[)\]]"):
        given = [re.search(pattern, each) for each in found.classes[:MOST_COMPARED]]
        shares = np.array([float(each[1].replace(",", ".")) for each in given if each])
        if len(shares) == len(chosen) and (is_whole(shares) or "n" in pattern):
            found.means[WEIGHT] = shares / (shares.sum() or 1)
            return found.notes.append("The class weights were taken from the classes' names.")
    if not (are_named or sets.are_plainly_classes(chosen)):
        found.notes.append(
            f"{listed(found.classes, 5)} were read as classes of equal size; "
            "if one of them is the model, give --estimates NAME."
        )


class _Sets:
    def __init__(self, grid: Grid, lexicon: Lexicon) -> None:
        self._grid, self._lexicon, self.labels = grid, lexicon, grid.sets
        self.kind = "row" if grid.layout == BY_CLASS else "column"
        rows = dict(zip(grid.names, grid.values, strict=True))
        rows = {name: row for name, row in rows.items() if not lexicon.is_left_out(name)}
        self.weights = next((row for name, row in rows.items() if lexicon.is_weight(name)), None)
        self._price = next((row for name, row in rows.items() if lexicon.is_price(name)), None)
        self._fits = [row for name, row in rows.items() if words.is_of_a_whole_fit(name)]
        self._tastes = grid.values[
            [lexicon.is_of_a_model(each) and not lexicon.is_weight(each) for each in grid.names]
        ]
        self._free = [
            k
            for k, label in enumerate(self.labels)
            if not lexicon.is_left_out(label) and not np.isnan(self._tastes[:, k]).all()
        ]
        self.summaries = [k for k in self._free if self._is_statistic(lexicon.said(self.labels[k]))]

    def place_of(self, name: str) -> int:
        alike = [k for k, each in enumerate(self.labels) if fold_case(each) == fold_case(str(name))]
        alike = alike or [k for k, e in enumerate(self.labels) if bare(e) == bare(str(name)) != ""]
        if len(alike) != 1:
            found = f"there are {listed(self.labels)}"
            raise InputError(f"--estimates: no {self.kind} of numbers is named {name!r}; {found}")
        return alike[0]

    def choose(self) -> list[int]:
        named = [k for k in self._free if words.is_estimate(self.labels[k])]
        named = [] if self._grid.are_classes else named
        others = sorted(set(self._free).difference(named, self.summaries))
        if self.weights is not None and not is_whole(self.weights[others]):
            # A class can have a name such as Value or Average.
            parts = [k for k in self._free if 0 < self.weights[k] < 0.99 * self._total]
            if len(parts) > 1 and is_whole(self.weights[parts]):
                return parts
        if not named:
            if not others:
                raise self._doubt(
                    self._free or range(len(self.labels)), "none seems to be estimates"
                )
            return self._as_classes(others)
        rivals = [k for k in others if not self._derived(k) and self._may_be_model(k, named[0])]
        is_mean = bare(self.labels[named[0]]) == "mean"
        if len(named) == 1 and is_mean and len(rivals) > 1 and self._is_between(named[0], rivals):
            return self._as_classes([k for k in others if not self._derived(k)])
        if len(named) + len(rivals) > 1:
            raise self._doubt(sorted(named + rivals), "each could be the estimates")
        return named

    def are_plainly_classes(self, chosen: list[int]) -> bool:
        if self.weights is not None and is_whole(self.weights[chosen]):
            return True
        labels = [self.labels[k] for k in chosen]
        if self._grid.are_classes is not None:
            return self._grid.are_classes
        are_named = all(map(words.is_class, labels)) and not any(map(words.is_model, labels))
        return are_named or len(chosen) > MOST_COMPARED

    def is_like_tastes(self, k: int) -> bool:
        return bool(np.any(self._tastes[:, k] < 0)) and len(self.labels[k].split()) > 1 - (
            self.kind == "row"
        )

    def deviations(self, chosen: list[int], notes: list[str]) -> int | None:
        """The set with the spread of tastes about the chosen one, if there is one."""
        said = {k: self._lexicon.said(self.labels[k]) for k in sorted({*self._free} - {*chosen})}
        for k in (k for k in said if bare(said[k]) in ("var", "variance")):
            raise InputError(
                f"{self._grid.source}, {self.kind} {said[k]!r}: give tastes' spread as 'sd', "
                f"or leave it out with --rename '{said[k]}='"
            )
        found = [k for k in said if words.is_deviation(said[k])]
        if not found:
            return None
        label = self.labels[found[0]]
        if len(chosen) > 1 and len(found) == len(chosen) and not self._is_of_a_sampler:
            raise InputError(
                f"{self._grid.source}: {listed(self.labels[k] for k in found)} could be "
                "errors or tastes; name the rows sd_NAME, or leave each out with --rename NAME="
            )
        rivals = [k for k in said if k not in self.summaries and self._may_be_model(k, chosen[0])]
        after = min((k for k in rivals if k > chosen[0] and not self._derived(k)), default=np.inf)
        own = [k for k in found if not rivals or chosen[0] < k < after]
        if len(chosen) == 1 and own:
            label = self.labels[own[0]]
            if self._lexicon.renamed(label) or not self._is_uncertainty(chosen[0], own[0]):
                return own[0]
        mend = f"; if tastes vary so, give --rename '{label}=sd'" * (len(chosen) == 1 and bool(own))
        notes.append(f"{label!r} was not taken for the spread of tastes, and is not used{mend}.")
        return None

    def deviations_in(self, k: int) -> dict[str, np.ndarray]:
        grid = self._grid
        for (_, at), fault in grid.faults.items():
            if at == k and not re.search(r"empty$|'(NA|N/A|[-–—.])' is not", fault):
                raise InputError(fault)
        return dict(zip(grid.names, np.nan_to_num(grid.values[:, [k]]), strict=True))

    def why_not(self, k: int) -> str:
        if self._lexicon.is_left_out(self.labels[k]):
            return "left out by --rename"
        return "a statistic" if k in self.summaries or self._derived(k) else "not the estimates"

    @property
    def _total(self) -> float:
        return 100.0 if self.weights is not None and np.nanmax(self.weights) > 1.5 else 1.0

    @property
    def _is_of_a_sampler(self) -> bool:
        return any(bare(each) in words.OF_A_SAMPLER for each in self.labels[:MOST_COMPARED])

    def _is_statistic(self, label: str) -> bool:
        """P1 and T2 are names, unless they stand beside a b1 or the like."""
        if (
            self.kind == "row"
            and len(self.labels) > MOST_COMPARED
            and re.search(r"\d", bare(label))
        ):
            return False
        if re.fullmatch(r"[^\W\d_][ _-]?\d+", label):
            return words.is_statistic(label) and not all(map(words.is_statistic, self.labels[:3]))
        if label in ("t", "z", "p", "ll", "ul"):
            return any(words.says(each, ERRORS) for each in self.labels[:MOST_COMPARED])
        return words.is_statistic(label)

    def _as_classes(self, chosen: list[int]) -> list[int]:
        if len(chosen) == 1 or self.are_plainly_classes(chosen):
            return chosen
        if derived := [k for k in chosen if self._derived(k)]:
            raise self._doubt(
                chosen, f"{listed(self.labels[k] for k in derived)} seem to be statistics"
            )
        has_own_fits = any(np.isfinite(row[chosen]).all() for row in self._fits)
        is_named_so = any(words.is_model(self.labels[k]) for k in chosen)
        if has_own_fits or is_named_so or self._grid.are_classes is False:
            raise self._doubt(chosen, "each seems to be a model of its own")
        if any(is_unheaded(self.labels[k]) for k in chosen):
            raise self._doubt(chosen, "a heading is missing")
        return chosen

    def _doubt(self, among: Sequence[int], cause: str) -> InputError:
        return InputError(
            f"{self._grid.source}: the {self.kind}s {listed((self.labels[k] for k in among), 8)} "
            f"are unclear, as {cause}; give --estimates NAME for the model, or once for each class"
        )

    def _may_be_model(self, k: int, beside: int) -> bool:
        label = self.labels[k]
        if words.is_class(label) or words.is_model(label) or words.is_estimate(label):
            return not words.says(label, "wtp")
        with np.errstate(all="ignore"):
            if self._price is not None:
                return bool(1 / 8 < self._price[k] / self._price[beside] < 8)
        return bool(np.any(self._tastes[:, k] < 0) or not np.any(self._tastes[:, beside] < 0))

    def _is_between(self, k: int, others: list[int]) -> bool:
        mean, around = self._rows(k, *others)[0], np.array(self._rows(k, *others)[1:])
        slack = ROUNDING * np.abs(around).max(axis=0)
        return bool(np.all((around.min(0) - slack <= mean) & (mean <= around.max(0) + slack)))

    def _is_uncertainty(self, mean: int, k: int) -> bool:
        """A sampler's figures, a test or an interval rest on it. A range is of the customers."""
        if self._is_of_a_sampler or words.says(self.labels[mean], "posterior|post"):
            return True
        if any(bare(each) in ("min", "max") for each in self.labels):
            return False
        others = [each for each in self._free if each not in (mean, k)][:MOST_COMPARED]
        labels = [
            *self.labels[:MOST_COMPARED],
            *(each.name for each in self._grid.aside if each.what == "column"),
        ]
        has_errors = any(words.says(each, ERRORS) for each in labels)
        has_interval = any(map(words.is_of_an_interval, labels)) or any(
            self._is_interval(a, mean, b) for a, b in permutations(others, 2)
        )
        return (has_interval and not has_errors) or any(self._is_ratio(e, mean, k) for e in others)

    # --- Statistics that are known by their numbers

    def _derived(self, k: int) -> bool:
        """Whether the set is an error, an end of an interval, a ratio, or the same throughout."""
        if len(self._free) > MOST_COMPARED:
            return False
        (own,), others = self._rows(k), [each for each in self._free if each != k]
        falls = self._price is not None and np.any(self._price[:k] < 0)
        if falls and self._price is not None and self._price[k] > 0 and np.all(own >= 0):
            return True
        if len(own) < 3:
            return False
        return bool(np.all(own == own[0])) or any(
            self._is_interval(k, a, b, 0.1)
            or self._is_interval(b, a, k, 0.1)
            or self._is_ratio(k, a, b)
            or self._is_ratio(b, a, k)
            for a, b in permutations(others, 2)
        )

    def _rows(self, *sets: int) -> list[np.ndarray]:
        """The tastes of those that have a number in all of these sets, and are not fixed at 0."""
        both = self._tastes[:, sets]
        return list(both[np.isfinite(both).all(axis=1) & both.any(axis=1)].T)

    def _is_interval(self, low: int, middle: int, high: int, skew: float = 1.0) -> bool:
        a, b, c = self._rows(low, middle, high)
        return bool(len(a) and np.all((a < c) & (np.abs(2 * b - a - c) <= skew * (c - a))))

    def _is_ratio(self, ratio: int, estimate: int, error: int) -> bool:
        t, b, se = self._rows(ratio, estimate, error)
        close = np.isclose(np.abs(t) * se, np.abs(b), rtol=ROUNDING)
        return bool(len(t) > 1 and np.all(se > 0) and close.mean() > 0.7)
