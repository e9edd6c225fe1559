"""A table's numbers by name, whichever way it is laid out, and the rows that they come from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.layout.cells import has_number, unwrapped
from bnb.files.conjoint.guessing.lexicon import Lexicon
from bnb.files.reading.headings import listed
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import as_text, columns_of
from bnb.support.errors import InputError

BY_CLASS, BY_PARAMETER = "a row for each class", "a row for each parameter"
LABEL, TITLE, ERRORS = "a label", "a title or a remark", "errors"
LEFT_OUT = "left out by --rename"

Row = Sequence[Any]


class Aside(NamedTuple):
    """A row, column or sheet that has no part in the model."""

    what: str
    name: str
    why: str


@dataclass
class Grid:
    """A set of numbers may be a class, a rival model, or a statistic such as the errors."""

    source: str
    layout: str
    names: list[str]
    sets: list[str]
    values: np.ndarray  # names × sets, NaN where there is no number
    faults: dict[tuple[int, int], str]  # why there is none
    aside: list[Aside]
    are_classes: bool | None = None  # where the layout tells
    distributions: dict[str, int] = field(default_factory=dict)


class Page:
    """The rows of a table whose headings are yet to be found."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.source = numbers, numbers.table.source
        columns = ([*map(unwrapped, cells)] for cells in numbers.table.columns.values())
        lines = zip(numbers.table.rows, zip(*columns, strict=True), strict=True)
        filled = [(number, row) for number, row in lines if any(cell != "" for cell in row)]
        self.row_numbers = [number for number, _ in filled]
        self.rows: list[Row] = [row for _, row in filled]

    def aside(self, places: Iterable[int], why: str) -> list[Aside]:
        texts = {k: next(as_text(cell) for cell in self.rows[k] if cell != "") for k in places}
        return [Aside(f"row {self.row_numbers[k]}", text, why) for k, text in texts.items()]

    def titles(self, places: Iterable[int], lexicon: Lexicon) -> list[Aside]:
        """Rows above or below the table. None may be a part of the model."""
        for k in (places := list(places)):
            name, *cells = (cell for cell in self.rows[k] if cell != "")
            if cells and all(map(has_number, cells)) and not lexicon.is_left_out(name := str(name)):
                doubt = words.doubt_about(name)
                is_harmless = doubt is None or (len(cells) == 1 and words.says(name, words.COUNTS))
                if not is_harmless or lexicon.needs_a_number(name):
                    raise InputError(
                        f"{self.source}, row {self.row_numbers[k]}: {name!r:.40} is outside the "
                        f"table; move it in, or leave it out with --rename '{name:.40}='"
                    )
        return self.aside(places, TITLE)

    def under(self, header: Sequence[str], places: Sequence[int]) -> Numbers:
        """The table of the rows at these places."""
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
