"""Names as people type them, and assortments given by names or numbers."""

import numbers
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from bnb.support.errors import InputError, suggestion

_VECTOR_HINT = "for a vector of 0 and 1, give np.flatnonzero of it"
_UNSEEN = re.compile("[\u00ad\u200b\u2060\ufeff]")


def fold(name: str) -> str:
    """With one Unicode form and single spaces: two names that look alike come out alike."""
    if not name.isascii():
        name = unicodedata.normalize("NFKC", _UNSEEN.sub("", name))
    return " ".join(name.split())


def fold_case(name: str) -> str:
    """Return `fold` of the name, in which letter case does not count either."""
    return " ".join(name.lower().split()) if name.isascii() else fold(fold(name).casefold())


class ProductNames(tuple[str, ...]):
    """The tuple of an instance's product names, which also looks them up."""

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self)}

    @cached_property
    def _folded(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for j, name in enumerate(self):
            found.setdefault(fold(name), []).append(j)
        return found

    def number(self, product: int | str) -> int:
        if isinstance(product, str):
            if product in self._numbers:
                return self._numbers[product]
            if len(alike := self._folded.get(fold(product), [])) != 1:
                raise InputError(f"no product is named {product!r}{suggestion(product, self)}")
            return alike[0]
        if not isinstance(product, numbers.Integral) or isinstance(product, bool):
            raise InputError(f"{product!r} is not a product's name or number; {_VECTOR_HINT}")
        if not 0 <= int(product) < len(self):
            raise InputError(f"product numbers go from 0 to {len(self) - 1}, not {product}")
        return int(product)

    def indicator(self, assortment: Iterable[int | str]) -> np.ndarray:
        """The assortment as a vector of 0 and 1."""
        if isinstance(assortment, str) or not isinstance(assortment, Iterable):
            raise InputError("assortment: expected a list of product names or numbers")
        x = np.zeros(len(self))
        for j in map(self.number, assortment):
            if x[j]:
                raise InputError(f"assortment: {self[j]!r} is in it twice; {_VECTOR_HINT}")
            x[j] = 1.0
        return x
