"""What a file cannot say about itself: its scale, its centring, and its option of buying nothing.

These checks change no row. They raise a doubt, or a stop where the numbers cannot be utilities.
"""

from contextlib import suppress

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import TITLE, Draft
from bnb.files.conjoint.guessing.levels import is_centred
from bnb.files.conjoint.guessing.lexicon import Lexicon
from bnb.files.conjoint.guessing.spellings import BOOKKEEPING
from bnb.files.conjoint.strict.market import Factor, Market
from bnb.files.conjoint.strict.model import CONSTANT, NONE, Row
from bnb.files.conjoint.strict.utilities import class_weights
from bnb.files.reading.headings import bare
from bnb.model import formula
from bnb.support.errors import InputError

FEW = 0.1  # the share of the customers who may like a higher price by chance
HUGE = 15.0  # a difference in utility that makes one choice three million times as likely
# In zero-centred differences an attribute's range is 100 on average, of which some is on offer.
REPORTED_RANGE = 30.0
IN_MONEY = "--utility 'b.SCALE * (matched - price)'"


def question(draft: Draft, lexicon: Lexicon, has_outside_option: bool) -> None:
    """Add the doubts and stops. `has_outside_option` is true if the user's flags give one."""
    market = lexicon.market
    _question_the_centring(draft, market)
    if not has_outside_option:
        _question_the_outside_option(draft, market)
    # A cell of the products that is no number is reported when the rows are checked.
    with suppress(InputError), np.errstate(all="ignore"):
        _question_the_unused_columns(draft, market)
        if draft.utility is None:
            _question_the_scale(draft, market)
            _question_the_price(draft, market)
        _question_the_cost(draft, lexicon)


def _question_the_centring(draft: Draft, market: Market) -> None:
    """Sawtooth, which writes RLH, centres every linear attribute. So may the user's formula."""
    is_sawtooth = any(bare(row.name) in ("rlh", "root_likelihood") for row in draft.rows)
    in_formula = {leaf[1] for leaf in draft.leaves(formula.COLUMN)}
    first_rows: dict[str, Row] = {}
    for row in draft.matched_rows():
        for heading in (f.heading for f in row.factors if f.level is None):
            if is_sawtooth or (heading in in_formula and len(row.factors) > 1):
                first_rows.setdefault(heading, row)
    for heading, row in first_rows.items():
        levels = market.levels(heading)
        if not market.is_flag(heading) and not any(each.startswith("-") for each in levels):
            why = (
                "Sawtooth centres it at the mean of its tested levels"
                if is_sawtooth
                else "the formula may centre it"
            )
            draft.doubt(
                f"In {row.name!r}, {heading!r} was taken as it stands, but {why}. If it was "
                "centred, give the centre in a model file, where it holds for every term.",
                row,
            )


def _question_the_outside_option(draft: Draft, market: Market) -> None:
    """If one product is the base of the others' constants, the data had no outside option."""
    rows = draft.level_rows(market.product_column)
    zeros = [
        e for e in market.levels(market.product_column) if e not in rows or not rows[e].values.any()
    ]
    is_given = any(row.term in (NONE, CONSTANT) for row in draft.rows)
    if rows and not is_given and (len(zeros) == 1 or is_centred(rows.values())):
        draft.doubt(
            "Buying nothing was given the utility 0, but the products' constants are relative to "
            "each other, as if the data had no outside option. The best assortment depends on that "
            "utility: give it with --none-utility, or give --rivals."
        )


def _question_the_unused_columns(draft: Draft, market: Market) -> None:
    """A column such as pyblp's xi adds to the utility, with no coefficient in the file."""
    used = draft.used_columns(market) | {market.product_column, market.price}
    for heading in (e for e in market.headings if e not in used and market.is_numeric(e)):
        values = market.tables[0].column(heading)
        has_both_signs = values.min() < 0 < values.max() and not words.says(
            heading, "margin|profit|revenue"
        )
        if has_both_signs or words.says(heading, words.OWN_UTILITY):
            draft.doubt(
                f"The products' column {heading!r} was not used. If it is a part of their utility, "
                "such as unobserved quality, give it a coefficient of 1 in a model file."
            )


