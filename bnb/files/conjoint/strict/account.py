"""Telling the user what was read: the instance's `notes`, `how_read` and `fitted_model`."""

from collections.abc import Iterator

import numpy as np

from bnb.files.conjoint.strict import model as terms
from bnb.files.conjoint.strict.market import Factor, Market
from bnb.files.conjoint.strict.model import Model, Row
from bnb.files.reading.headings import REVENUES, listed
from bnb.files.reading.reader import notes_of, unused_lines
from bnb.model.fitted_model import Coefficient, FittedModel
from bnb.model.instance import Instance
from bnb.model.random_tastes import RandomTastes

MEANINGS = {
    terms.WEIGHT: "(the class's weight)",
    terms.CLASS_CONSTANT: "(the class's weight is in proportion to its exp)",
    terms.NONE: "(the utility of buying nothing)",
    terms.CONSTANT: "1, for every product and rival",
}


def give_account(
    instance: Instance, model: Model, market: Market, tastes: RandomTastes, notes: list[str]
) -> None:
    """Set the three descriptions on the instance. The `notes` come after the model's own."""
    instance.notes = notes_of(market.tables, [*model.notes, *_notes(model, market), *notes])
    instance.how_read = tuple(_how_read(instance, model, market, tastes))
    matched = set(map(id, model.matched_rows()))
    rows = tuple(
        _coefficient(r, id(r) in matched, tastes.class_weight) for r in model.rows if r.name
    )
    aside = model.set_aside | {
        f"sheet {e!r:.60}": "not the coefficients" for e in model.unused_sheets
    }
    size, utility = len(model.classes), model.utility or "matched"
    instance.fitted_model = FittedModel(
        instance.notes, model.layout, size, utility, rows, aside, model.doubts
    )


def _notes(model: Model, market: Market) -> Iterator[str]:
    """Yield what the model implies for the levels that have no row, and for the classes' sizes."""
    bases, used = [], model.used_columns(market)
    for heading in (each for each in market.headings if each in used):
        levels = model.level_rows(heading)
        lacking = [
            each for each in market.applicable_levels(heading) if levels and each not in levels
        ]
        added = (row for row in levels.values() if not row.name and row.coding != terms.EFFECTS)
        bases += [terms.text_of(row.term) for row in added]
        if heading in model.coded(terms.INTERPOLATED) and lacking:
            yield (
                f"The {heading}s {listed(lacking, 8)} were not tested. Their utilities are "
                f"interpolated linearly between {', '.join(sorted(levels, key=float))}."
            )
        elif all(row.term != (Factor(heading),) for row in model.rows):
            bases += [f"{heading}:{each}" for each in lacking]
            if len(lacking) > 1 and market.is_numeric(heading):
                yield f"{heading!r} is not interpolated, unless its rows have that coding."
    if bases:
        yield f"Levels with no coefficient count as 0: {listed(bases, 30)}."
    for factor in model.coded(terms.EFFECTS).values():
        yield f"'{factor}' is minus the sum of the other levels."
    if market.price not in used and not any(str(e).casefold().startswith("price") for e in used):
        yield f"No coefficient multiplies {market.price!r}, so it does not affect choices."
    for row in model.rows:
        if row.centre:
            yield f"In every term, the column of {row.name!r} is centred at {row.centre:g}."
        if row.term == terms.WEIGHT and abs(row.values.sum() - 1) > 1e-3:
            yield f"The class weights add up to {row.values.sum():g}, and were scaled to 1."


def _coefficient(row: Row, is_matched: bool, weight: np.ndarray) -> Coefficient:
    meaning = MEANINGS.get(str(row.term)) or terms.text_of(row.term, " × ")
    if not is_matched and row.term not in terms.WEIGHTS:
        meaning = f"nothing: {row.remark}" if row.term == terms.IGNORE else "(as the formula says)"
    if np.isnan(values := row.values).any() or row.coding == terms.EFFECTS:
        return Coefficient(row.name, meaning, None, None, None)
    low, high, deviation = float(values.min()), float(values.max()), float(weight @ row.deviations)
    mean = float(np.clip(values.mean() if row.term == terms.WEIGHT else weight @ values, low, high))
    spread = (
        (deviation, terms.DISTRIBUTIONS[row.log_sign])
        if row.log_sign or deviation
        else (None, None)
    )
    return Coefficient(row.name, meaning, low, mean, high, *spread)


def _how_read(instance: Instance, model: Model, market: Market, tastes: RandomTastes) -> list[str]:
    """Return a few lines for the summary."""
    own, names = market.tables[0].table, {row.term: repr(row.name) for row in model.rows}
    revenue, used = own.find(*REVENUES), model.used_columns(market)
    attributes = [each for each in market.headings if each in used - {market.product_column}]
    nothing = [*filter(None, [names.get(terms.NONE), tastes.none_utility])] or [0]
    unused = [
        heading
        for table in (each.table for each in market.tables)
        for heading in table.columns
        if heading != table.find("product") and market.column(heading) not in (*used, revenue)
    ]
    return [
        f"{own.source}: {len(instance.products):,} products, with the attributes "
        f"{listed(attributes, 30)}; revenue from {revenue!r}",
        f"{model.source}: {model.layout}; {len(instance.classes):,} classes"
        + f", drawn with seed {tastes.seed}" * tastes.is_random,
        f"class weights: {names.get(terms.WEIGHT) or names.get(terms.CLASS_CONSTANT, 'equal')}; "
        f"utility of buying nothing: {' + '.join(map(str, nothing))}"
        + f"; rivals: {len(instance.rivals)}"
        * bool(instance.rivals),
        *unused_lines([*dict.fromkeys([*unused, *model.unused_columns])], model.unused_sheets),
    ]
