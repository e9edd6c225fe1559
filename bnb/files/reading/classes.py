"""The table of classes: `class`, `weight`, and `no_purchase` or `no_purchase_utility`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import keyword
from bnb.support.errors import InputError, suggestion

WEIGHT = ("class_weight", "weight")
NO_PURCHASE, NO_PURCHASE_UTILITY = "no_purchase", "no_purchase_utility"


@dataclass(frozen=True)
class ClassFacts:
    """Each is per class, or None if it was not given."""

    weight: np.ndarray | None = None
    no_purchase: np.ndarray | None = None
    no_purchase_utility: np.ndarray | None = None

    def is_empty(self) -> bool:
        return all(part is None for part in vars(self).values())

    def at(self, positions: Sequence[int] | np.ndarray) -> "ClassFacts":
        return ClassFacts(
            *(part if part is None else part[positions] for part in vars(self).values())
        )

    def assumptions(self, classes: int) -> list[str]:
        notes = []
        if self.weight is None and classes > 1:
            notes.append("No class weights were given, so the classes are equal.")
        if self.weight is not None and abs(self.weight.sum() - 1) > 1e-3:
            notes.append(
                f"The class weights add up to {self.weight.sum():g}, and are used as given."
            )
        if self.no_purchase is None and self.no_purchase_utility is None:
            notes.append("No no-purchase values were given, so that preference is 1.")
        return notes


def fact_headings(numbers: Numbers, weight_names: Sequence[str]) -> list[str | None]:
    table = numbers.table
    return [table.find(*weight_names), table.find(NO_PURCHASE), table.find(NO_PURCHASE_UTILITY)]


def facts_by_row(numbers: Numbers, headings: list[str | None]) -> ClassFacts:
    weight, preference, utility = headings
    if preference and utility:
        raise InputError(f"{numbers.table.source}: give {preference!r} or {utility!r}, not both")
    facts = ClassFacts(*(numbers.column(heading) if heading else None for heading in headings))
    if weight and facts.weight is not None:
        numbers.refuse(weight, facts.weight < 0, "is negative")
    if preference and facts.no_purchase is not None:
        numbers.refuse(preference, facts.no_purchase <= 0, "is not positive")
    return facts


def read_classes(numbers: Numbers, classes: Sequence[str]) -> ClassFacts:
    """The facts in the order of `classes`. Letter case does not matter in their names."""
    table, headings = numbers.table, fact_headings(numbers, WEIGHT)
    key = str(table.find("class"))
    known = (*WEIGHT, NO_PURCHASE, NO_PURCHASE_UTILITY)
    is_complete = headings[0] and any(headings[1:])
    for heading in (each for each in table.columns if each not in (key, *headings)):
        # Another column is let be, unless it may be meant as one that is missing.
        if not is_complete:
            hint = suggestion(keyword(heading), known) or "; expected weight or no_purchase"
            raise InputError(f"{table.source}, column {heading!r}: unknown heading{hint}")
    names, wanted = table.names(key), {name.casefold() for name in classes}
    table.refuse_repeats(key, (name.casefold() for name in names), "the class")
    for position, name in enumerate(names):
        if name.casefold() not in wanted:
            cause = f"the products have no class {name!r}{suggestion(name, classes)}"
            raise InputError(table.fault(position, key, cause))
    row_of = {name.casefold(): position for position, name in enumerate(names)}
    for name in classes:
        if name.casefold() not in row_of:
            raise InputError(f"{table.source}, column {key!r}: there is no row for {name!r}")
    return facts_by_row(numbers, headings).at([row_of[name.casefold()] for name in classes])
