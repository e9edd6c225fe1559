"""`from_model` and `from_coefficients`: products with attributes, times a fitted model."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from bnb.files.conjoint.guessing.drafting import draft_of
from bnb.files.conjoint.strict.building import instance_of
from bnb.files.conjoint.strict.market import Market
from bnb.files.conjoint.strict.model_file import read_model
from bnb.model.instance import Instance
from bnb.support.disk import PathLike
from bnb.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

# A stop ends with this command. The command line replaces it by one with the user's own files.
DRAFT_COMMAND = "bnb model PRODUCTS --coefficients FILE --output model.csv"


def from_model(
    products: "PathLike | DataFrame",
    model: "PathLike | DataFrame",
    rivals: "PathLike | DataFrame | None" = None,
    draws: int | None = None,
    seed: int = 0,
    *,
    utility: str | None = None,
    none_utility: float = 0.0,
    headings: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Return the instance that a model file states. Nothing is guessed.

    Args:
        model: a table with the columns term and value, and a row for each coefficient.
        products, rivals, draws, seed, none_utility: as in `from_coefficients`.
        utility: a formula, in which b.price is the row whose term is price.
        headings, sheet, decimal, encoding: as in `read_instance`.
    """
    market = Market(products, rivals, headings, sheet, decimal, encoding)
    return instance_of(read_model(model, market, utility), market, draws, seed, none_utility)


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
    strict: bool = False,
) -> Instance:
    """Return the instance for an estimation tool's output, whose layout and names are guessed.

    Its `fitted_model` shows what each row and column was taken for, and lists any doubts.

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
        strict: refuse a file about which there is a doubt.
    """
    market = Market(products, rivals, headings, sheet, decimal, encoding)
    flags = {
        **{"rename": rename, "lognormal": lognormal, "negative_lognormal": negative_lognormal},
        **{"utility": utility, "estimates": estimates, "effects_coded": effects_coded},
        **{"coefficients_sheet": coefficients_sheet, "none_utility": none_utility},
    }
    draft = draft_of(coefficients, market, flags)
    for cause in [*draft.stops, *draft.doubts * bool(strict)][:1]:
        where = "" if cause.startswith(draft.source) else f"{draft.source}: "
        way_on = f"To state the model yourself, run {DRAFT_COMMAND}"
        raise InputError(f"{where}{cause.removesuffix('.')}. {way_on}")
    return instance_of(draft, market, draws, seed, none_utility)
