"""A stated choice model: one row for each coefficient, with the term that it multiplies."""

from dataclasses import dataclass, field

import numpy as np

from bnb.files.conjoint.strict.market import Factor, Market
from bnb.model import formula
from bnb.model.names import fold_case

# The terms that are not made of attributes.
WEIGHT, CLASS_CONSTANT, NONE, CONSTANT = "class_weight", "class_constant", "none", "constant"
IGNORE, UNSETTLED = "ignore", "?"
WEIGHTS = WEIGHT, CLASS_CONSTANT
KEYWORDS = *WEIGHTS, NONE, CONSTANT, IGNORE, UNSETTLED
IN_FORMULA = "b."  # the term b.NAME is a coefficient that only the formula uses

# The codings of an attribute's levels, besides the usual 0 and 1.
EFFECTS, INTERPOLATED = "effects", "interpolated"
# A log-normal coefficient is its sign times exp(normal).
DISTRIBUTIONS = {0: "normal", 1: "log-normal", -1: "negative log-normal"}

Term = tuple[Factor, ...] | str  # the sorted factors of a product, a keyword, or b.NAME


@dataclass
class Row:
    """One coefficient. Its `values` and standard `deviations` have an entry for each class.

    `name` is what the user's file calls the coefficient, and is empty for a row that a draft adds.
    `remark` says why a draft ignores, questions or adds the row.
    """

    term: Term
    values: np.ndarray
    deviations: np.ndarray
    name: str = ""
    log_sign: int = 0
    centre: float | None = None
    coding: str = ""
    remark: str = ""

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The attributes in the term. A keyword has none."""
        return () if isinstance(self.term, str) else self.term

    def centred(self, market: Market) -> set[Factor]:
        """Return the factors that a centre may be meant for: numbers, before any yes or no."""
        columns = {factor for factor in self.factors if factor.level is None}
        return {each for each in columns if not market.is_flag(each.heading)} or columns

    @property
    def formula_name(self) -> str:
        """The name by which a formula refers to the coefficient, as b["name"]."""
        return text_of(self.term).removeprefix(IN_FORMULA)


@dataclass
class Model:
    """All that is needed to compute utilities, and what to tell the user about its reading.

    `set_aside` maps each row, column or sheet that has no part in the model to the reason.
    """

    source: str
    layout: str = "a model file"
    classes: list[str] = field(default_factory=lambda: ["all"])
    rows: list[Row] = field(default_factory=list)
    utility: str | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    set_aside: dict[str, str] = field(default_factory=dict)
    unused_columns: list[str] = field(default_factory=list)
    unused_sheets: list[str] = field(default_factory=list)

    def leaves(self, *kinds: str) -> list[formula.Expression]:
        """Return the formula's leaves of these kinds. With no formula, the utility is `matched`."""
        expression = formula.parse(formula.MATCHED if self.utility is None else self.utility)
        return [leaf for leaf in formula.leaves(expression) if leaf[0] in kinds]

    def used_columns(self, market: Market) -> set[str | None]:
        """Return the headings of the products' columns that some term or the formula uses."""
        named = {market.column(leaf[1]) for leaf in self.leaves(formula.COLUMN, formula.LEVEL)}
        return named | {factor.heading for row in self.rows for factor in row.factors}

    def matched_rows(self) -> list[Row]:
        """Return the rows that add up to `matched`: the tastes that the formula does not name."""
        named = {fold_case(leaf[1]) for leaf in self.leaves(formula.COEFFICIENT)}
        tastes = (row for row in self.rows if row.term not in (*WEIGHTS, IGNORE, UNSETTLED))
        return [row for row in tastes if fold_case(row.formula_name) not in named]

    def level_rows(self, heading: str) -> dict[str, Row]:
        """Return the rows whose term is just one level of the column, by that level."""
        single = ((row.factors[0], row) for row in self.rows if row.term and len(row.factors) == 1)
        return {f.level: row for f, row in single if f.heading == heading and f.level is not None}

    def coded(self, coding: str) -> dict[str, Factor]:
        """Return a level that is marked with the coding, for each column that has one."""
        marked = (row for row in self.rows if row.coding == coding)
        return {factor.heading: factor for row in marked for factor in row.factors}


def text_of(term: Term, times: str = "*") -> str:
    """Return a term as a model file writes it."""
    return term if isinstance(term, str) else times.join(map(str, term))


def term_of(text: str, market: Market) -> Term | None:
    """Return the term that a text names, or None if it names a column that the products lack.

    A level that no product has is returned as it is written.
    """
    if (word := fold_case(text)) in KEYWORDS:
        return word
    whole = _factor_of(text, market)  # a heading or a level may itself contain a star
    if whole and market.has(whole):
        return (whole,)
    if word.startswith(IN_FORMULA):
        return IN_FORMULA + text[len(IN_FORMULA) :]
    factors = [_factor_of(part, market) for part in text.split("*")]
    return tuple(sorted(filter(None, factors), key=str)) if all(factors) else None


def _factor_of(text: str, market: Market) -> Factor | None:
    """Return the factor `column` or `column:level`. A heading may itself contain a colon."""
    if heading := market.column(text):
        return Factor(heading)
    for at in (k for k, character in enumerate(text[:200]) if character == ":"):
        if (heading := market.column(text[:at])) and (level := text[at + 1 :].strip()):
            return market.factor(heading, level)
    return None
