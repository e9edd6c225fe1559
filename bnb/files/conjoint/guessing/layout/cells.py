"""Cells as reports write them: 0.6*** (0.12), ="0.6", or a rule of dashes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bnb.files.reading.numbers import Numbers, is_number, number_in, why_no_number
from bnb.files.reading.products import MISSING
from bnb.files.reading.table import clean
from bnb.support.errors import InputError

LONGEST = 500  # a longer cell is a remark, on which the patterns for names would be slow
_STARS = r"[*†‡∗^{}]"
_REPORTED = re.compile(
    rf"(?s)(?P<number>[^(\[±*†‡∗^]*[^(\[±*†‡∗^\s])\s*+{_STARS}*+\s*+"
    rf"(?:(?:[(\[]|±)(?P<error>[-+−–<\d\s.,;eEto]++)[)\]]?\s*+{_STARS}*+)?"
)
_PLAIN = re.compile(r"-?[0-9]+\.?[0-9]*")  # for speed
_BRACKETED = re.compile(rf"(?s)[(\[][-+−<\d\s.,;eE]*[)\]]{_STARS}*")


def unwrapped(cell: Any) -> Any:
    """Return a cell's content: 0.6 for Stata's ="0.6", and "" for a line of dashes or stars."""
    if type(cell) is str and len(cell) > LONGEST:
        return f"{cell[:LONGEST]}… ({len(cell):,} characters)"
    if type(cell) is not str or cell[:1] not in "=-*U(":
        return cell
    if share := re.fullmatch(r"\(([\d.,]+ ?%)\)", cell):
        return share[1]
    if re.fullmatch(r"Unnamed: \d+(_level_\d+)?|[-=]{3,}|\*+", cell):
        return ""
    return clean(cell[2:].removesuffix('"')) if cell.startswith('="') else cell


def estimate_in(cell: Any) -> tuple[Any, str]:
    """Return the cell without its significance stars, and the error in its brackets."""
    if type(cell) is not str or len(cell) > 100:
        return cell, ""
    if found := re.fullmatch(r"(-?\d*\.\d+) ?[.+]", cell):  # less than a star
        return found[1], ""
    found = _REPORTED.fullmatch(cell)
    if found and is_number(found["number"]):
        return found["number"], (found["error"] or "").strip()
    return cell, ""


def has_number(cell: Any) -> bool:
    if type(cell) is str and _PLAIN.fullmatch(cell):
        return True
    return cell != "" and is_number(estimate_in(cell)[0])


def is_bracketed(cell: Any) -> bool:
    return type(cell) is str and bool(_BRACKETED.fullmatch(cell))


def is_word(cell: Any) -> bool:
    """Return whether a cell is text that is no number, and no mark for a missing one."""
    has_letter = type(cell) is str and re.search(r"[^\W\d_]", cell)
    return bool(has_letter) and cell not in MISSING and not has_number(cell)


def is_name(cell: Any) -> bool:
    """Return whether a cell could name a coefficient. A price level such as $4 could."""
    return type(cell) is str and not re.fullmatch(r"[-+\d.,eE%]*", cell)


def filled_on(texts: Iterable[str]) -> list[str]:
    """Return the texts with each gap filled from the left, as a merged cell is meant."""
    text = ""
    return [text := each or text for each in texts]


def is_valued(cells: Iterable[Any]) -> bool:
    return any(has_number(cell) or is_bracketed(cell) for cell in cells)


def rows_of_errors(rows: Sequence[Sequence[Any]], is_labelled: Sequence[bool]) -> set[int]:
    """Return the rows that hold the standard errors of the row above them.

    Such a row has numbers and no label. Either its numbers are in brackets, or most labelled rows
    have such a row under them.
    """
    bare = {k for k in range(1, len(rows)) if not is_labelled[k] and is_valued(rows[k])}
    bare = {k for k in bare if is_valued(rows[k - 1])}
    regular = {k for k in bare if is_labelled[k - 1]}
    if len(regular) > 1 and 3 * len(regular) >= sum(map(is_valued, rows)):
        return bare
    return {k for k in bare if all(cell == "" or is_bracketed(cell) for cell in rows[k])}


def counts_up(cells: Sequence[Any]) -> bool:
    """Return whether the cells are 1, 2, 3, or 0, 1, 2, or (1), (2)."""
    found = [number_in(str(cell).strip("()")) for cell in cells if cell != ""]
    are_whole = all(re.fullmatch(r"\(?\d*\)?", str(cell)) for cell in cells)
    return are_whole and found in (list(range(len(found))), list(range(1, len(found) + 1)))


def numbers_with_gaps(
    numbers: Numbers, headings: Sequence[str]
) -> tuple[np.ndarray, dict[tuple[int, int], str]]:
    """Return rows × headings with NaN where there is no number, and each such cell's fault."""
    table, faults, cleaned = numbers.table, {}, {}
    for k, heading in enumerate(headings):
        if numbers.is_numeric(heading) and "-inf" not in table.columns[heading]:
            continue
        cleaned[heading] = cells = [estimate_in(cell)[0] for cell in table.columns[heading]]
        if cells != list(table.columns[heading]):
            numbers.notes.append("Stars and errors beside the estimates were set aside.")
        for row, cell in enumerate(cells):
            if (value := number_in(cell)) is None or not np.isfinite(value):
                faults[row, k], cells[row] = table.fault(row, heading, why_no_number(cell)), 0.0
    if cleaned:
        numbers.turn_to(replace(table, columns=table.columns | cleaned))
    values = np.zeros((len(table.rows), len(headings)))
    for k, heading in enumerate(headings):
        try:
            values[:, k] = numbers.column(heading)
        except InputError as error:  # it counts only if the column is used
            faults |= {(row, k): str(error) for row in range(len(values))}
    for place in faults:
        values[place] = np.nan
    return values, faults
