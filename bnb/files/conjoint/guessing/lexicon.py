"""What a name in a file of coefficients can mean, by the products and by the user's flags."""

import re
from collections.abc import Collection, Mapping
from functools import cache, lru_cache

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.spellings import Spellings, key_of, without_prefix
from bnb.files.conjoint.strict.market import Factor, Market
from bnb.files.conjoint.strict.model import CLASS_CONSTANT, CONSTANT, NONE, WEIGHT
from bnb.files.reading import headings
from bnb.files.reading.headings import CACHED_NAMES, bare, words_of
from bnb.files.reading.numbers import is_number, number_in
from bnb.model.names import fold_case

MEND = "give --rename NAME=COLUMN or NAME=COLUMN:LEVEL"

_DEVIATION = re.compile(
    r"(?i)(?:sd|sigma|sig|std)(?:[_.: ]+(.+)| ?\((.+)\))|"
    r"(.+?)[_. (]+(?:sd|sigma|sig|std|stdev|s)\)?"
)
_MONEY = "(?:eur|euros?|usd|dollars?|gbp|chf)?"
_NO_MONEY = re.compile(r"[-+−\d.,eE%() ]*|-inf\w*|.*[a-z]{4}.*")
_LOGARITHM = re.compile(
    r"(?i)(?:mu|mean)_(?:b_)?(?:log|ln)_(.+)|(?:b_)?(?:log|ln)_(.+)_(?:mu|mean)"
)
# Patterns of names as Biogeme, patsy, R, Stata and pyblp write them, each with its plain form.
_TOOLS_FORMS = (
    (r"(?i)[_. ](mu|mean)$|( \(std\))? \(t-test\)$", ""),
    (r"^(?:C|(?:as\.)?factor)\((\w+)(?:, ?Treatment.*)?\)(?=[\[\w])", r"\1 "),
    (r"\[T\.(.*)\]$", r" \1"),
    (r"^(\d+)(?:bn?|o)?\.([^\W\d]\w*)$", r"\2 \1"),
    (r"^(?:c|o|co)\.(?=\w)", ""),
    (r"^prices$", "price"),
)
_ANY_TOOLS_FORM = re.compile(r"(?i)[.(\[]|(?:mu|mean|prices)$")  # saves trying each
_NOTHING = {*headings.NONE_WORDS, *headings.NONE_UTILITY_WORDS}


class Lexicon:
    """Answers questions about one name, given the market, `--rename` and the formula's names."""

    def __init__(
        self, market: Market, rename: Mapping[str, str | None], in_formula: Collection[str]
    ) -> None:
        self.market, self.find = market, Spellings(market).find
        self._rename = {fold_case(name): new for name, new in rename.items()}
        self._in_formula = {stem(name) for name in in_formula}
        heads = "|".join({"price", re.escape(key_of(market.price or "price"))})
        self._tested_price = re.compile(rf"(?:{heads})(?:lev|level)?{_MONEY}<([\d.]+)>{_MONEY}")
        self._attributes = {*map(bare, market.headings), "sd", "sigma"}
        self.terms, self.is_of_a_model = cache(self._terms), cache(self._is_of_a_model)

    def forget_the_prices(self) -> None:
        """From now on, let no name fit a level of the price."""
        self.find, self.terms = Spellings(self.market, has_prices=False).find, cache(self._terms)

    def renamed(self, name: str) -> str | None:
        """Return what `--rename` says that the name means, if it says anything."""
        return (self._rename and self._rename.get(fold_case(name))) or None

    def said(self, name: str) -> str:
        """Return the user's word for the name, or else the name."""
        return self.renamed(name) or name

    def is_left_out(self, name: str) -> bool:
        """Return whether the user gave `--rename NAME=`."""
        return bool(self._rename) and not self._rename.get(fold_case(name), "-")

    def is_known(self, name: str) -> bool:
        """Return whether the user, a keyword or the products give the name a meaning."""
        is_named = self.renamed(name) or (self._in_formula and stem(name) in self._in_formula)
        return bool(is_named or special(name) or self.terms(name))

    def _is_of_a_model(self, name: str) -> bool:
        """Return whether the name is known, or is a class's, a deviation's or a tested price's."""
        others = with_class(name)[0], in_logarithm(name) or deviation_of(name)
        is_known = self.is_known(name) or any(each and self.is_known(each) for each in others)
        return is_known or self.tested_price(name) is not None

    def tested_price(self, name: str) -> float | None:
        """Return the price in a name such as price_150 or $150, even if no product has it."""
        said = without_prefix(plain(self.said(name)))
        if named := self._tested_price.fullmatch(key_of(said)):
            return None if "%" in said else float(named[1])
        return None if _NO_MONEY.fullmatch(said) else number_in(said)

    def needs_a_number(self, name: str) -> bool:
        """Return whether the name is a coefficient's, and not an attribute's that has levels."""
        factors = next(iter(self.terms(name)), ())
        return bool(factors) and all(f.level or self.market.is_numeric(f.heading) for f in factors)

    def is_price(self, name: str) -> bool:
        """Return whether the name is the linear coefficient of price."""
        return self.terms(self.said(name)) == [(Factor(self.market.price or ""),)]

    def is_weight(self, name: str) -> bool:
        """Return whether the name is that of the classes' sizes, and of no attribute."""
        said = self.said(name)
        return special(said) == WEIGHT and (said == WEIGHT or not self.terms(said))

    def names_an_attribute(self, name: str, besides: str = "") -> bool:
        """Return whether a word of the name is a column, as in an interaction or in lnprice."""
        parts = set(words_of(name)).difference(words_of(besides))
        return bool(parts & self._attributes) or any("price" in each for each in parts)

    def _terms(self, name: str) -> list[tuple[Factor, ...]]:
        """Return all terms that fit the name equally well. Each is a product of factors."""
        if not key_of(name):
            return []
        if found := self._factors(name):
            return [(each,) for each in found]
        parts = re.split(r"\s*(?:[:#×]|(?<!\*)\*(?!\*)|[_ ][xX][_ ])\s*", name)
        factors: list[Factor] = []
        for part in (each for each in parts if special(each) != CONSTANT) if parts[1:] else ():
            last = factors[-1] if factors else None
            level = self._factors(f"{last.heading}:{part}") if last and last.level is None else []
            # In size:1 or brand:other, a level that is not on offer must not be another column's.
            is_own = (
                last and last.level is None and (is_number(part) or not self._is_a_number(last))
            )
            if (is_own and not level) or len(found := level or self._factors(part)) != 1:
                return []
            factors[len(factors) - bool(level) :] = found  # a level takes its column's place
        return [tuple(sorted(factors, key=str))] if factors else []

    def _is_a_number(self, factor: Factor) -> bool:
        levels = self.market.applicable_levels(factor.heading)
        return self.market.is_flag(factor.heading) or all(map(is_number, levels))

    def _factors(self, name: str) -> list[Factor]:
        return self.find(name) or ([] if (own := plain(name)) == name else self.find(own))


