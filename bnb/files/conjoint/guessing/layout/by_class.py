"""A table with a row for each class or respondent, and the coefficients' names as headings."""

import re
from collections import Counter
from itertools import pairwise

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import ERRORS, LABEL, Aside
from bnb.files.conjoint.guessing.layout.cells import (
    counts_up,
    filled_on,
    has_number,
    is_bracketed,
    is_word,
    numbers_with_gaps,
    rows_of_errors,
)
from bnb.files.conjoint.guessing.layout.grid import BY_CLASS, Grid, Page
from bnb.files.conjoint.guessing.lexicon import Lexicon
from bnb.files.reading.headings import bare, words_of
from bnb.files.reading.numbers import is_number
from bnb.files.reading.table import Table, as_text, is_unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

SAMPLE = 200  # cells that show what a column holds


def grid_by_class(page: Page, at: int, lexicon: Lexicon) -> Grid:
    """Return the grid of a table whose names are in the row `at`."""
    at += _has_levels_below(page, at, lexicon)
    (header, top), rows, end = _header(page, at, lexicon), page.rows, len(page.rows)
    while is_word(rows[end - 1][0]) and not any(cell != "" for cell in rows[end - 1][1:]):
        end -= 1
    body = rows[at + 1 : end]
    is_labelled = [row[0] != "" and not is_bracketed(row[0]) for row in body]
    # Brackets beside plain numbers in one row are an accountant's minus, and mark no errors.
    if any(0 < sum(map(is_bracketed, row)) < sum(map(has_number, row)) for row in body[:SAMPLE]):
        errors = [
            at + 1 + k
            for k in rows_of_errors(body, [row[0] != "" for row in body])
            if body[k][0] == ""
        ]
    else:
        errors = sorted(at + 1 + k for k in rows_of_errors(body, is_labelled))
    numbers = page.under(header, sorted(set(range(at + 1, end)).difference(errors)))
    table = numbers.table
    labels = [each for each in table.columns if _is_label(table, each, lexicon)]
    names = [each for each in table.columns if each not in labels]
    sets = _names_of_rows(
        [[*map(as_text, table.columns[each])] for each in labels], len(table.rows)
    )
    values, faults = numbers_with_gaps(numbers, names)
    page.set_titles_aside([*range(top), *range(end, len(rows))], lexicon)
    page.set_aside(sorted(errors), ERRORS)
    page.draft.aside += [Aside("column", each, LABEL) for each in labels]
    if errors and not labels:
        page.draft.doubt(
            "The rows in brackets were taken for errors; "
            "if they are negative numbers, write a minus."
        )
    has_ids = any(set(words_of(each)) & set(words.IDS) for each in labels)
    are_classes = False if "model" in map(bare, labels) else has_ids or None
    faults = {(name, row): fault for (row, name), fault in faults.items()}
    return Grid(BY_CLASS, names, sets, values.T, faults, are_classes)


def _has_levels_below(page: Page, at: int, lexicon: Lexicon) -> bool:
    """Return whether the next row holds levels, such as 100 and 150, under one attribute."""
    attributes = filled_on(map(as_text, page.rows[at]))
    pairs = zip(pairwise(attributes), page.rows[at + 1][1:], strict=True)
    return any(
        a == b and lexicon.terms(a) and lexicon.terms(f"{a} {as_text(level)}")
        for (a, b), level in pairs
        if level != ""
    )


def _header(page: Page, at: int, lexicon: Lexicon) -> tuple[list[str], int]:
    """Return the header, joined with any attributes above their levels, and its first row."""
    header, top = [*map(as_text, page.rows[at])], at
    above = [*map(as_text, page.rows[at - 1])] if at else [""] * len(header)
    joined = list(header)
    for k, (attribute, name) in enumerate(zip(filled_on(above), header, strict=True)):
        both = f"{attribute} {name}"
        if name and lexicon.terms(attribute) and (lexicon.terms(both) or is_number(name)):
            joined[k], top = both, at - 1
        elif not name and k > 0 and lexicon.is_known(above[k]):
            joined[k], top = above[k], at - 1
    seen = Counter(map(fold_case, filter(None, joined)))
    for heading in (each for each in joined if seen[fold_case(each)] > 1):
        where = f"{page.source}, row {page.row_numbers[at]}, column {heading!r}"
        raise InputError(f"{where}: the heading is repeated")
    return joined, top


def _is_label(table: Table, heading: str, lexicon: Lexicon) -> bool:
    """Return whether a column names the rows. An ID does, even if the products have one too."""
    cells, is_an_id = table.columns[heading], bare(heading) in words.IDS
    if lexicon.renamed(heading):
        return False
    if heading == next(iter(table.columns)):
        is_a_count = len(cells) > 2 and not lexicon.is_known(heading) and counts_up(cells[:SAMPLE])
        if is_an_id or is_unheaded(heading) or is_a_count:
            return True
    if 2 * sum(map(is_word, cells[:SAMPLE])) >= len(cells[:SAMPLE]):
        return is_an_id or not lexicon.is_known(heading)
    is_named = set(words_of(heading)) & {*words.IDS, "model"} or is_unheaded(heading)
    if "%" in heading or not (is_an_id or (is_named and not lexicon.is_known(heading))):
        return False
    return all(is_word(cell) or re.fullmatch(r"\d*(\.0)?", as_text(cell)) for cell in cells)


def _names_of_rows(columns: list[list[str]], count: int) -> list[str]:
    """Return the first column that tells all rows apart, joined with any that names statistics."""
    telling = (each for each in columns if "" not in each and len(set(each)) == count)
    names = next(telling, [str(k + 1) for k in range(count)])
    for column in (each for each in columns if each is not names):
        kinds = set(column[:SAMPLE]) | set(column[-SAMPLE:])
        others = {each for each in kinds if words.is_statistic(each) > words.is_estimate(each)}
        if others and (column is columns[0] or any(map(words.is_estimate, kinds))):
            pairs = zip(column, names, strict=True)
            return [f"{kind} ({name})" if kind in others else name for kind, name in pairs]
    return names
