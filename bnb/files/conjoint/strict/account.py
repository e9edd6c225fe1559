"""Telling the user what was read."""

from collections.abc import Sequence

import numpy as np

from bnb.files.conjoint.guessing.layout.estimates import Estimates
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS
from bnb.files.conjoint.guessing.lexicon import CLASS_CONSTANT, CONSTANT, NONE, WEIGHT
from bnb.files.conjoint.guessing.meanings import Meanings, text_of
from bnb.files.reading.headings import REVENUES, listed
from bnb.files.reading.reader import unused_lines
from bnb.files.reading.table import Table
from bnb.model.fitted_model import Coefficient, FittedModel
from bnb.model.instance import Instance
from bnb.model.random_tastes import RandomTastes

KINDS = {0: "normal", 1: "log-normal", -1: "negative log-normal"}
SPECIAL = {
    WEIGHT: "(the class's weight)",
    CLASS_CONSTANT: "(the class's weight is in proportion to its exp)",
    NONE: "(the utility of buying nothing)",
    CONSTANT: "1, for every product and rival",
}


def fitted_model(
    instance: Instance,
    estimates: Estimates,
    meanings: Meanings,
    tastes: RandomTastes,
    utility: str | None,
    sheets: Sequence[str],
) -> FittedModel:
    rows = tuple(_row(name, estimates, meanings, tastes.class_weight) for name in estimates.means)
    others = [*estimates.aside, *(("sheet", each, "not the coefficients") for each in sheets)]
    aside = {what + f" {name!r:.60}" * bool(name): why for what, name, why in others}
    sizes = estimates.layout, len(estimates.classes)
    return FittedModel(instance.notes, *sizes, utility or "matched", rows, aside)


def _row(name: str, estimates: Estimates, meanings: Meanings, weight: np.ndarray) -> Coefficient:
    values, term = estimates.means[name], meanings.terms.get(name, "")
    if name in meanings.in_formula.values():
        meaning = "(as the formula says)"
    else:
        meaning = meanings.unused.get(name) or SPECIAL.get(str(term)) or text_of(term)
    if np.isnan(values).any():
        return Coefficient(name, meaning, None, None, None)
    low, high = float(values.min()), float(values.max())
    mean = float(np.clip(values.mean() if term == WEIGHT else weight @ values, low, high))
    deviation = float(weight @ abs(estimates.deviations.get(name, 0 * values)))
    if not (sign := meanings.log_signs.get(name, 0)) and not deviation:
        return Coefficient(name, meaning, low, mean, high)
    return Coefficient(name, meaning, low, mean, high, deviation, KINDS[sign])


def how_read(
    instance: Instance, own: Table, estimates: Estimates, meanings: Meanings, sheets: Sequence[str]
) -> tuple[str, ...]:
    """A few lines for the summary."""
    named = {term: f"{name!r}" for name, term in meanings.terms.items()}
    used = [
        each for each in own.columns if each not in (*meanings.unused_columns, own.find("product"))
    ]
    revenue, drawn = own.find(*REVENUES), instance.random_tastes
    lines = [
        f"{own.source}: {len(instance.products):,} products, with the attributes "
        f"{listed(used, 30)}; revenue from {revenue!r}",
        f"{estimates.source}: {estimates.layout}; {len(instance.classes):,} classes"
        + (f", drawn with seed {drawn.seed}" if drawn else ""),
        f"class weights: {named.get(WEIGHT) or named.get(CLASS_CONSTANT, 'equal')}; "
        f"utility of buying nothing: {named.get(NONE, 0)}"
        + (f"; rivals: {len(instance.rivals)}" if instance.rivals else ""),
    ]
    unused = [each for each in meanings.unused_columns if each != revenue]
    unused += [each.name for each in estimates.aside if each.what == "column"]
    unused += meanings.unused if estimates.layout == BY_CLASS else ()
    return *lines, *unused_lines(unused, sheets)
