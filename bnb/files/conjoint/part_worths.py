"""`from_coefficients`: products with attributes, times a fitted model's coefficients."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bnb.files.conjoint.attributes import Attributes, Target
from bnb.files.conjoint.estimates import ESTIMATES, NAME_WORDS, Coefficients, read_coefficients
from bnb.files.conjoint.meanings import CONSTANT, NONE, WEIGHT, Matcher, Matches
from bnb.files.reading import products as product_tables
from bnb.files.reading.headings import REVENUES, listed, roles_by_heading
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.reader import keys_for, refuse_unknown_headings, unused_lines
from bnb.files.reading.sources import decimal_mark, open_table
from bnb.files.reading.table import Table, is_unheaded
from bnb.files.reading.totals import drop_total_row
from bnb.files.reading.utilities import exponentiate, scale_notes
from bnb.model import checks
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
) -> Instance:
    """The instance in which a product's utility is its attributes times a class's coefficients.

    Args:
        products: a table with the columns product, price or revenue, and attributes.
        coefficients: a table with a row for each class or respondent, or for each parameter.
        rivals: a table of products that are always on the market, with the same attributes.
        draws, seed: for coefficients with standard deviations; 256 draws if left out.
        rename: from a coefficient's name to "column", "column:level", "none", "class_weight" or
            "constant"; or to None, which leaves it out.
        lognormal, negative_lognormal: coefficients that are exp(normal), or its negative.
        none_utility: is added to the utility of buying nothing. -inf leaves only the rivals.
        headings, sheet, decimal, encoding: as in `read_instance`.
    """
    draws = None if draws is None else plain_number("draws", draws, whole=True, least=1)
    seed = plain_number("seed", seed, whole=True)
    if (
        not isinstance(none_utility, int | float)
        or not none_utility < np.inf
        or (none_utility == -np.inf and rivals is None)
    ):
        raise InputError("none_utility: expected a number, or -inf together with rivals")
    mark, roles, rename = decimal_mark(decimal), roles_by_heading(headings), dict(rename or {})
    keys = keys_for("product", roles)
    opened = [open_table(products, "products", keys, encoding, sheet)]
    opened += [] if rivals is None else [open_table(rivals, "rivals", keys, encoding)]
    opened += [open_table(coefficients, "coefficients", (*ESTIMATES, *NAME_WORDS), encoding)]
    own = Numbers(product_tables.with_product_and_revenue(opened[0].table.with_roles(roles)), mark)
    refuse_unknown_headings(roles, [own.table])
    drop_total_row(own, REVENUES)
    market = (
        [own]
        if rivals is None
        else [own, Numbers(_with_names(opened[1].table.with_roles(roles)), mark)]
    )
    fitted, attributes = Numbers(opened[-1].table, mark), Attributes(market)
    matcher = Matcher(attributes, rename, fitted.table.source)
    found = read_coefficients(
        fitted, matcher.is_known, {fold_case(n) for n in rename if not rename[n]}
    )
    _refuse_unknown("--rename", list(rename), [*found.means, *found.unused])
    for sign, flag, names in (
        (1, "--lognormal", lognormal),
        (-1, "--negative-lognormal", negative_lognormal),
    ):
        found.log_signs |= dict.fromkeys(_refuse_unknown(flag, names, list(found.means)), sign)
    matches = matcher.match(found)
    tastes, notes = _tastes(found, matches, attributes, market, none_utility, seed)
    if draws and not tastes.is_random:
        notes.append("No coefficient has a standard deviation, so nothing was drawn.")
    instance = _instance(
        market, found.classes, tastes, (draws or USUAL_DRAWS) if tastes.is_random else 1
    )
    read = [note for each in (*market, fitted) for note in (*each.table.notes, *each.notes)]
    instance.notes = tuple(dict.fromkeys([*read, *notes, *_match_notes(matches), *instance.notes]))
    used = {each.table.source for each in opened}
    sheets = {
        title: None
        for given, each in zip(
            [products, *([] if rivals is None else [rivals]), coefficients], opened, strict=True
        )
        for title in (each.workbook.unused if each.workbook else ())
        if f"{given}, sheet {title!r}" not in used
    }
    price = own.table.find(*REVENUES)
    unused = [each for each in matches.unused_columns if each != price] + found.unused
    instance.how_read = (
        *_account(instance, own, fitted, found, matches),
        *unused_lines(unused, [*sheets]),
    )
    return instance


def _with_names(rivals: Table) -> Table:
    first = next(iter(rivals.columns))
    key = rivals.find("product", "rival", "competitor", "name") or (is_unheaded(first) and first)
    return rivals.with_roles({key: "product"}) if key else rivals


def _refuse_unknown(flag: str, given: Sequence[str], names: list[str]) -> list[str]:
    """The `given` names as the file spells them."""
    spelling = {fold_case(name): name for name in names}
    given = [given] if isinstance(given, str) else given
    for name in (name for name in given if fold_case(name) not in spelling):
        raise InputError(f"{flag}: there is no coefficient {name!r}; there are {listed(names)}")
    return [spelling[fold_case(name)] for name in given]


def _tastes(
    found: Coefficients,
    matches: Matches,
    attributes: Attributes,
    market: list[Numbers],
    none_utility: float,
    seed: int,
) -> tuple[RandomTastes, list[str]]:
    n, m, notes = len(market[0].table.rows), len(found.classes), []
    rows = sum(len(each.table.rows) for each in market)
    weight, columns = np.ones(m), {}
    for name, target in matches.targets.items():
        if target == WEIGHT:
            weight = found.means[name]
            if weight.min() < 0 or weight.sum() <= 0:
                raise InputError(f"{name!r}: class weights cannot be negative, nor all 0")
            if abs(weight.sum() - 1) > 1e-3:
                notes.append(f"The class weights add up to {weight.sum():g}, and were scaled to 1.")
        else:  # the last row is for buying nothing
            values = (
                attributes.values(target)
                if isinstance(target, Target)
                else np.full(rows, target == CONSTANT)
            )
            columns[name] = np.append(values, target == NONE)
    design = np.array(list(columns.values()), float).T
    mean = np.array([found.means[name] for name in columns]).T
    deviation = np.array([abs(found.deviations.get(name, np.zeros(m))) for name in columns]).T
    log_sign = np.array([found.log_signs.get(name, 0) for name in columns])
    parts = weight / weight.sum(), design[:n], np.roll(design[n:], 1, axis=0)
    return RandomTastes(mean, deviation, log_sign, *parts, none_utility, seed), notes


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


def _match_notes(matches: Matches) -> list[str]:
    notes: dict[str, Any] = {
        "Levels with no coefficient count as 0": map(str, matches.base_levels),
        "No product has an attribute or level for these coefficients": matches.unmatched,
    }
    return [f"{words}: {names}." for words, each in notes.items() if (names := listed(each, 30))]


def _account(
    instance: Instance, own: Numbers, fitted: Numbers, found: Coefficients, matches: Matches
) -> list[str]:
    named = {target: f"{name!r}" for name, target in matches.targets.items()}
    headings = dict.fromkeys(t.heading for t in matches.targets.values() if isinstance(t, Target))
    drawn = instance.random_tastes
    random = [name for name, each in found.deviations.items() if each.any()]
    kinds = {0: "normal", 1: "log-normal", -1: "negative log-normal"}
    lines = [
        f"{own.table.source}: {len(instance.products):,} products, with the attributes "
        f"{listed(headings, 30)}; revenue from {own.table.find(*REVENUES)!r}",
        f"{fitted.table.source}: {found.layout}; {len(instance.classes):,} classes"
        + (f", drawn with seed {drawn.seed}" if drawn else ""),
        f"class weights: {named.get(WEIGHT, 'equal')}; "
        f"utility of buying nothing: {named.get(NONE, 0)}"
        + (f"; rivals: {len(instance.rivals)}" if instance.rivals else ""),
    ]
    if random:
        lines.append(
            "random: " + ", ".join(f"{n} ({kinds[found.log_signs.get(n, 0)]})" for n in random)
        )
    if matches.absent_levels:
        lines.append(f"levels that no product has: {listed(matches.absent_levels, 30)}")
    return lines
