"""The instance that a stated model and a market give."""

import numpy as np
from scipy import special

from bnb.files.conjoint.strict.account import give_account
from bnb.files.conjoint.strict.market import Market
from bnb.files.conjoint.strict.model import Model
from bnb.files.conjoint.strict.utilities import tastes_of
from bnb.files.reading import products
from bnb.files.reading.headings import REVENUES
from bnb.files.reading.table import Table
from bnb.files.reading.utilities import exponentiate, scale_notes
from bnb.model import checks
from bnb.model.instance import Instance
from bnb.model.names import fold
from bnb.support.errors import InputError, plain_number

USUAL_DRAWS = 256


def instance_of(
    model: Model, market: Market, draws: int | None, seed: int, none_utility: float
) -> Instance:
    """Return the instance. A class with random coefficients becomes one class for each draw."""
    draws = None if draws is None else plain_number("draws", draws, whole=True, least=1)
    is_number = isinstance(none_utility, int | float) and none_utility < np.inf
    if not is_number or (none_utility == -np.inf and len(market.tables) == 1):
        raise InputError("none_utility: expected a number, or -inf together with rivals")
    tastes = tastes_of(model, market, none_utility, plain_number("seed", seed, whole=True))
    notes, classes = [], model.classes
    if draws and not tastes.is_random:
        notes.append("No coefficient has a standard deviation, so nothing was drawn.")
    draws = (draws or USUAL_DRAWS) if tastes.is_random else 1

    numbers, key = market.tables[0], market.product_column
    names, heading = _names(numbers.table, "product"), numbers.table.find(*REVENUES)
    for row in products.no_purchase_rows(numbers, None, [heading] if heading else []):
        raise InputError(numbers.table.fault(row, key, "buying nothing is no product; remove it"))
    revenue = products.revenue(numbers, heading)
    checks.check_size(len(classes) * draws, max(len(names), *tastes.outside.shape))
    own, outside = tastes.utilities(tastes.coefficients(draws), slice(None))
    if tastes.is_random:
        labels = [""] if len(classes) == 1 else [f"{name}, " for name in classes]
        classes = [f"{label}draw {k + 1}" for label in labels for k in range(draws)]
    # The rivals join buying nothing, as one outside option that they have their shares of.
    level = special.logsumexp(outside, axis=1)
    shares = np.exp(outside[:, 1:] - level[:, np.newaxis]).T
    rival_names = [name for each in market.tables[1:] for name in _names(each.table, "rival")]
    rivals = dict(zip(rival_names, shares, strict=True))
    preference, nothing = map(np.array, zip(*map(exponentiate, own, level, classes), strict=True))
    others = products.other_columns(numbers, {key}, np.arange(len(names)))
    weight = np.repeat(tastes.class_weight / draws, draws)
    found = Instance(
        preference, revenue, nothing, weight, (), names, classes, others, rivals=rivals
    )
    found.random_tastes = tastes if tastes.is_random else None
    notes += scale_notes(list(np.column_stack([own[:1000], level[:1000]])), False)
    give_account(found, model, market, tastes, notes)
    return found


def _names(table: Table, what: str) -> list[str]:
    if (key := table.find("product")) is None:
        return [f"{what} {k + 1}" for k in range(len(table.rows))]
    hint = "; if names span two columns, give --column product=HEADING for each"
    table.refuse_repeats(key, map(fold, table.names(key)), f"the {what}", hint)
    return table.names(key)
