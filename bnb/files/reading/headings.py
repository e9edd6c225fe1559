"""The words that people use in headings, and the user's own word on which column is which."""

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from bnb.model.names import fold_case
from bnb.support.errors import InputError, suggestion

TASTES, REVENUES = ("preference", "utility"), ("revenue", "price")
CLASS_WEIGHT, NO_PURCHASE, NO_PURCHASE_UTILITY = FACTS = (
    "class_weight",
    "no_purchase",
    "no_purchase_utility",
)
OTHER = "other"  # a column that is no part of the model, and is taken as it is written
ROLES = ("product", "class", *TASTES, *REVENUES, *FACTS, OTHER)

CLASS_WORDS = (
    *("class", "segment", "cluster", "respondent", "customer", "latent_class", "customer_class"),
    *("customer_segment", "customer_type", "class_name", "class_id", "segment_name", "segment_id"),
    "respondent_id",
)
_SIZES = [
    "weight",
    "weights",
    "share",
    "shares",
    "size",
    "proportion",
    "probability",
    "prob",
    "fraction",
    "percent",
    "pct",
]
WEIGHT_WORDS = (
    *(f"{whose}_{size}" for whose in ("class", "segment", "respondent") for size in _SIZES),
    *_SIZES,
    *(
        "wt",
        "wgt",
        "population_share",
        "mixing_weight",
        "sampling_weight",
        "pi",
        "n",
        "count",
        "customers",
        "class_n",
        "segment_n",
        "base_size",
    ),
)
_NOTHING = "none no_choice nochoice no_buy nobuy nopurchase non_purchase nothing outside opt_out"
NONE_WORDS = (
    *(
        f"{word}{end}"
        for word in (NO_PURCHASE, *_NOTHING.split())
        for end in ("", "_option", "_alternative")
    ),
    *("none_of_these", "none_of_the_above", "none_of_them", "outside_good", "optout"),
    *("buy_nothing", "would_not_buy", "do_not_buy", "walk_away", "neither", "no_sale", "v0", "v_0"),
)
NONE_UTILITY_WORDS = (
    *(
        form.format(w)
        for w in NONE_WORDS
        for form in ("{}_utility", "utility_{}", "{}_util", "asc_{}")
    ),
    *("u0", "u_0", "u_none"),
)
# What a report puts beside its classes.
STATISTICS = (
    *("total", "totals", "overall", "average", "avg", "mean", "median", "min", "max", "sum"),
    *("sd", "se", "std", "stdev", "stderr", "err", "error", "wald", "t", "z", "p", "pr"),
)


# A reader asks many questions about each name, so the answers for so many names are kept.
CACHED_NAMES = 2**16


def keyword(heading: str) -> str:
    """'No-Purchase' and R's 'no.purchase' as 'no_purchase'."""
    return re.sub(r"[\s_.-]+", "_", fold_case(heading))


@lru_cache(CACHED_NAMES)
def words_of(heading: str) -> tuple[str, ...]:
    """'Price (EUR)' as price and eur; 'utility2' as utility and 2."""
    spaced = heading if heading.islower() else re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return tuple(re.findall(r"[^\W\d_]+|\d+", fold_case(spaced)))


@lru_cache(CACHED_NAMES)
def bare(heading: str) -> str:
    """The keyword without punctuation or a unit in brackets: 'Share (%)' as 'share'."""
    return "_".join(re.findall(r"[^\W_]+", fold_case(re.sub(r"(?<=.)[(\[].*", "", heading))))


def is_statistic(name: str) -> bool:
    """Such as 'Total', 'Std Dev', 'a_se' or '97.5 %'. A single letter may well name a class."""
    parts = words_of(name)
    if not parts or (len(parts) == 1 and len(parts[0]) == 1):
        return False
    is_quantile = re.fullmatch(r"[\d.]+ ?%", name)
    return (
        bool(is_quantile)
        or parts[0] in STATISTICS
        or (parts[-1] in STATISTICS and len(parts[-1]) > 1)
    )


def resembles(word: str, known: Iterable[str]) -> bool:
    return bool(difflib.get_close_matches(word, list(known), n=1, cutoff=0.8))


def listed(names: Iterable[str], most: int = 12) -> str:
    every = [f"{name:.40}" for name in names]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(repr, every[:most])) + more


def roles_by_heading(given: Mapping[str, str | Sequence[str]] | None) -> dict[str, str]:
    """From {role: heading or headings}. Several columns of tastes each name their class."""
    if not isinstance(given, Mapping | None):
        raise InputError("headings: expected a mapping, such as {'product': 'SKU'}")
    roles: dict[str, str] = {}
    for role, named in (given or {}).items():
        kind, colon, name = str(role).partition(":")
        kind = CLASS_WEIGHT if keyword(kind) == "weight" else keyword(kind)
        if kind not in (TASTES + REVENUES if colon else ROLES):
            hint = suggestion(kind, ROLES) or f"; the roles are {', '.join(ROLES)}"
            raise InputError(f"--column: {role!r} is no role{hint}")
        headings = [str(each) for each in (named if isinstance(named, list | tuple) else [named])]
        is_each_a_class = len(headings) > 1 and kind in TASTES and not colon
        if len(headings) > 1 and kind not in (OTHER, "product") and not is_each_a_class:
            raise InputError(f"--column: only one column can be {role!r}")
        for heading in headings:
            if heading in roles:
                raise InputError(f"--column: {heading!r} is given two roles")
            roles[heading] = f"{kind}:{heading}" if is_each_a_class else kind + colon + name
    return roles
