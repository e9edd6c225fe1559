"""From an estimation tool's output to a draft of the model, step by step."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import Draft
from bnb.files.conjoint.guessing.layout.estimates import take_estimates
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS
from bnb.files.conjoint.guessing.layout.orientation import grid_of
from bnb.files.conjoint.guessing.layout.parameters import join_parameters
from bnb.files.conjoint.guessing.leftovers import settle_leftovers
from bnb.files.conjoint.guessing.levels import settle_levels
from bnb.files.conjoint.guessing.lexicon import MEND, Lexicon
from bnb.files.conjoint.guessing.meanings import give_terms
from bnb.files.conjoint.guessing.plausibility import question
from bnb.files.conjoint.guessing.spellings import BOOKKEEPING
from bnb.files.conjoint.strict.checks import faults_of
from bnb.files.conjoint.strict.market import Factor, Market
from bnb.files.conjoint.strict.model import IGNORE, IN_FORMULA, NONE, UNSETTLED, WEIGHTS, Row, Term
from bnb.files.reading.headings import CLASS_WORDS, bare, listed
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.reader import notes_of
from bnb.files.reading.sources import Opened, Wanted, open_table, unused_sheets
from bnb.model import formula
from bnb.model.names import fold_case
from bnb.support.errors import InputError


def draft_of(coefficients: Any, market: Market, flags: Mapping[str, Any]) -> Draft:
    """Return the draft, in which every stop has a row whose term is `?`.

    `flags` holds keyword arguments of `from_coefficients`. Only a missing file or a wrong flag is
    raised as an error. If the file's layout is not found, the draft is a template.
    """
    draft = Draft(str(coefficients), utility=flags.get("utility"))
    rename = {str(name): term for name, term in dict(flags.get("rename") or {}).items()}
    if not all(isinstance(each, str | None) for each in rename.values()):
        raise InputError("rename: expected a term as text, or None, for each name")
    lexicon = Lexicon(market, rename, [leaf[1] for leaf in draft.leaves(formula.COEFFICIENT)])
    if coefficients is None:
        return _template(draft, market, "no coefficients were given; fill in the values")
    wanted = Wanted("coefficients", (*words.ESTIMATES, *words.IDS), lexicon.is_of_a_model)
    try:
        opened = open_table(coefficients, wanted, market.encoding, flags.get("coefficients_sheet"))
        draft.source, numbers = opened.table.source, Numbers(opened.table, market.decimal)
        grid = grid_of(numbers, lexicon, draft)
    except InputError as error:
        is_a_path = isinstance(coefficients, str | os.PathLike)
        if not (os.path.exists(coefficients) if is_a_path else hasattr(coefficients, "index")):
            raise
        return _template(draft, market, str(error))
    take_estimates(draft, grid, lexicon, _names(flags, "estimates"))
    join_parameters(draft, lexicon)
    names = [*grid.names, *(row.name for row in draft.rows)]
    every = [*names, *grid.sets, *(each.name for each in draft.aside)]
    known = set(map(fold_case, every if rename else ()))
    for name in (name for name in rename if fold_case(name) not in known):
        raise InputError(
            f"--rename: there is no coefficient {name!r}; there are {listed(dict.fromkeys(names))}"
        )

    give_terms(
        draft, lexicon, {1: _names(flags, "lognormal"), -1: _names(flags, "negative_lognormal")}
    )
    for row in draft.rows:
        if row.name in draft.faults and row.term not in ("", IGNORE):
            draft.stop(draft.faults[row.name], row)
    settle_levels(draft, lexicon, _names(flags, "effects_coded"))
    if not (draft.used_columns(market) or draft.leaves(formula.COEFFICIENT)):
        draft.stop(
            f"no attribute fits {listed(row.name for row in draft.rows)}; {MEND}", *draft.leftovers
        )
    settle_leftovers(draft, lexicon)
    for k, _, cause in faults_of(draft, market) if not draft.stops else ():
        row = draft.rows[k]
        draft.stop(draft.faults.get(row.name) or f"{row.name!r}: {cause}", row)
    question(draft, lexicon, len(market.tables) > 1 or bool(flags.get("none_utility")))
    draft.unused_sheets = unused_sheets([*market.opened, opened])
    if flags.get("coefficients_sheet") is None:
        _question_the_sheets(draft, opened)
    draft.notes += notes_of([numbers], ())
    return _finished(draft, market)


def _names(flags: Mapping[str, Any], key: str) -> list[str]:
    given = () if flags.get(key) is None else flags[key]
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(each, str | int) for each in names):
        raise InputError(f"{key}: expected a name or a list of names")
    return [str(each) for each in names]


def _question_the_sheets(draft: Draft, opened: Opened) -> None:
    if not (book := opened.workbook):
        return
    if book.passed_over:
        draft.doubt(
            f"{draft.source} was read, but {listed(book.passed_over)} fits too; "
            "--coefficients-sheet picks one."
        )
    elif len(draft.classes) > 1 and not any(row.term in WEIGHTS for row in draft.rows):
        for sheet in book.class_sheets(("class", *CLASS_WORDS), draft.classes)[:1]:
            draft.doubt(
                f"The classes were taken as equal, but the sheet {sheet!r} may hold their sizes; "
                "if so, put those beside the coefficients."
            )
    if draft.unused_sheets:
        draft.notes.append(f"These sheets were not read: {listed(draft.unused_sheets)}.")


def _template(draft: Draft, market: Market, cause: str) -> Draft:
    """Return the draft with the products' terms and no values."""
    terms: list[Term] = [NONE]
    for heading in (
        h for h in market.headings if h != market.product_column and bare(h) not in BOOKKEEPING
    ):
        is_linear = market.is_numeric(heading) or market.is_flag(heading)
        levels = [None] if is_linear else market.applicable_levels(heading)
        terms += [(Factor(heading, level),) for level in levels]
    draft.rows = [Row(term, np.full(1, np.nan), np.zeros(1)) for term in terms]
    draft.stops, draft.doubts, draft.aside = {cause: ()}, [], []
    return draft


def _finished(draft: Draft, market: Market) -> Draft:
    """Mark each stop with `?`, and describe what was set aside."""
    for cause, rows in draft.stops.items():
        if not rows:
            gaps = np.full(len(draft.classes), np.nan)
            draft.rows.append(
                Row(UNSETTLED, gaps, np.zeros_like(gaps), remark=f"{cause}. Then delete this row")
            )
        for row in rows:
            if row.term != UNSETTLED:
                row.term, row.remark = UNSETTLED, cause if len(rows) == 1 else ""

    def rank(row: Row) -> int:
        """Return the row's place. The order of the random rows decides what a seed draws."""
        is_absent = not all(map(market.has, row.factors))
        return bool(row.deviations.any()) * (is_absent + 2 * str(row.term).startswith(IN_FORMULA))

    draft.rows.sort(key=rank)
    draft.set_aside = {what + f" {name!r:.60}" * bool(name): why for what, name, why in draft.aside}
    draft.unused_columns = [each.name for each in draft.aside if each.what == "column"]
    if draft.layout == BY_CLASS:
        draft.unused_columns += [row.name for row in draft.rows if row.term == IGNORE]
    return draft
