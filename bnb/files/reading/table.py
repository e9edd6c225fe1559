"""A table of raw cells that knows where each came from, for messages."""

import itertools
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from bnb.files.reading.headings import (
    OTHER,
    REVENUES,
    TASTES,
    WEIGHT_WORDS,
    keyword,
    listed,
    words_of,
)
from bnb.model.names import fold_case
from bnb.support.errors import InputError

MOST_TABLE_CELLS = 20_000_000
MOST_TITLE_ROWS = 100

Line = tuple[Any, Sequence[Any]]  # a row's number as the user sees it, and its cells
_INVISIBLE = " \t\r\n\xa0\u202f\u200b\ufeff"


def check_cells(source: str, count: int) -> None:
    if count > MOST_TABLE_CELLS:
        raise InputError(f"{source}: the table is over the limit of {MOST_TABLE_CELLS:,} cells")


def clean(cell: Any) -> Any:
    """An empty cell is "", and text has no spaces around it."""
    return "" if cell is None else cell.strip(_INVISIBLE) if isinstance(cell, str) else cell


def as_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def header_rank(cells: Iterable[Any], keys: Sequence[str]) -> int:
    """How much a row looks like a header: 3 with one of `keys`, 2 with other words of a model."""
    every = [clean(cell) for cell in cells]
    filled = [cell for cell in every if cell != ""]
    texts = [
        c for c in filled if isinstance(c, str) and len(c) < 200 and re.search(r"[^\W\d_eE]", c)
    ]
    has_index = len(every) > 1 and every[0] == "" and every[1] != ""
    if not texts or len(filled) + has_index < 2:
        return 0
    if len(texts) + has_index > 1 and any(keyword(text) in keys for text in texts):
        return 3
    words = {word for text in texts for word in words_of(text)[:1]}
    is_all_text = len(texts) == len(filled)
    return 1 + bool(is_all_text and words.intersection(TASTES + REVENUES + WEIGHT_WORDS))


def unheaded(position: int) -> str:
    return f"(column {position + 1})"


def is_unheaded(heading: str) -> bool:
    return bool(re.fullmatch(r"\(column \d+\)|Unnamed: \d+", heading))


@dataclass(frozen=True)
class Table:
    source: str
    rows: list[Any]
    columns: dict[str, Sequence[Any]]  # by heading; one that has none is "(column 3)"
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    roles: Mapping[str, str] = field(default_factory=dict)  # by heading, where they differ
    marks_gaps: bool = False  # whether missing values were told from text, as R's quotes allow
    has_exact_names: bool = False  # whether products' names that look alike still differ
    titles: Sequence[Line] = ()  # the rows above the header

    def meaning(self, heading: str) -> str:
        return self.roles.get(heading, heading)

    def with_roles(self, roles: Mapping[str, str]) -> "Table":
        """A column whose role goes to another one loses it."""
        found = {own: role for name, role in roles.items() if (own := self.heading(name))}
        taken = {keyword(role) for role in found.values()}
        for pair in (REVENUES, TASTES):
            taken.update(pair if taken.intersection(pair) else ())
        lost = {each: OTHER for each in self.columns if keyword(self.meaning(each)) in taken}
        return replace(self, roles={**self.roles, **lost, **found})

    def heading(self, name: str) -> str | None:
        """The heading that a user means by `name`."""
        alike = (each for each in self.columns if fold_case(each) == fold_case(name))
        return name if name in self.columns else next(alike, None)

    def with_cells(self, heading: str, cells: Sequence[Any]) -> "Table":
        return replace(self, columns={**self.columns, heading: cells})

    def without_rows(self, positions: Iterable[int]) -> "Table":
        gone = set(positions)
        kept = [k not in gone for k in range(len(self.rows))]
        if not any(kept):
            raise InputError(f"{self.source}: no row is left under the header")
        columns = {key: [*itertools.compress(cells, kept)] for key, cells in self.columns.items()}
        return replace(self, rows=[*itertools.compress(self.rows, kept)], columns=dict(columns))

    def lacks(self, what: str, mend: str) -> InputError:
        found = f"the headings are {listed(self.columns)}"
        return InputError(f"{self.source}: there is no {what}; {found}; {mend}")

    def fault(self, position: int, heading: str, cause: str) -> str:
        return f"{self.source}, row {self.rows[position]}, column {heading!r}: {cause}"

    def find(self, *keywords: str) -> str | None:
        """The heading of the first of these keywords that the table has."""
        headings = {keyword(self.meaning(heading)): heading for heading in self.columns}
        return next((headings[word] for word in keywords if word in headings), None)

    def names(self, heading: str) -> list[str]:
        names = [as_text(cell).replace("\xa0", " ") for cell in self.columns[heading]]
        if "" in names:
            raise InputError(self.fault(names.index(""), heading, "the cell is empty"))
        return names

    def refuse_repeats(self, heading: str, keys: Iterable[Any], what: str, hint: str = "") -> None:
        seen: dict[Any, int] = {}
        for position, key in enumerate(keys):
            if seen.setdefault(key, position) != position:
                name, first = as_text(self.columns[heading][position]), self.rows[seen[key]]
                cause = f"{what} {name!r} is repeated from row {first}{hint}"
                raise InputError(self.fault(position, heading, cause))


