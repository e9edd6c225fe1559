"""Which sets of numbers are the classes, and which are statistics or rival models."""

import re
from collections.abc import Iterable

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.layout.figures import MOST_COMPARED, Figures, is_whole
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS, ERRORS, LEFT_OUT, Grid
from bnb.files.conjoint.guessing.lexicon import CONSTANT, Lexicon, special
from bnb.files.reading.headings import bare, listed
from bnb.files.reading.table import is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

STATISTIC, OTHER = "a statistic", "not the estimates"


class Sets:
    """The columns of a table of parameters, or the rows of a table of classes."""

    def __init__(self, grid: Grid, lexicon: Lexicon) -> None:
        self._grid, self._lexicon, self.labels = grid, lexicon, grid.sets
        self.kind = "row" if grid.layout == BY_CLASS else "column"
        rows = zip(grid.names, grid.values, strict=True)
        self._rows = {name: row for name, row in rows if not lexicon.is_left_out(name)}
        self.weights = next((row for n, row in self._rows.items() if lexicon.is_weight(n)), None)
        price = next((row for name, row in self._rows.items() if lexicon.is_price(name)), None)
        are_tastes = [lexicon.is_of_a_model(e) and not lexicon.is_weight(e) for e in grid.names]
        self._figures = figures = Figures(grid.values[are_tastes], price)
        kept = [k for k, label in enumerate(self.labels) if not lexicon.is_left_out(label)]
        self._statistics = {k for k in kept if self._has_a_statistics_name(k)}
        # A class with no numbers is a fault, and must not just vanish.
        is_a_class = [self.kind == "row" or words.is_class(each) for each in self.labels]
        self._free = [k for k in kept if is_a_class[k] or not figures.is_empty(k)]
        self._statistics.intersection_update(self._free)

    def place_of(self, name: str) -> int:
        for key in (fold_case, bare):
            if len(alike := [k for k, e in enumerate(self.labels) if key(e) == key(name)]) == 1:
                return alike[0]
        found = f"there are {listed(self.labels)}"
        raise InputError(f"--estimates: no {self.kind} of numbers is named {name!r}; {found}")

    def choose(self) -> list[int]:
        named = [k for k in self._free if words.is_estimate(self.labels[k])]
        named = [] if self._grid.are_classes else named
        others = sorted(set(self._free).difference(named, self._statistics))
        if (parts := self._with_shares(others)) is not None:
            return parts
        if not named:
            return self._as_classes(self._with_the_misnamed(others))
        rivals = self._rivals_of(named[0], others)
        is_a_mean = len(named) == 1 and bare(self.labels[named[0]]) == "mean"
        if is_a_mean and self._figures.is_between(named[0], rivals):
            self._statistics.update(named)
            return self._as_classes([k for k in others if not self._is_derived(k)])
        if len(named) + len(rivals) > 1:
            raise self._doubt(sorted(named + rivals), "each could be the estimates")
        return named

    def are_plainly_classes(self, chosen: list[int]) -> bool:
        if self._have_shares(chosen):
            return True
        if self._grid.are_classes is not None:
            return self._grid.are_classes
        labels = [self.labels[k] for k in chosen]
        are_named = all(map(words.is_class, labels)) and not any(map(words.is_model, labels))
        return are_named or len(chosen) > MOST_COMPARED

    def spread(self, chosen: list[int], notes: list[str]) -> int | None:
        """The set with the spread of tastes about the chosen one, if there is one."""
        said = {k: self._lexicon.said(self.labels[k]) for k in sorted({*self._free} - {*chosen})}
        for label in (each for each in said.values() if bare(each) in ("var", "variance")):
            mend = f"give tastes' spread as 'sd', or leave it out with --rename '{label}='"
            raise InputError(f"{self._grid.source}, {self.kind} {label!r}: {mend}")
        if not (found := [k for k in said if words.is_deviation(said[k])]):
            return None
        if len(found) == len(chosen) > 1 and not self._is_of_a_sampler:
            raise InputError(
                f"{self._grid.source}: {listed(self.labels[k] for k in found)} could be errors or "
                "tastes; name the rows sd_NAME, or leave each out with --rename NAME="
            )
        rivals = [k for k in said if self._is_named_a_model(k) or words.may_be_model(said[k])]
        before = min((k for k in rivals if k > chosen[0]), default=len(self.labels))
        own = [k for k in found if len(chosen) == 1 and (not rivals or chosen[0] < k < before)]
        label = self.labels[(own or found)[0]]
        if own and (self._lexicon.renamed(label) or not self._is_uncertainty(own[0], chosen[0])):
            return own[0]
        mend = f"; if tastes vary so, give --rename '{label}=sd'" * bool(own)
        notes.append(f"{label!r} was not taken for the spread of tastes, and is not used{mend}.")
        return None

    def why_not(self, k: int) -> str:
        if self._lexicon.is_left_out(self.labels[k]):
            return LEFT_OUT
        is_statistic = k in self._statistics or self._figures.is_empty(k) or self._is_derived(k)
        return STATISTIC if is_statistic else OTHER

    def _has_a_statistics_name(self, k: int) -> bool:
        """P1 and T2 are names, unless they stand beside a b1 or the like; so are a, b, p and t."""
        label, few = self._lexicon.said(self.labels[k]), self.labels[:MOST_COMPARED]
        if label in ("t", "z", "p", "ll", "ul"):
            return any(len(each) > 1 for each in few)
        if self.kind == "row" and len(self.labels) > len(few) and re.search(r"\d", bare(label)):
            return False
        is_numbered = re.fullmatch(r"[^\W\d_][ _-]?\d+", label)
        return words.is_statistic(label) and not (is_numbered and all(map(words.is_statistic, few)))

    def _have_shares(self, chosen: list[int]) -> bool:
        return self.weights is not None and is_whole(self.weights[chosen])

    def _with_shares(self, others: list[int]) -> list[int] | None:
        """The sets whose sizes make up the whole, whatever their names, if they are not these."""
        if self.weights is None or self._have_shares(others):
            return None
        sized = [k for k in self._free if self.weights[k] > 0]
        total = self.weights[sized].max(initial=0)
        parts = [k for k in sized if self.weights[k] < 0.99 * total]
        if len(parts) > 1 and np.isclose(self.weights[parts].sum(), total, rtol=0.011):
            whole = sorted({*sized} - {*parts})[:MOST_COMPARED]
            if all(self._is_a_whole(k, parts) for k in whole):
                self._statistics.update(whole)
                return parts
        return sized if len(sized) > 1 and self._have_shares(sized) else None

    def _is_a_whole(self, k: int, parts: list[int]) -> bool:
        """One class can be as large as all others together."""
        is_named = k in self._statistics or words.is_estimate(self.labels[k])
        return is_named or self._figures.is_a_summary(k, parts)

    def _with_the_misnamed(self, others: list[int]) -> list[int]:
        """Average users are a class, and Average utilities the estimates."""
        figures, misnamed = self._figures, []
        for k in sorted(self._statistics)[:MOST_COMPARED]:
            label = bare(self.labels[k])
            is_plain = re.fullmatch(words.SUMMARIES, label) or (len(others) < 5 and label != "max")
            if words.says(label, f"{words.SUMMARIES}|min|max"):
                is_one = is_plain and figures.is_between(k, others)
                is_one = is_one or figures.is_a_summary(k, others)
                misnamed += [k] * (not is_one and (not others or figures.is_like(k, others[0])))
            elif words.says(label, "se|sd|err|error") and not self._is_derived(k):
                misnamed += [k] * figures.has_a_negative(k)
        if misnamed and others and not self._grid.are_classes:
            raise self._doubt(sorted(others + misnamed), "a name is like a statistic's")
        if not others and len(misnamed) != 1 and not self._grid.are_classes:
            misnamed = [k for k in misnamed if words.says(self.labels[k], "mean|average|avg")]
        if not others and not misnamed:
            raise self._doubt(range(len(self.labels)), "none seems to be the estimates")
        self._statistics.difference_update(misnamed)
        return sorted(others + misnamed)

    def _rivals_of(self, named: int, others: list[int]) -> list[int]:
        """Value or Mean may be the name of a class. Beside Estimate, it takes two to doubt."""
        around = self._figures.intervals_around(named, others)
        ends = {k for pair in around for k in pair if not words.is_class(self.labels[k])}
        free = [k for k in others if not self._is_derived(k)]
        alike = [k for k in free if k not in ends and self._figures.is_like(k, named)]
        is_plain = words.says(self.labels[named], r"est\w*|coef\w*") and len(alike) < 2
        return sorted({*alike * (not is_plain), *filter(self._is_named_a_model, free)})

    def _is_named_a_model(self, k: int) -> bool:
        label = self.labels[k]
        is_named = words.is_class(label) or words.is_model(label) or words.is_estimate(label)
        if words.says(label, "wtp") or (k in self._statistics and not words.says(label, "mean")):
            return False
        return is_named or label in ("b", "B")

    def _as_classes(self, chosen: list[int]) -> list[int]:
        labels = [self.labels[k] for k in chosen]
        is_sure = len(chosen) == 1 or self.are_plainly_classes(chosen)
        derived = [] if is_sure else [k for k in chosen if self._is_derived(k)]
        if 5 * len(derived) > len(chosen):  # one odd respondent among many is none
            names = listed(self.labels[k] for k in derived)
            raise self._doubt(chosen, f"{names} may be statistics")
        for k in () if self._have_shares(chosen) else (chosen[-1], chosen[0]):
            is_numbered = re.search(r"\d", self.labels[k])
            if not is_numbered and self._figures.is_a_summary(k, [e for e in chosen if e != k]):
                raise self._doubt(chosen, f"{self.labels[k]!r} follows from the others")
        if is_sure:
            return chosen
        are_models = any(map(words.is_model, labels)) or all(map(words.may_be_model, labels))
        if are_models or self._grid.are_classes is False or self._have_their_own_fits(chosen):
            raise self._doubt(chosen, "each seems to be a model of its own")
        if all(map(self._lexicon.terms, labels)) and CONSTANT in map(special, self._rows):
            raise self._doubt(chosen, "each seems to be an alternative's, which needs --utility")
        if any(map(is_unheaded, labels)):
            raise self._doubt(chosen, "a heading is missing")
        return chosen

    def _have_their_own_fits(self, chosen: list[int]) -> bool:
        """A report gives each model's likelihood, or the one sample's size under each."""
        fits = words.OF_MODELS if self.kind == "row" else words.FITS
        rows = (row for name, row in self._rows.items() if words.says(name, fits))
        if any(np.isfinite(row[chosen]).all() for row in rows):
            return True
        is_a_report = any(each.why == ERRORS for each in self._grid.aside) or bool(self._statistics)
        return is_a_report and self.weights is not None and np.ptp(self.weights[chosen]) == 0

    def _is_derived(self, k: int) -> bool:
        if len(self._free) > MOST_COMPARED:
            return False
        others = [each for each in self._free if each != k]
        return self._figures.is_an_error(k) or self._figures.is_derived(k, others)

    @property
    def _is_of_a_sampler(self) -> bool:
        return any(bare(each) in words.OF_A_SAMPLER for each in self.labels[:MOST_COMPARED])

    def _is_uncertainty(self, k: int, mean: int) -> bool:
        """A sampler's figures, a test or an interval rest on it. A range is of the customers."""
        labels = self.labels[:MOST_COMPARED]
        is_posterior = any(words.says(self.labels[each], "post|posterior") for each in (k, mean))
        if is_posterior or self._is_of_a_sampler:
            return True
        others = [each for each in self._free if each not in (mean, k)][:MOST_COMPARED]
        if any(bare(each) in ("min", "max") for each in labels):
            return False
        labels += [each.name for each in self._grid.aside if each.what == "column"]
        has_errors = any(words.says(each, words.ERRORS) for each in labels)
        is_unread = not has_errors and not self._figures.intervals_around(mean, others)
        is_named = is_unread and any(map(words.is_of_an_interval, labels))
        return is_named or self._figures.is_error_of(k, mean, others)

    def _doubt(self, among: Iterable[int], cause: str) -> InputError:
        return InputError(
            f"{self._grid.source}: the {self.kind}s {listed((self.labels[k] for k in among), 8)} "
            f"are unclear, as {cause}; give --estimates NAME for the model or once for each class, "
            "or --rename NAME= to leave one out"
        )
