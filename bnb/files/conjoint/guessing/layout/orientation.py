"""Which way a table lies. The names of the products' attributes tell."""

from collections.abc import Iterable
from itertools import islice, pairwise
from typing import Any

from bnb.files.conjoint.guessing.draft import Draft
from bnb.files.conjoint.guessing.layout.by_class import grid_by_class
from bnb.files.conjoint.guessing.layout.by_parameter import grid_by_parameter
from bnb.files.conjoint.guessing.layout.cells import has_number, is_name, is_word
from bnb.files.conjoint.guessing.layout.grid import Grid, Page
from bnb.files.conjoint.guessing.lexicon import MEND, Lexicon
from bnb.files.reading.headings import listed
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import MOST_TITLE_ROWS
from bnb.support.errors import InputError

MOST_LABEL_COLUMNS = 1000  # the names of parameters are sought in so many columns


def grid_of(numbers: Numbers, lexicon: Lexicon, draft: Draft) -> Grid:
    """Return the grid of a table whose headings are unknown. `numbers` is turned to its body."""
    page = Page(numbers, draft)
    opening = page.rows[: 2 * MOST_TITLE_ROWS]

    def known(cells: Iterable[Any]) -> int:
        return sum(map(lexicon.is_of_a_model, set(filter(is_name, cells))))

    across = [
        known(c for c, below in zip(row, under, strict=True) if is_name(c) and has_number(below))
        for row, under in pairwise(opening)
    ]
    # Under several known headings, a cell such as $-0.30 is a number and not a price level.
    is_named = is_word if max(across, default=0) > 1 else is_name
    columns = islice(zip(*opening, strict=True), MOST_LABEL_COLUMNS)
    down = [known(filter(is_named, cells)) for cells in columns]
    if not any(down) and max(across, default=0) < 2:
        found = listed(dict.fromkeys(c for row in opening[:20] for c in row if is_word(c)), 8)
        raise InputError(f"{page.source}: no attribute fits {found or 'any cell'}; {MEND}")
    if max(across, default=0) >= max(down):
        return grid_by_class(page, across.index(max(across)), lexicon)
    return grid_by_parameter(page, down.index(max(down)), lexicon)