# From a source's name, its rows, the keywords of its header, and its delimiter.
Shape = Callable[[str, Iterable[Line], Sequence[str], str], Table]


def table_of(source: str, lines: Iterable[Line], keys: Sequence[str], delimiter: str = "") -> Table:
    """The header is the first row that looks most like one. Titles and empty rows are skipped."""
    filled = ((number, kept) for number, raw in lines if (kept := _trimmed(raw)))
    opening: list[Line] = []
    for line in itertools.islice(filled, MOST_TITLE_ROWS + 1):
        opening.append(line)
        if header_rank(line[1], keys) == 3:
            break
    if not opening:
        raise InputError(f"{source}: there are no rows")
    widest = max(len(cells) for _, cells in opening)
    ranks = [(header_rank(cells, keys), 2 * len(cells) > widest) for _, cells in opening]
    at = ranks.index(max(ranks))
    if ranks[at][0] == 0:
        first = listed(map(as_text, opening[0][1]), 6)
        raise InputError(
            f"{source}: no row has headings, such as {keys[0]!r}; the first is {first}"
        )
    header = _checked_header(source, *opening[at])
    numbers, body = [], list[list[Any]]()
    rest: Iterable[Line] = itertools.chain(opening[at + 1 :], filled)
    for number, cells in rest:
        if len(cells) > len(header):
            where, extra = f"{source}, row {number}, column {len(cells)}", cells[-1]
            raise InputError(f"{where}: {extra!r:.40} has no heading; is a separator in a cell?")
        check_cells(source, (len(body) + 1) * len(header))
        numbers.append(number)
        body.append([*cells, *[""] * (len(header) - len(cells))])
    if not body:
        raise InputError(f"{source}: there are no rows under the header {listed(header)}")
    return Table(source, numbers, columns_of(header, body), delimiter, titles=opening[:at])


def columns_of(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Without those that have neither a heading nor a cell."""
    return {
        heading or unheaded(k): cells
        for k, (heading, cells) in enumerate(zip(header, zip(*rows, strict=True), strict=True))
        if heading or any(cell != "" for cell in cells)
    }


def headless_table(source: str, lines: Iterable[Line], _: Sequence[str], delimiter: str) -> Table:
    """Every row that is not empty, for a reader that finds the headings itself."""
    filled, widest = [], 0
    for number, raw in lines:
        if cells := _trimmed(raw):
            filled.append((number, cells))
            check_cells(source, len(filled) * (widest := max(widest, len(cells))))
    if not filled:
        raise InputError(f"{source}: there are no rows")
    columns = itertools.zip_longest(*(cells for _, cells in filled), fillvalue="")
    by_heading: dict[str, Sequence[Any]] = {unheaded(k): each for k, each in enumerate(columns)}
    return Table(source, [number for number, _ in filled], by_heading, delimiter)


def _trimmed(raw: Sequence[Any]) -> list[Any]:
    cells = [clean(cell) for cell in raw]
    while cells and cells[-1] == "":
        cells.pop()
    return cells


def _checked_header(source: str, number: Any, cells: Sequence[Any]) -> list[str]:
    header, seen = [as_text(cell) for cell in cells], set()
    for heading in filter(None, header):
        kind, colon, name = heading.partition(":")
        same = re.sub(r"(?<=\w)[ _-]+", "_", fold_case(kind)), colon, fold_case(name)
        if same in seen:
            raise InputError(f"{source}, row {number}, column {heading!r}: the heading is repeated")
        seen.add(same)
    return header
