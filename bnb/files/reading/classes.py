"""The table of classes: `class`, `weight`, and `no_purchase` or `no_purchase_utility`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnb.files.reading import headings as words
from bnb.files.reading.headings import NO_PURCHASE, NO_PURCHASE_UTILITY, bare, listed
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import Table, as_text, is_unheaded
from bnb.files.reading.totals import is_total
from bnb.model.names import fold_case
from bnb.support.errors import InputError, suggestion

# Those of the weight, the no-purchase preference and the no-purchase utility.
FactHeadings = list[str | None]


@dataclass(frozen=True)
class ClassFacts:
    """Each is per class, or None if it was not given."""

    weight: np.ndarray | None = None
    no_purchase: np.ndarray | None = None
    no_purchase_utility: np.ndarray | None = None
    weight_from: str = ""  # where in the file, for the account of how it was read
    no_purchase_from: str = ""

    @property
    def parts(self) -> tuple[np.ndarray | None, ...]:
        return self.weight, self.no_purchase, self.no_purchase_utility

    def joined(self, other: "ClassFacts", source: str) -> "ClassFacts":
        """Each fact may come from one place only."""
        for what, key in (
            ("class weights", "weight_from"),
            ("no-purchase values", "no_purchase_from"),
        ):
            if getattr(self, key) and getattr(other, key):
                both = f"{getattr(self, key)} and {getattr(other, key)}"
                raise InputError(f"{source}: {what} are given twice, in {both}; keep one")
        weighted = self if self.weight_from else other
        return replace(
            self if self.no_purchase_from else other,
            weight=weighted.weight,
            weight_from=weighted.weight_from,
        )

    def at(self, positions: Sequence[int] | np.ndarray) -> "ClassFacts":
        weight, preference, utility = (p if p is None else p[positions] for p in self.parts)
        return replace(self, weight=weight, no_purchase=preference, no_purchase_utility=utility)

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


def is_a_whole(total: float) -> bool:
    """Whether rounded shares with this sum are of 1 or of 100."""
    return bool(np.isclose(total, [1, 100], rtol=0.011).any())


def fact_of(heading: str, is_utility: bool) -> int | None:
    """The position in `FactHeadings` that a heading suggests. 'none' is on the products' scale."""
    word = bare(heading)
    if word in words.WEIGHT_WORDS:
        return 0
    if word in words.NONE_UTILITY_WORDS:
        return 2
    if word in words.NONE_WORDS:
        unit = "".join(re.findall(r"[(\[].*", heading.casefold()))
        if unit:  # a share of buying nothing is neither
            return 2 if "util" in unit else 1 if "pref" in unit else None
        return 2 if is_utility and word != NO_PURCHASE else 1
    return None


def fact_headings(table: Table, likely: Sequence[str], is_utility: bool) -> FactHeadings:
    """The columns with the facts' own headings, and for the others, one of the `likely` ones."""
    found = [table.find(fact) for fact in words.FACTS]
    settled = {0} if found[0] else set()
    settled |= {1, 2} if found[1] or found[2] else set()
    fitting: dict[bool, list[tuple[int, str]]] = {}
    for heading in likely:
        if (fact := fact_of(table.meaning(heading), is_utility)) not in (None, *settled):
            fitting.setdefault(fact == 0, []).append((int(fact or 0), heading))
    for rivals in fitting.values():
        rivals = [each for each in rivals if words.keyword(each[1]) == "weight"] or rivals
        fact, heading = rivals[0]
        if len(rivals) > 1:
            names, role = listed(heading for _, heading in rivals), words.FACTS[fact]
            raise InputError(f"{table.source}: {names} all fit; give --column {role}=HEADING")
        found[fact] = heading
    return found


def refuse_if_meant(numbers: Numbers, heading: str, found: FactHeadings, as_weight: bool) -> None:
    """Stop at a numeric column that may be meant as a fact that is missing."""
    table, word = numbers.table, bare(heading)
    if heading in table.roles or not numbers.is_mostly_numeric(heading):
        return
    nothing = words.NONE_WORDS + words.NONE_UTILITY_WORDS
    says_none = {"none", "outside", "purchase"}.intersection(words.words_of(heading))
    if not (found[1] or found[2]) and (says_none or words.resembles(word, nothing)):
        role = NO_PURCHASE_UTILITY if "util" in word else NO_PURCHASE
    elif not found[0] and (as_weight or words.resembles(word, words.WEIGHT_WORDS)):
        role = words.CLASS_WEIGHT
    else:
        return
    raise InputError(
        f"{table.source}, column {heading!r}: unknown heading; did you mean {role!r}? "
        f"Give --column '{role}={heading}' or --column 'other={heading}'"
    )


def facts_by_row(numbers: Numbers, headings: FactHeadings, where: str = "") -> ClassFacts:
    weight, preference, utility = headings
    if preference and utility:
        raise InputError(f"{numbers.table.source}: give {preference!r} or {utility!r}, not both")
    shares, nothing, level = (numbers.column(each) if each else None for each in headings)
    if weight and shares is not None:
        numbers.refuse(weight, shares < 0, "is negative")
        shares = shares / 100 if "%" in weight and shares.sum() > 1.5 else shares
    if preference and nothing is not None:
        numbers.refuse(preference, nothing <= 0, "is not positive")
    origins = (
        f"column {each!r}{where}" if each else "" for each in (weight, preference or utility)
    )
    return ClassFacts(shares, nothing, level, *origins)


def class_key(table: Table, classes: Sequence[str]) -> str | None:
    """The column that names the classes: by its heading, or else by its cells."""
    wanted = set(map(fold_case, classes))
    by_cells = (
        heading
        for heading, cells in table.columns.items()
        if len(cells) <= len(wanted) + 1 and wanted <= {fold_case(as_text(cell)) for cell in cells}
    )
    return table.find(*words.CLASS_WORDS) or next(by_cells, None)


def read_classes(
    numbers: Numbers, classes: Sequence[str], is_utility: bool
) -> tuple[ClassFacts, list[str]]:
    """The facts in the order of `classes`, and the unused headings."""
    table, wanted = numbers.table, set(map(fold_case, classes))
    if (key := class_key(table, classes)) is None:
        raise table.lacks("column 'class'", "give --column class=HEADING")
    if is_total(last := table.names(key)[-1]) and fold_case(last) not in wanted:
        numbers.notes.append(f"Row {table.rows[-1]} of the classes, {last!r}, was left out.")
        numbers.turn_to(table := table.without_rows([len(table.rows) - 1]))
    others = [heading for heading in table.columns if heading != key]
    headings = fact_headings(table, [*filter(numbers.is_mostly_numeric, others)], is_utility)
    unused = [heading for heading in others if heading not in headings]
    for heading in unused:
        refuse_if_meant(numbers, heading, headings, as_weight=not is_unheaded(heading))
    if not any(headings):
        raise table.lacks("weight or no_purchase", "give --column class_weight=HEADING")
    names = table.names(key)
    table.refuse_repeats(key, map(fold_case, names), "the class")
    for position, name in enumerate(names):
        if fold_case(name) not in wanted:
            cause = f"the products have no class {name!r}{suggestion(name, classes)}"
            raise InputError(table.fault(position, key, cause))
    row_of = {fold_case(name): position for position, name in enumerate(names)}
    for name in classes:
        if fold_case(name) not in row_of:
            raise InputError(f"{table.source}, column {key!r}: there is no row for {name!r}")
    facts = facts_by_row(numbers, headings, f" of {table.source}")
    return facts.at([row_of[fold_case(name)] for name in classes]), unused
