"""What a name in a file of coefficients can mean, by the products and by the user's flags."""

import re
from collections.abc import Collection, Mapping
from functools import lru_cache

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.strict.market import Attributes, Target, key_of, without_prefix
from bnb.files.reading import headings
from bnb.files.reading.headings import bare, words_of
from bnb.files.reading.numbers import number_in
from bnb.model.names import fold_case

WEIGHT, CLASS_CONSTANT, NONE, CONSTANT = "class_weight", "class_constant", "none", "constant"
WEIGHTS = WEIGHT, CLASS_CONSTANT
MEND = "give --rename NAME=COLUMN or NAME=COLUMN:LEVEL, or NAME= to leave one out"

Term = tuple[Target, ...]  # the factors of a product

_DEVIATION = re.compile(
    r"(?i)(?:sd|sigma|std)(?:[_.: ]+(.+)| ?\((.+)\))|(.+?)[_. (]+(?:sd|sigma|sig|std|stdev|s)\)?"
)
_MONEY = "(?:eur|euros?|usd|dollars?|gbp|chf)?"
_LOGARITHM = re.compile(
    r"(?i)(?:mu|mean)_(?:b_)?(?:log|ln)_(.+)|(?:b_)?(?:log|ln)_(.+)_(?:mu|mean)"
)
# Names as patsy, R, Stata and pyblp write them.
_LEVELS = (
    (r"^(?:C|(?:as\.)?factor)\((\w+)(?:, ?Treatment.*)?\)(?=[\[\w])", r"\1 "),
    (r"\[T\.(.*)\]$", r" \1"),
    (r"^(\d+)(?:bn?|o)?\.([^\W\d]\w*)$", r"\2 \1"),
    (r"^(?:c|o|co)\.(?=\w)", ""),
    (r"^prices$", "price"),
)


class Lexicon:
    def __init__(
        self, attributes: Attributes, rename: Mapping[str, str | None], in_formula: Collection[str]
    ) -> None:
        self.attributes = attributes
        self._rename = {fold_case(name): new for name, new in rename.items()}
        self._in_formula = {stem(name) for name in in_formula}
        self.terms = lru_cache(4096)(self._terms)

    def renamed(self, name: str) -> str | None:
        return self._rename.get(fold_case(name)) or None

    def said(self, name: str) -> str:
        """The user's word for it, or else the file's."""
        return self.renamed(name) or name

    def is_left_out(self, name: str) -> bool:
        return not self._rename.get(fold_case(name), name or "-")

    def is_known(self, name: str) -> bool:
        is_named = self.renamed(name) or stem(name) in self._in_formula
        return bool(is_named or special(name) or self.terms(name))

    def is_of_a_model(self, name: str) -> bool:
        """Also with an end that names a class, or a price that no product has."""
        forms = name, name.rpartition("_")[0], in_logarithm(name) or deviation_of(name) or ""
        return any(map(self.is_known, forms)) or self.tested_price(name) is not None

    def tested_price(self, name: str) -> float | None:
        """Of price_150 or $150, also if no product has it."""
        said = without_prefix(plain(self.said(name)))
        heads = "|".join({"price", re.escape(key_of(self.attributes.price or "price"))})
        if named := re.fullmatch(
            rf"(?:{heads})(?:lev|level)?{_MONEY}<([\d.]+)>{_MONEY}", key_of(said)
        ):
            return float(named[1])
        return None if re.fullmatch(r"[-+−\d.,eE%() ]*|-inf\w*", said) else number_in(said)

    def needs_a_number(self, name: str) -> bool:
        """Whether it is a coefficient's name, and not an attribute's that has levels."""
        factors = next(iter(self.terms(name)), ())
        return bool(factors) and all(
            e.level or self.attributes.is_numeric(e.heading) for e in factors
        )

    def is_price(self, name: str) -> bool:
        return self.terms(self.said(name)) == [(Target(self.attributes.price or ""),)]

    def is_weight(self, name: str) -> bool:
        said = self.said(name)
        return special(said) == WEIGHT and (said == WEIGHT or not self.terms(said))

    def names_an_attribute(self, name: str, besides: str = "") -> bool:
        """As an interaction, a deviation or a transformed price does."""
        parts = set(words_of(name)).difference(words_of(besides))
        known = {*map(bare, self.attributes.headings), "sd", "sigma"}
        return bool(parts & known) or any("price" in each for each in parts)

    def _terms(self, name: str) -> list[Term]:
        """All that fit equally well."""
        if not key_of(name):
            return []
        if found := self._targets(name):
            return [(each,) for each in found]
        parts = re.split(r"\s*(?:[:#×]|(?<!\*)\*(?!\*)|[_ ][xX][_ ])\s*", name)
        factors: list[Target] = []
        for part in (each for each in parts if special(each) != CONSTANT) if parts[1:] else ():
            last = factors[-1] if factors else None
            level = self._targets(f"{last.heading}:{part}") if last and last.level is None else []
            if len(found := level or self._targets(part)) != 1:
                return []
            factors[len(factors) - bool(level) :] = found
        return [tuple(sorted(factors, key=str))] if factors else []

    def _targets(self, name: str) -> list[Target]:
        return self.attributes.find(name) or self.attributes.find(plain(name))


def plain(name: str) -> str:
    name = re.sub(r"(?i)[_. ](mu|mean)$", "", name)
    for pattern, replacement in _LEVELS:
        name = re.sub(pattern, replacement, name)
    return name


def special(name: str) -> str | None:
    """The meanings that are no attribute."""
    word, parts = bare(name), words_of(name)
    if word == CLASS_CONSTANT:
        return CLASS_CONSTANT
    is_of_class = bool({"class", "segment"} & set(parts[:1])) and (
        bool(re.search(r"(?<![\d ]) ?%", name))
        or parts[-1].removesuffix("s") in headings.WEIGHT_WORDS
    )
    if word in headings.WEIGHT_WORDS or is_of_class:
        return WEIGHT
    nothing = headings.NONE_WORDS + headings.NONE_UTILITY_WORDS
    if word.removeprefix("asc_").removeprefix("b_") in nothing:
        return NONE
    return CONSTANT if "_".join(parts) in words.CONSTANTS else None


def stem(name: str) -> str:
    """B_PRICE_MU and mu_log_b_price as price."""
    name = re.sub(r"(?i)^(?:(?:mu|mean)_)?(?:log|ln)_(?=b(?:eta)?_)|_(?:mu|mean)$", "", name)
    return key_of(without_prefix(name))


def deviation_of(name: str) -> str | None:
    """'large', for sd_large, sd(large) or large_s."""
    found = _DEVIATION.fullmatch(name)
    return next(filter(None, found.groups())) if found else None


def in_logarithm(name: str) -> str | None:
    """'b_price', for Apollo's mu_log_b_price."""
    found = _LOGARITHM.fullmatch(name)
    return (found[1] or found[2]) if found else None