def _question_the_scale(draft: Draft, market: Market) -> None:
    titles = [each.name for each in draft.aside if each.why == TITLE]
    if market.price in draft.used_columns(market):
        titles = [each for each in titles if words.says(each, "(?:wtp|pay) space")]
    if words.says(" ".join([draft.classes[0], *titles]), "wtp|willingness"):
        draft.stop(f"willingness to pay is no utility; give {IN_MONEY}")
    attributes = [rows.values() for rows in map(draft.level_rows, market.headings) if len(rows) > 1]
    ranges = [np.ptp([row.values for row in rows], axis=0).mean() for rows in attributes]
    if ranges and np.mean(ranges) > REPORTED_RANGE:
        cause = (
            f"an attribute spans {np.mean(ranges):.0f} on average, as in zero-centred differences"
        )
        if any(map(is_centred, attributes)):
            draft.stop(f"{cause}, which have lost the logit's scale; export the raw utilities")
        else:
            draft.doubt(f"The numbers were taken for utilities, but {cause}.")


def _question_the_price(draft: Draft, market: Market) -> None:
    """Utility should fall with price at a plausible rate, for the median of each class."""
    price, used = Factor(str(market.price)), draft.used_columns(market)
    if price.heading not in used or any(
        "price" in str(e).casefold() for e in used - {price.heading}
    ):
        return
    levels = (
        sorted(draft.level_rows(price.heading).items(), key=lambda pair: float(pair[0]))
        if market.is_numeric(price.heading)
        else []
    )
    slope = (
        _median(levels[-1][1]) - _median(levels[0][1]) if levels else np.zeros(len(draft.classes))
    )
    for row in (row for row in draft.rows if price in row.factors):
        others = [*row.factors]
        others.remove(price)
        slope = slope + _median(row) * np.mean(np.prod([*map(market.values, others)], axis=0))
        is_normal = row.deviations.any() and not (row.log_sign or others)
        size = abs(row.values).min()  # the logarithm of a coefficient of price is seldom near 0
        if is_normal and size > 0.5 and size * market.values(price).max() > HUGE:
            draft.doubt(
                f"{row.name!r} was read as normal, which makes price decide nearly every choice. "
                "If it "
                f"is the mean of a logarithm, give --negative-lognormal {row.name}.",
                row,
            )
    rising = float(class_weights(draft) @ (slope > 0))
    cause = f"rises with price for {rising:.0%} of the customers"
    if rising > 0.5 and any(
        abs(row.values).mean() > HUGE for row in draft.matched_rows() if row.factors
    ):
        draft.stop(f"utility {cause}; for willingness to pay give {IN_MONEY}")
    elif rising > 0.5:
        draft.doubt(
            f"Utility {cause}. If the numbers are willingness to pay, give {IN_MONEY}; "
            "for a logarithm, give --negative-lognormal."
        )
    elif rising > FEW:
        draft.notes.append(f"Utility {cause}.")


def _median(row: Row) -> np.ndarray:
    return row.log_sign * np.exp(row.values) if row.log_sign else row.values


def _question_the_cost(draft: Draft, lexicon: Lexicon) -> None:
    """Transport models say cost for what the customer pays. Our products' cost is the seller's."""
    market, price = lexicon.market, str(lexicon.market.price)
    is_priced = any(
        e == price or bare(str(e)).startswith("price") for e in draft.used_columns(market)
    )
    for row, heading in [(each, f.heading) for each in draft.rows for f in each.factors]:
        is_ours = bare(heading).removeprefix("unit_").removesuffix("s") in BOOKKEEPING
        if not is_ours or heading == price or lexicon.renamed(row.name):
            continue
        cause = f"{row.name!r} multiplies {heading!r}, which may be the seller's"
        mend = f"if it is what the customer pays, give --rename '{row.name}={price}'"
        revenue, own = market.column("revenue"), market.tables[0]
        if is_priced or bare(price) in BOOKKEEPING:
            draft.notes.append(f"{cause}.")
        elif revenue and np.allclose(own.column(price) - own.column(heading), own.column(revenue)):
            draft.stop(f"{cause}, and nothing multiplies {price!r}; {mend}", row)
        else:
            draft.doubt(f"{cause}, and nothing multiplies {price!r}; {mend}.", row)
