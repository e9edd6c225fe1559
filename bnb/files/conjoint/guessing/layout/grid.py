"""A table's numbers by name, whichever way it is laid out, and the rows that they come from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import TITLE, Aside, Draft
from bnb.files.conjoint.guessing.layout.cells import has_number, unwrapped
from bnb.files.conjoint.guessing.lexicon import Lexicon
from bnb.files.reading.headings import listed
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import as_text, columns_of
from bnb.support.errors import InputError

BY_CLASS, BY_PARAMETER = "a row for each class", "a row for each parameter"

Cells = Sequence[Any]  # of one row


@dataclass
class Grid:
    """A set of numbers may be a class, a rival model, or a statistic such as the errors."""

    layout: str
    names: list[str]
    sets: list[str]
    values: np.ndarray  # names × sets, NaN where there is no number
    faults: dict[tuple[int, int], str]  # why there is none
    are_classes: bool | None = None  # where the layout tells
    distributions: dict[str, int] = field(default_factory=dict)  # a `Row.log_sign`, by name


class Page:
    """The rows of a table whose headings are yet to be found."""

    def __init__(self, numbers: Numbers, draft: Draft) -> None:
        self.numbers, self.draft, self.source = numbers, draft, numbers.table.source
        columns = ([*map(unwrapped, cells)] for cells in numbers.table.columns.values())
        lines = zip(numbers.table.rows, zip(*columns, strict=True), strict=True)
        filled = [(number, row) for number, row in lines if any(cell != "" for cell in row)]
        self.row_numbers = [number for number, _ in filled]
        self.rows = [_rejoined(row) for _, row in filled]

    def set_aside(self, places: Iterable[int], why: str) -> None:
        """Record that the rows at these places have no part in the model."""
        for k in places:
            text = next(as_text(cell) for cell in self.rows[k] if cell != "")
            self.draft.aside.append(Aside(f"row {self.row_numbers[k]}", text, why))

    def set_titles_aside(self, places: Sequence[int], lexicon: Lexicon) -> None:
        """Set aside rows above or below the table, and question any that holds a parameter."""
        self.set_aside(places, TITLE)
        for k in places:
            name, *cells = (as_text(cell) for cell in self.rows[k] if cell != "")
            if cells and all(map(has_number, cells)) and not lexicon.is_left_out(name):
                cause = f"{name!r:.40} in row {self.row_numbers[k]} is outside the table"
                if lexicon.needs_a_number(name):
                    self.draft.stop(f"{cause}; move it in")
                elif not (
                    words.is_fit(name) or (len(cells) == 1 and words.says(name, words.COUNTS))
                ):
                    self.draft.doubt(
                        f"{cause}, and was ignored; if it is a part of the model, move it in."
                    )

    def under(self, header: Sequence[str], places: Sequence[int]) -> Numbers:
        """Return the table that has this header, and the rows at these places."""
        if not places:
            raise InputError(f"{self.source}: there are no rows under the header {listed(header)}")
        width = max((k + 1 for k, each in enumerate(header) if each), default=len(header))
        for k in places if width < len(header) else ():
            extra = [cell for cell in self.rows[k][width:] if cell not in ("", ".")]
            if extra and any(map(has_number, self.rows[k])):
                cause = f"{extra[-1]!r:.40} has no heading; is a separator in a cell?"
                raise InputError(f"{self.source}, row {self.row_numbers[k]}: {cause}")
        columns = columns_of(header, (self.rows[k] for k in places))
        rows = [self.row_numbers[k] for k in places]
        self.numbers.turn_to(replace(self.numbers.table, rows=rows, columns=columns))
        return self.numbers


def _rejoined(row: Cells) -> Cells:
    """Return a row with its name in one cell. statsmodels does not quote C(a, Treatment('x'))."""
    while (
        row[1:] and "Treatment(" in str(row[1]) and str(row[0]).count("(") > str(row[0]).count(")")
    ):
        row = f"{row[0]}, {row[1]}", *row[2:], ""
    return row
