"""What is wrong with the rows of a model, alone or beside each other."""

import re
from collections.abc import Iterator

from bnb.files.conjoint.strict.market import Factor, Market
from bnb.files.conjoint.strict.model import (
    EFFECTS,
    IGNORE,
    IN_FORMULA,
    INTERPOLATED,
    UNSETTLED,
    WEIGHT,
    WEIGHTS,
    Model,
    Row,
)
from bnb.files.reading.headings import listed
from bnb.files.reading.numbers import number_in
from bnb.model.names import fold_case
from bnb.support.errors import InputError

Fault = tuple[str, str]  # the kind of column that holds the bad cell, and the cause
# A number whose one mark may set off thousands or decimals, as in 1.500.
TWO_WAY_NUMBER = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")
FAR = 30  # a level that is off by this factor is nearer if its mark is read the other way


def faults_of(model: Model, market: Market) -> Iterator[tuple[int, str, str]]:
    """Yield each fault as the position of its row, the kind of its column, and the cause."""
    headings = {*model.coded(EFFECTS), *model.coded(INTERPOLATED)}
    coded = {Factor(each, level) for each in headings for level in model.level_rows(each)}
    matched = set(map(id, model.matched_rows()))
    first_rows, centres = dict[str, Row](), dict[Factor, float]()
    for k, row in enumerate(model.rows):
        if row.term in (IGNORE, UNSETTLED):
            continue
        faults = [*_of_the_term(row, market, coded), *_of_the_coding(row, model, market)]
        key = WEIGHT if row.term in WEIGHTS else fold_case(row.formula_name)
        if (first := first_rows.setdefault(key, row)) is not row:
            faults.append(("term", f"{row.name!r:.60} repeats the term {first.name!r:.60}"))
        if str(row.term).startswith(IN_FORMULA) and id(row) in matched:
            faults.append(("term", f"no formula uses {row.term!r:.60}"))
        if row.centre is not None:
            columns = row.centred(market)
            if len(columns) != 1 or id(row) not in matched:
                cause = "it needs a term with one column of numbers, and no formula that names it"
                faults.append(("centre", cause))
            elif (other := centres.setdefault(columns.pop(), row.centre)) != row.centre:
                faults.append(("centre", f"an earlier row centres this column at {other:g}"))
        yield from ((k, kind, cause) for kind, cause in faults)


def _of_the_term(row: Row, market: Market, coded: set[Factor]) -> Iterator[Fault]:
    """Yield what is wrong with a row's term. The `coded` levels need not be on offer."""
    if row.term in WEIGHTS and (row.log_sign or row.deviations.any()):
        yield "distribution" if row.log_sign else "sd", "the size of a class cannot be random"
    if row.term == WEIGHT and (row.values.min() < 0 or row.values.sum() <= 0):
        yield "value", "class weights cannot be negative, nor all 0"
    for factor in row.factors:
        if not market.has(factor) and factor not in coded:
            there = listed(market.levels(factor.heading), 8)
            yield "term", f"no product has the {factor.heading} {factor.level!r:.60}, only {there}"
        try:
            market.values(factor)
        except InputError as error:
            yield "term", f"it cannot be worked out from {error}"
        number = number_in(factor.level or "")
        if number and factor in coded and TWO_WAY_NUMBER.search(row.name):
            offered = (number_in(each) or 0 for each in market.levels(factor.heading))
            if not any(1 / FAR < each / number < FAR for each in offered):
                yield (
                    "term",
                    f"it would be {factor}, far from all products; drop any thousands mark",
                )


def _of_the_coding(row: Row, model: Model, market: Market) -> Iterator[Fault]:
    if not row.coding:
        return
    if row.coding not in (EFFECTS, INTERPOLATED) or [bool(f.level) for f in row.factors] != [True]:
        yield "coding", f"expected {EFFECTS} or {INTERPOLATED}, beside a term COLUMN:LEVEL"
        return
    heading = row.factors[0].heading
    levels = model.level_rows(heading)
    lacking = [each for each in market.applicable_levels(heading) if each not in levels]
    if row.coding == EFFECTS:
        if row.values.any() or row.deviations.any() or row.log_sign:
            yield "value", "leave it empty, as this level is minus the sum of the others"
        if sum(each.coding == EFFECTS for each in levels.values()) > 1:
            yield "coding", f"only one level of {heading!r} can be minus the sum of the others"
        if lacking and not market.is_flag(heading) and heading not in model.coded(INTERPOLATED):
            yield "coding", f"each other level needs a row, and {listed(lacking, 5)} has none"
        return
    tested = [number for each in levels if (number := number_in(each)) is not None]
    if len(tested) < len(levels) or not market.is_numeric(heading):
        yield "coding", f"the levels of {heading!r} must all be numbers"
    elif beyond := [e for e in lacking if not min(tested) <= (number_in(e) or 0) <= max(tested)]:
        cause = f"the {heading} {listed(beyond, 5)} is outside the tested levels"
        yield "coding", f"{cause}, {min(tested):g} to {max(tested):g}; add a row for it"
