"""`from_coefficients`: products with attributes, times a fitted model's coefficients."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.layout.estimates import Estimates, estimates_of
from bnb.files.conjoint.guessing.layout.orientation import grid_of
from bnb.files.conjoint.guessing.layout.parameters import gathered
from bnb.files.conjoint.guessing.lexicon import WEIGHTS, Lexicon
from bnb.files.conjoint.guessing.meanings import Given, meanings_of
from bnb.files.conjoint.strict import account
from bnb.files.conjoint.strict.market import Attributes
from bnb.files.conjoint.strict.utilities import Utilities
from bnb.files.reading import products as product_tables
from bnb.files.reading.headings import CLASS_WORDS, REVENUES, listed, roles_by_heading
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.reader import keys_for, notes_of, refuse_unknown_headings
from bnb.files.reading.sources import Opened, Wanted, decimal_mark, open_table, unused_sheets
from bnb.files.reading.table import Table, is_unheaded
from bnb.files.reading.totals import drop_total_row
from bnb.files.reading.utilities import exponentiate, scale_notes
from bnb.model import checks, formula
from bnb.model.instance import Instance
from bnb.model.names import fold, fold_case
from bnb.model.random_tastes import RandomTastes
from bnb.support.disk import PathLike
from bnb.support.errors import InputError, plain_number

if TYPE_CHECKING:
    from pandas import DataFrame

USUAL_DRAWS = 256


def from_coefficients(
    products: "PathLike | DataFrame",
    coefficients: "PathLike | DataFrame",
    rivals: "PathLike | DataFrame | None" = None,
    draws: int | None = None,
    seed: int = 0,
    *,
    rename: Mapping[str, str | None] | None = None,
    lognormal: Sequence[str] = (),
    negative_lognormal: Sequence[str] = (),
    none_utility: float = 0.0,
    headings: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    utility: str | None = None,
    estimates: str | Sequence[str] | None = None,
    effects_coded: Sequence[str] = (),
    coefficients_sheet: str | None = None,
) -> Instance:
    """The instance in which a product's utility is its attributes times a class's coefficients.

    Its `fitted_model` shows what each row and column was taken for.

    Args:
        products: a table with the columns product, price or revenue, and attributes.
        coefficients: a table with a row for each class or respondent, or for each parameter.
        rivals: a table of products that are always on the market, with the same attributes.
        draws, seed: for coefficients with standard deviations; 256 draws if left out.
        rename: from a coefficient's name to "column", "column:level", a product of these, "none",
            "class_weight", "class_constant" or "constant"; or to None, which leaves it out.
        lognormal, negative_lognormal: coefficients that are exp(normal), or its negative.
        none_utility: is added to the utility of buying nothing. -inf leaves only the rivals.
        headings, sheet, decimal, encoding: as in `read_instance`.
        utility: a formula, such as "matched + b.price * (price - 150)".
        estimates: the column or row that is the model, or several that are its classes.
        effects_coded: attributes whose level without a coefficient is minus the others' sum.
        coefficients_sheet: where several of a workbook's could be meant.
    """
    draws = None if draws is None else plain_number("draws", draws, whole=True, least=1)
    seed = plain_number("seed", seed, whole=True)
    if (
        not isinstance(none_utility, int | float)
        or not none_utility < np.inf
        or (none_utility == -np.inf and rivals is None)
    ):
        raise InputError("none_utility: expected a number, or -inf together with rivals")
    expression = None if utility is None else formula.parse(utility)
    mark, roles, rename = decimal_mark(decimal), roles_by_heading(headings), dict(rename or {})
    keys = keys_for("product", roles)
    opened = [open_table(products, Wanted("products", keys), encoding, sheet)]
    opened += [] if rivals is None else [open_table(rivals, Wanted("rivals", keys), encoding)]
    market = _market([each.table.with_roles(roles) for each in opened], roles, mark)
    leaves = formula.leaves(expression) if expression else ()
    named = [leaf[1] for leaf in leaves if leaf[0] == formula.COEFFICIENT]
    lexicon = Lexicon(attributes := Attributes(market), rename, named)

    wanted = Wanted("coefficients", (*words.ESTIMATES, *words.IDS), lexicon.is_of_a_model)
    opened.append(open_table(coefficients, wanted, encoding, coefficients_sheet))
    grid = grid_of(fitted := Numbers(opened[-1].table, mark), lexicon)
    found = gathered(estimates_of(grid, lexicon, _names("estimates", estimates)), lexicon)
    others = [*grid.sets, *(each.name for each in grid.aside)]
    _refuse_unknown(rename, [*grid.names, *found.means], others)

    signs = {1: _names("lognormal", lognormal)}
    signs[-1] = _names("negative_lognormal", negative_lognormal)
    given = Given(expression, signs, _names("effects_coded", effects_coded))
    meanings = meanings_of(found, lexicon, given)
    if coefficients_sheet is None and not set(WEIGHTS) & set(meanings.terms.values()):
        _refuse_a_sheet_of_classes(opened[-1], found)

    utilities = Utilities(found, meanings, attributes, expression)
    tastes = utilities.tastes(none_utility, seed)
    notes = [*meanings.notes, *found.notes, *utilities.checked()]
    if draws and not tastes.is_random:
        notes.append("No coefficient has a standard deviation, so nothing was drawn.")
    count = (draws or USUAL_DRAWS) if tastes.is_random else 1
    instance = _instance(market, found.classes, tastes, count)
    sheets = unused_sheets(opened)
    if sheets and opened[-1].workbook and coefficients_sheet is None:
        notes.append(f"These sheets were not read: {listed(sheets)}.")
    instance.notes = notes_of([*market, fitted], [*notes, *instance.notes])
    instance.how_read = account.how_read(instance, market[0].table, found, meanings, sheets)
    instance.fitted_model = account.fitted_model(instance, found, meanings, tastes, utility, sheets)
    return instance


def _names(key: str, given: Any) -> list[str]:
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if is_several else [] if given is None else [given]
    if not all(isinstance(each, str | int) for each in names):
        raise InputError(f"{key}: expected a name or a list of names")
    return [str(each) for each in names]


def _market(tables: list[Table], roles: Mapping[str, str], mark: str | None) -> list[Numbers]:
    """The products, and then any rivals."""
    own = Numbers(product_tables.with_product_and_revenue(tables[0]), mark)
    refuse_unknown_headings(roles, [own.table])
    drop_total_row(own, REVENUES)
    return [own, *(Numbers(_with_names(each), mark) for each in tables[1:])]


def _with_names(rivals: Table) -> Table:
    first = next(iter(rivals.columns))
    key = rivals.find("product", "rival", "competitor", "name") or (is_unheaded(first) and first)
    return rivals.with_roles({key: "product"}) if key else rivals


def _refuse_unknown(rename: Mapping[str, str | None], names: list[str], others: list[str]) -> None:
    known = set(map(fold_case, [*names, *others])) if rename else ()
    for name in (name for name in rename if fold_case(name) not in known):
        there = f"there are {listed(dict.fromkeys(names))}"
        raise InputError(f"--rename: there is no coefficient {name!r}; {there}")


def _refuse_a_sheet_of_classes(opened: Opened, found: Estimates) -> None:
    book = opened.workbook if len(found.classes) > 1 else None
    if sheets := book and book.class_sheets(("class", *CLASS_WORDS), found.classes):
        raise InputError(
            f"{found.source}: the sheet {sheets[0]!r} may hold figures of the classes; put them "
            "beside the coefficients, or give --coefficients-sheet to read that sheet alone"
        )


def _instance(
    market: list[Numbers], classes: list[str], tastes: RandomTastes, draws: int
) -> Instance:
    numbers, table = market[0], market[0].table
    key = str(table.find("product"))
    names = table.names(key)
    table.refuse_repeats(key, map(fold, names), "the product")
    if rows := product_tables.no_purchase_rows(
        numbers, None, [*filter(None, [table.find(*REVENUES)])]
    ):
        raise InputError(table.fault(rows[0], key, "buying nothing is no product; leave it out"))
    revenue = product_tables.revenue(numbers, table.find(*REVENUES))
    checks.check_size(len(classes) * draws, max(len(names), *tastes.outside.shape))
    own, outside = tastes.utilities(tastes.coefficients(draws), slice(None))
    if tastes.is_random:
        labels = [""] if len(classes) == 1 else [f"{name}, " for name in classes]
        classes = [f"{label}draw {k + 1}" for label in labels for k in range(draws)]
    level = special.logsumexp(outside, axis=1)
    preference, no_purchase = map(
        np.array, zip(*map(exponentiate, own, level, classes), strict=True)
    )
    shares = np.exp(outside[:, 1:] - level[:, np.newaxis]).T
    others = product_tables.other_columns(numbers, {key}, np.arange(len(names)))
    weight = np.repeat(tastes.class_weight / draws, draws)
    rivals = dict(zip(_rival_names(market[1:]), shares, strict=True))
    instance = Instance(
        preference, revenue, no_purchase, weight, (), names, classes, others, rivals=rivals
    )
    instance.random_tastes = tastes if tastes.is_random else None
    instance.notes = tuple(scale_notes(list(np.column_stack([own[:1000], level[:1000]])), False))
    return instance


def _rival_names(tables: list[Numbers]) -> list[str]:
    if not tables:
        return []
    table = tables[0].table
    if (key := table.find("product")) is None:
        return [f"rival {k + 1}" for k in range(len(table.rows))]
    table.refuse_repeats(key, map(fold, table.names(key)), "the rival")
    return table.names(key)
