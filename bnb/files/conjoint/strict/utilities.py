"""What each coefficient of a model multiplies, for each product and rival."""

from typing import Any

import numpy as np
from scipy import special

from bnb.files.conjoint.strict.market import Factor, Market
from bnb.files.conjoint.strict.model import (
    CONSTANT,
    EFFECTS,
    IGNORE,
    INTERPOLATED,
    NONE,
    WEIGHT,
    WEIGHTS,
    Model,
    Row,
)
from bnb.files.reading.headings import listed
from bnb.model import formula
from bnb.model.names import fold_case
from bnb.model.random_tastes import Formula, RandomTastes
from bnb.support.errors import InputError, suggestion


def tastes_of(model: Model, market: Market, none_utility: float, seed: int) -> RandomTastes:
    """Return the model as arrays, from which utilities are computed and coefficients drawn."""
    rows = [row for row in model.rows if row.term not in (*WEIGHTS, IGNORE)]
    matched = {id(row): row for row in model.matched_rows()}
    if not rows:
        raise InputError(f"{model.source}: there is no coefficient besides the classes' sizes")
    if matched and not model.leaves(formula.MATCHED):
        lost = listed((row.name for row in matched.values() if row.name), 6)
        raise InputError(f"--utility: it leaves out {lost}; add matched, which is their sum")
    coding, count = _Coding(model, market), len(market.tables[0].table.rows)
    # One line for each product, for each rival, and last for buying nothing.
    design = np.zeros((sum(len(each.table.rows) for each in market.tables) + 1, len(rows)))
    for k, row in enumerate(rows):
        if id(row) in matched and row.term == NONE:
            design[-1, k] = 1.0
        elif id(row) in matched and (row.factors or row.term == CONSTANT):
            design[:-1, k] = np.prod([*map(coding.values, row.factors)], axis=0)
    leaves = model.leaves(formula.COEFFICIENT, formula.COLUMN, formula.LEVEL)
    meanings = {leaf: _meaning(leaf, rows, market) for leaf in leaves}
    return RandomTastes(
        np.transpose([row.values for row in rows]),
        np.transpose([row.deviations for row in rows]),
        np.array([row.log_sign for row in rows]),
        class_weights(model),
        design[:count],
        np.roll(design[count:], 1, axis=0),
        none_utility,
        seed,
        None if model.utility is None else Formula(formula.parse(model.utility), meanings),
    )


def class_weights(model: Model) -> np.ndarray:
    """Return each class's share of the customers."""
    for row in (row for row in model.rows if row.term in WEIGHTS):
        return row.values / row.values.sum() if row.term == WEIGHT else special.softmax(row.values)
    return np.full(len(model.classes), 1 / len(model.classes))


def _meaning(leaf: formula.Expression, rows: list[Row], market: Market) -> Any:
    """Return the position of the coefficient that a formula's leaf names, or a factor's values."""
    kind, name, *level = leaf
    if kind == formula.COEFFICIENT:
        names = [fold_case(row.formula_name) for row in rows]
        if fold_case(name) not in names:
            raise InputError(f"--utility: there is no term {name!r:.60}; there are {listed(names)}")
        return names.index(fold_case(name))
    if (heading := market.column(name)) is None:
        hint = suggestion(name, market.headings) or f"; a coefficient is b.{name:.40}"
        raise InputError(f"--utility: the products have no column {name!r:.60}{hint}")
    if not market.has(factor := market.factor(heading, *level) if level else Factor(heading)):
        there = f"there are {listed(market.levels(heading))}"
        raise InputError(f"--utility: no product has the {heading} {level[0]!r:.60}; {there}")
    return market.values(factor)


class _Coding:
    """The values of factors, after the model's centring, effects coding and interpolation."""

    def __init__(self, model: Model, market: Market) -> None:
        self._market, self._left_out = market, model.coded(EFFECTS)
        self._centres = {
            f: row.centre for row in model.rows if row.centre for f in row.centred(market)
        }
        self._tested = {
            heading: sorted(map(float, model.level_rows(heading)))
            for heading in model.coded(INTERPOLATED)
        }

    def values(self, factor: Factor) -> np.ndarray:
        """Return the factor's value for each product and rival."""
        left_out = self._left_out.get(factor.heading)
        if factor.level is not None:
            return self._indicator(factor) - (self._indicator(left_out) if left_out else 0.0)
        if left_out and self._market.is_flag(factor.heading):
            return 2 * self._market.values(factor) - 1 - self._centres.get(factor, 0.0)
        return self._market.values(factor, self._centres.get(factor, 0.0))

    def _indicator(self, factor: Factor) -> np.ndarray:
        """Return 1 at the level. Between tested levels, it falls linearly to 0 at the next one."""
        tested = self._tested.get(factor.heading, [])
        is_own = [f"{each:.15g}" == factor.level for each in tested]
        if not any(is_own):
            return self._market.values(factor)
        return np.asarray(np.interp(self._market.values(Factor(factor.heading)), tested, is_own))
