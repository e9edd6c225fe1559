"""Which sets of numbers are the classes, and which are statistics or rival models.

A set is a column of a table of parameters, or a row of a table of classes. Its name decides what it
is. Its numbers raise a doubt, or stop the run where arithmetic proves that it is a statistic.
"""

import re
from collections.abc import Collection

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import ERRORS, LEFT_OUT, Draft
from bnb.files.conjoint.guessing.layout.figures import MOST_COMPARED, Figures
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS, Grid
from bnb.files.conjoint.guessing.lexicon import Lexicon
from bnb.files.reading.headings import bare, listed
from bnb.files.reading.table import is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

STATISTIC, OTHER = "a statistic", "not the estimates"
PICK = "--estimates NAME picks the model, or each class if you repeat it"


class Sets:
    """The sets of a grid, each known by its position. `weights` has their sizes, if given."""

    def __init__(self, grid: Grid, lexicon: Lexicon, draft: Draft) -> None:
        self._grid, self._lexicon, self._draft, self._labels = grid, lexicon, draft, grid.sets
        self.kind = "row" if grid.layout == BY_CLASS else "column"
        rows = zip(grid.names, grid.values, strict=True)
        self._rows = {name: row for name, row in rows if not lexicon.is_left_out(name)}
        self.weights = next((row for n, row in self._rows.items() if lexicon.is_weight(n)), None)
        price = next((row for name, row in self._rows.items() if lexicon.is_price(name)), None)
        are_tastes = [lexicon.is_of_a_model(e) and not lexicon.is_weight(e) for e in grid.names]
        self._figures = Figures(grid.values[are_tastes], price)
        # A class with no numbers is a fault, and must not just vanish.
        self._kept = [
            k
            for k, label in enumerate(grid.sets)
            if not lexicon.is_left_out(label)
            and (self.kind == "row" or words.is_class(label) or not self._figures.is_empty(k))
        ]
        self._statistics = {k for k in self._kept if self._has_a_statistics_name(k)}
        self.is_a_report = any(each.why == ERRORS for each in draft.aside) or any(
            words.says(grid.sets[k], words.ERRORS) for k in self._statistics
        )

    def place_of(self, name: str) -> int:
        """Return the set that `--estimates` names."""
        for key in (fold_case, bare):
            if len(alike := [k for k, e in enumerate(self._labels) if key(e) == key(name)]) == 1:
                return alike[0]
        found = f"there are {listed(self._labels)}"
        raise InputError(f"--estimates: no {self.kind} of numbers is named {name!r}; {found}")

    def choose(self) -> list[int]:
        """Return the sets that are the classes, or the one set that is the estimates."""
        named = [k for k in self._kept if self._is_estimate(k) and not self._grid.are_classes]
        others = sorted(set(self._kept).difference(named, self._statistics))
        if (parts := self._with_shares(others)) is not None:
            return parts
        if not named:
            return self._as_classes(self._with_the_misnamed(others))
        if len(named) > 1:
            return self._stop(sorted(named + others), "each could be the estimates")
        free, mean = [k for k in others if not self._is_derived(k)], named[0]
        if self.kind == "row" and free and bare(self._labels[mean]) == "value":
            self._doubt(named, "was read as a class, but may be the model")
            return self._as_classes(sorted(named + others))
        ends = {k for pair in self._figures.intervals_around(mean, others) for k in pair}
        alike = {k for k in free if k not in ends and self._figures.is_like(k, mean)}
        rivals = sorted(alike.union(filter(self._is_named_a_model, free)))
        if bare(self._labels[mean]) == "mean" and self._figures.is_between(mean, rivals):
            self._statistics.add(mean)
            if not self.are_plainly_classes(free):
                self._doubt(named, "was taken for a summary of the classes, but may be the model")
            return self._as_classes(free)
        spreads = [k for k in others if words.says(self._labels[k], "tau|omega")]
        for label in (self._labels[k] for k in spreads):
            self._draft.doubt(
                f"{label!r} was ignored; if tastes vary so, give --rename '{label}=sd'."
            )
        rivals = free if self._labels[mean] == "B" else rivals
        self._doubt(rivals, "was ignored beside the estimates, but may be a model or a class")
        return named

    def are_plainly_classes(self, chosen: list[int]) -> bool:
        """Return whether their shares, the layout, their names or their number show it."""
        if self._have_shares(chosen) or self._grid.are_classes is not None:
            return self._have_shares(chosen) or bool(self._grid.are_classes)
        labels = [self._labels[k] for k in chosen]
        are_named = all(map(words.is_class, labels)) and not any(map(words.is_model, labels))
        return are_named or len(chosen) > MOST_COMPARED

    def spread(self, chosen: list[int]) -> int | None:
        """Return the set with the spread of tastes about the chosen set, if there is one."""
        said = {k: self._lexicon.said(self._labels[k]) for k in sorted({*self._kept} - {*chosen})}
        others = (e for e in said.values() if bare(e) in ("var", "variance") or len(chosen) == 1)
        for each in others:
            if re.fullmatch(words.NOT_QUITE_A_DEVIATION, each) or bare(each) in ("var", "variance"):
                mend = "give the standard deviation of tastes as 'sd'"
                self._draft.stop(f"the {self.kind} {each!r} could be errors or tastes; {mend}")
        if not (found := [k for k in said if words.is_deviation(said[k])]):
            return None
        # A deviation after another model's column is that model's.
        rivals = [k for k in said if self._is_named_a_model(k) or words.may_be_model(said[k])]
        rivals = [k for k in rivals if not words.says(said[k], "start|true|robust")]
        before = min((k for k in rivals if k > chosen[0]), default=len(self._labels))
        own = [k for k in found if len(chosen) == 1 and (not rivals or chosen[0] < k < before)]
        label = self._labels[(own or found)[0]]
        if own and (self._lexicon.renamed(label) or not self._is_uncertainty(own[0], chosen[0])):
            return own[0]
        mend = f"give --rename '{label}=sd'" if own else "give each class's sd in a model file"
        remark = f"{label!r} was not taken for the spread of tastes; if tastes vary so, {mend}."
        is_plausible = (own or len(found) == len(chosen)) and not self._is_of_a_sampler
        (self._draft.doubts if is_plausible else self._draft.notes).append(remark)
        return None

    def why_not(self, k: int) -> str:
        """Return why a set that was not chosen is set aside."""
        if self._lexicon.is_left_out(self._labels[k]):
            return LEFT_OUT
        is_statistic = k in self._statistics or self._figures.is_empty(k) or self._is_derived(k)
        return STATISTIC if is_statistic else OTHER

    def _is_estimate(self, k: int) -> bool:
        """Return whether a set is named as the estimates. Beside other letters, B is a class."""
        letters = {each.casefold() for each in self._labels[:MOST_COMPARED] if len(each) == 1}
        is_b = self._labels[k] in ("b", "B") and letters <= {"b", "t", "z", "p"}
        return is_b or words.is_estimate(self._labels[k])

    def _has_a_statistics_name(self, k: int) -> bool:
        """Return whether a set is named as a statistic.

        If all sets are named like P1 and P2, or all by single letters, they are classes.
        """
        label, few = self._lexicon.said(self._labels[k]), self._labels[:MOST_COMPARED]
        if label in ("t", "z", "p", "ll", "ul"):
            return any(len(each) > 1 or self._is_estimate(e) for e, each in enumerate(few))
        if self.kind == "row" and len(self._labels) > len(few) and re.search(r"\d", bare(label)):
            return False
        is_numbered = re.fullmatch(r"[^\W\d_][ _-]?\d+", label)
        return words.is_statistic(label) and not (is_numbered and all(map(words.is_statistic, few)))

    def _is_named_a_model(self, k: int) -> bool:
        label = self._labels[k]
        if words.says(label, "wtp") or (k in self._statistics and not words.says(label, "mean")):
            return False
        return words.is_class(label) or words.is_model(label) or self._is_estimate(k)

    def _have_shares(self, chosen: list[int]) -> bool:
        return self.weights is not None and words.is_whole(self.weights[chosen])

    def _with_shares(self, others: list[int]) -> list[int] | None:
        """Return the sets whose sizes add up to the whole, whatever the sets are called.

        None means that there are no such sets, or that `others`, which their names pick, are these.
        """
        if self.weights is None or self._have_shares(others):
            return None
        sized = [k for k in self._kept if self.weights[k] > 0]
        total = self.weights[sized].max(initial=0)
        parts = [k for k in sized if self.weights[k] < 0.99 * total]
        if len(parts) > 1 and np.isclose(self.weights[parts].sum(), total, rtol=0.011):
            whole = sorted({*sized} - {*parts})[:MOST_COMPARED]
            if all(self._is_the_whole(k, parts) for k in whole):
                self._statistics.update(whole)
                return parts
        return sized if len(sized) > 1 and self._have_shares(sized) else None

    def _is_the_whole(self, k: int, parts: list[int]) -> bool:
        """Return whether more than its size shows that a set is all the `parts` together."""
        is_named = k in self._statistics or self._is_pooled(k) or words.is_estimate(self._labels[k])
        return is_named or self._figures.is_a_summary(k, parts)

    def _is_pooled(self, k: int) -> bool:
        return bool(re.fullmatch(words.POOLED, bare(self._labels[k])))

    def _with_the_misnamed(self, others: list[int]) -> list[int]:
        """Return `others` and the sets that only sound like statistics, such as Average users."""
        figures, misnamed = self._figures, []
        for k in sorted(self._statistics)[:MOST_COMPARED]:
            label = bare(self._labels[k])
            is_plain = re.fullmatch(words.SUMMARIES, label) or (len(others) < 5 and label != "max")
            if words.says(label, f"{words.SUMMARIES}|min|max"):
                is_one = (is_plain and figures.is_between(k, others)) or figures.is_a_summary(
                    k, others
                )
                if is_one and others and words.says(label, words.PEOPLE):
                    self._doubt([k], "was ignored as a summary of the others, but may be a class")
                misnamed += [k] * (not is_one and (not others or figures.is_like(k, others[0])))
            elif words.says(label, "se|sd|err|error") and not self._is_derived(k):
                misnamed += [k] * figures.has_a_negative(k)
        if misnamed and others and not self._grid.are_classes:
            self._doubt(
                misnamed, "was ignored, as its name is like a statistic's, but may be a class"
            )
            return others
        if not others and len(misnamed) != 1 and not self._grid.are_classes:
            misnamed = [k for k in misnamed if words.says(self._labels[k], "mean|average|avg")]
        self._statistics.difference_update(misnamed)
        every = range(len(self._labels))
        return sorted(others + misnamed) or self._stop(every, "none seems to be the estimates")

    def _as_classes(self, chosen: list[int]) -> list[int]:
        """Return the `chosen` without a pooled fit, after any doubt or stop about them."""
        if self._have_shares(chosen) or len(chosen) == 1:
            return chosen
        if len(chosen) > 2 and len(pooled := [*filter(self._is_pooled, chosen)]) == 1:
            self._doubt(
                pooled, "was ignored as the fit of all classes together, but may be a class"
            )
            chosen = [k for k in chosen if k not in pooled]
        labels, figures = [self._labels[k] for k in chosen], self._figures
        ends = (k for k in (chosen[0], chosen[-1]) if not re.search(r"\d", self._labels[k]))
        odd = {k for k in ends if figures.is_a_summary(k, [e for e in chosen if e != k])}
        if not self.are_plainly_classes(chosen):
            # Model buyers may be a model of the buyers, or the class of those who buy models.
            models = [*filter(words.is_model, labels)]
            is_sure = not all(words.says(each, words.PEOPLE) for each in models)
            if is_sure or self._are_reported_as_models(chosen):
                return self._stop(chosen, "each seems to be a model of its own")
            if any(map(is_unheaded, labels)):
                return self._stop(chosen, "a heading is missing")
            derived = [*filter(self._is_derived, chosen)]
            if any(
                figures.is_error_of(k, chosen[0], chosen[1:]) for k in derived if k != chosen[0]
            ):
                return self._stop(chosen, "some are statistics of the first")
            if not all(map(str.isdigit, labels)):
                odd.update(derived)
                may_be_models = models or all(map(words.may_be_model, labels))
                if may_be_models or all(map(self._lexicon.terms, labels)):
                    self._doubt(chosen, "were read as classes, but may be models or alternatives")
        self._doubt(odd, "was read as a class, but may be a statistic or a summary of the others")
        return chosen

    def _are_reported_as_models(self, chosen: list[int]) -> bool:
        """Return whether the layout says so, or each has a likelihood or the one sample's size."""
        if self._grid.are_classes is False:
            return True
        fits = words.OF_MODELS if self.kind == "row" else words.FITS
        if any(
            np.isfinite(row[chosen]).all() for n, row in self._rows.items() if words.says(n, fits)
        ):
            return True
        return self.is_a_report and self.weights is not None and np.ptp(self.weights[chosen]) == 0

    def _is_derived(self, k: int) -> bool:
        return len(self._kept) <= MOST_COMPARED and self._figures.is_derived(
            k, [e for e in self._kept if e != k]
        )

    @property
    def _is_of_a_sampler(self) -> bool:
        """Whether a set has a sampler's name. Beside se_sd, se_mean is only an error."""
        labels = {*map(bare, self._labels[:MOST_COMPARED])}
        return bool(labels.intersection(words.OF_A_SAMPLER)) and "se_sd" not in labels

    def _is_uncertainty(self, k: int, mean: int) -> bool:
        """Return whether a sampler's figures, a test or an interval rest on the deviation `k`."""
        labels = self._labels[:MOST_COMPARED]
        if self._is_of_a_sampler or any(
            words.says(self._labels[e], "post|posterior") for e in (k, mean)
        ):
            return True
        if any(bare(each) in ("min", "max") for each in labels):  # a range is of the customers
            return False
        others = [each for each in self._kept if each not in (mean, k)][:MOST_COMPARED]
        labels += [each.name for each in self._draft.aside if each.what == "column"]
        has_errors = any(words.says(each, words.ERRORS) for each in labels)
        is_unread = not has_errors and not self._figures.intervals_around(mean, others)
        is_named = is_unread and any(map(words.is_of_an_interval, labels))
        return is_named or self._figures.is_error_of(k, mean, others)

    def _doubt(self, sets: Collection[int], remark: str) -> None:
        if sets:
            self._draft.doubt(f"{listed(self._labels[k] for k in sorted(sets))} {remark}; {PICK}.")

    def _stop(self, sets: Collection[int], cause: str) -> list[int]:
        """Record a stop, and return the `sets`, so that the draft has a column for each."""
        names = listed((self._labels[k] for k in sets), 8)
        self._draft.stop(f"the {self.kind}s {names} are unclear, as {cause}; {PICK}")
        return list(sets)