def plain(name: str) -> str:
    """Return the name without a tool's own marks: C(brand)[T.acme] as 'brand acme'."""
    for pattern, replacement in _TOOLS_FORMS if _ANY_TOOLS_FORM.search(name) else ():
        name = re.sub(pattern, replacement, name)
    return name


@lru_cache(CACHED_NAMES)
def special(name: str) -> str | None:
    """Return the keyword of a model file that the name stands for, if there is one."""
    word, parts = bare(name), words_of(name)
    if word == CLASS_CONSTANT:
        return CLASS_CONSTANT
    is_of_class = bool({"class", "segment"} & set(parts[:1])) and (
        bool(re.search(r"(?<![\d ]) ?%", name))
        or parts[-1].removesuffix("s") in headings.WEIGHT_WORDS
    )
    if word in headings.WEIGHT_WORDS or is_of_class:
        return CLASS_CONSTANT if "logit" in parts else WEIGHT
    if re.sub("^(asc_|intercept_)?(b_)?", "", word) in _NOTHING:
        return NONE
    return CONSTANT if "_".join(parts) in words.CONSTANTS else None


def stem(name: str) -> str:
    """Return one key for B_PRICE_MU, mu_log_b_price and price."""
    name = re.sub(
        r"(?i)^(?:(?:mu|mean)_)?(?:log|ln)_(?=b(?:eta)?_)|_(?:mu|mean)$| \(t-test\)$", "", name
    )
    return key_of(without_prefix(name))


def with_class(name: str) -> tuple[str, str]:
    """Split Apollo's b_price_a, or gmnl's class.1.price, into the coefficient and its class.

    gmnl's constant of class membership, (class)2, comes out as Apollo's delta.
    """
    if found := re.fullmatch(r"(?i)\(?class\)?[._]?(\d+)(?:[._](.+))?", name):
        return found[2] or "delta" * name.startswith("("), found[1]
    return name.rpartition("_")[::2]


def deviation_of(name: str) -> str | None:
    """Return 'large' for sd_large, sd(large) or large_s."""
    found = _DEVIATION.fullmatch(name)
    return next(filter(None, found.groups())) if found else None


def in_logarithm(name: str) -> str | None:
    """Return 'b_price' for Apollo's mu_log_b_price."""
    found = _LOGARITHM.fullmatch(name)
    return (found[1] or found[2]) if found else None
