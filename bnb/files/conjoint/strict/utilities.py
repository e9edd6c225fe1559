"""From estimates and their meanings to utilities, which must fall with price."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.layout.estimates import Estimates
from bnb.files.conjoint.guessing.layout.grid import TITLE
from bnb.files.conjoint.guessing.lexicon import (
    CLASS_CONSTANT,
    CONSTANT,
    NONE,
    WEIGHT,
    WEIGHTS,
    Term,
)
from bnb.files.conjoint.guessing.meanings import Meanings
from bnb.files.conjoint.strict.market import Attributes, Target
from bnb.model.formula import Expression
from bnb.model.random_tastes import Formula, RandomTastes
from bnb.support.errors import InputError

FEW = 0.1  # of the customers can like a higher price by chance
_IN_MONEY = "--utility 'b.SCALE * (matched - price)'"


@dataclass(frozen=True)
class Utilities:
    estimates: Estimates
    meanings: Meanings
    attributes: Attributes
    expression: Expression | None

    def tastes(self, none_utility: float, seed: int, price: float | None = None) -> RandomTastes:
        """With every product at the `price`, if one is given."""
        estimates, meanings, (n, rows) = self.estimates, self.meanings, self.attributes.sizes
        named = [each for each in meanings.in_formula.values() if isinstance(each, str)]
        terms = {name: term for name, term in meanings.terms.items() if term not in WEIGHTS}
        names, zeros = list(dict.fromkeys([*terms, *named])), np.zeros(len(estimates.classes))
        design = np.zeros((rows + 1, len(names)))  # the last row is for buying nothing
        for k, name in enumerate(names):
            if name not in named:
                design[:, k] = np.append(self._values(terms[name], price), terms[name] == NONE)
        leaves = {
            leaf: names.index(each) if isinstance(each, str) else self._plain(each, price)
            for leaf, each in meanings.in_formula.items()
        }
        shape = len(names), len(zeros)
        return RandomTastes(
            np.reshape([estimates.means[name] for name in names], shape).T,
            np.reshape([abs(estimates.deviations.get(name, zeros)) for name in names], shape).T,
            np.array([meanings.log_signs.get(name, 0) for name in names]),
            self._weights(),
            design[:n],
            np.roll(design[n:], 1, axis=0),
            none_utility,
            seed,
            Formula(self.expression, leaves) if self.expression else None,
        )

    def checked(self) -> list[str]:
        """Stops at what no logit model's utilities look like, and returns lesser doubts."""
        source, notes = self.estimates.source, []
        titles = [each.name for each in self.estimates.aside if each.why == TITLE]
        if self.attributes.price not in self.meanings.unused_columns:
            titles = [each for each in titles if words.says(each, "(?:wtp|pay) space")]
        is_money = words.says(" ".join([self.estimates.classes[0], *titles]), "wtp|willingness")
        if is_money and not self.expression:
            raise InputError(f"{source}: willingness to pay is no utility; give {_IN_MONEY}")
        rising = self._share_that_likes_higher_prices()
        if rising > 0.5 and not self.expression:
            raise InputError(
                f"{source}: utility rises with price for {rising:.0%} of the customers; for "
                f"willingness to pay give {_IN_MONEY}, for a logarithm --negative-lognormal, "
                "and if it is right --utility matched"
            )
        if rising > FEW:
            notes.append(f"Utility rises with price for {rising:.0%} of the customers.")
        for name in (name for name, term in self.meanings.terms.items() if term == WEIGHT):
            if abs((total := self.estimates.means[name].sum()) - 1) > 1e-3:
                notes.append(f"The class weights add up to {total:g}, and were scaled to 1.")
        return notes

    def _share_that_likes_higher_prices(self) -> float:
        """Of random coefficients, the median counts."""
        heading = self.attributes.price
        if heading is None or heading in self.meanings.unused_columns:
            return 0.0
        with suppress(InputError):  # a formula need not hold at other prices than the products'
            prices = self.meanings.levels.prices or self.attributes.values(Target(heading))
            low, high, means = min(prices), max(prices), []
            for price in (low, high if high > low else low + 0.01 * (abs(low) or 1)):
                tastes = self.tastes(0.0, 0, price)
                median = replace(tastes, deviation=0 * tastes.deviation).coefficients(1)
                means.append(tastes.utilities(median, slice(None))[0].mean(axis=1))
            return float(tastes.class_weight @ (means[1] > means[0]))
        return 0.0

    def _weights(self) -> np.ndarray:
        given = {term: name for name, term in self.meanings.terms.items() if term in WEIGHTS}
        if WEIGHT in given:
            weight = self.estimates.means[given[WEIGHT]]
            if weight.min() < 0 or weight.sum() <= 0:
                raise InputError(f"{given[WEIGHT]!r}: class weights cannot be negative, nor all 0")
            return np.asarray(weight / weight.sum())
        equal = np.zeros(len(self.estimates.classes))
        return np.asarray(
            special.softmax(self.estimates.means.get(given.get(CLASS_CONSTANT, ""), equal))
        )

    def _values(self, term: Term | str, price: float | None) -> np.ndarray:
        """What a coefficient multiplies, for each product and then each rival."""
        if isinstance(term, str):
            return np.full(self.attributes.sizes[1], float(term == CONSTANT))
        return np.prod([self._coded(each, price) for each in term], axis=0)

    def _coded(self, target: Target, price: float | None) -> np.ndarray:
        effects, values = self.meanings.levels.effects, self._interpolated(target, price)
        if target.heading in effects and target.level is None:
            return 2 * values - 1
        if (rest := effects.get(target.heading)) is not None:
            return values - self._interpolated(Target(target.heading, rest), price)
        return values

    def _interpolated(self, target: Target, price: float | None) -> np.ndarray:
        tested = self.meanings.levels.prices
        if target.heading != self.attributes.price or target.level is None or not tested:
            return self._plain(target, price)
        if not (is_own := np.equal(tested, float(target.level))).any():
            return self._plain(target, price)
        return np.asarray(np.interp(self._plain(Target(target.heading), price), tested, is_own))

    def _plain(self, target: Target, price: float | None) -> np.ndarray:
        values = self.attributes.values(target)
        is_set = price is not None and target == (self.attributes.price, None)
        return np.full(len(values), price) if is_set else values
