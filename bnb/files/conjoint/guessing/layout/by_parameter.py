"""A table with a row for each parameter, whose headings may take two rows or none."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import ERRORS, LABEL, Aside
from bnb.files.conjoint.guessing.layout.cells import (
    counts_up,
    estimate_in,
    filled_on,
    has_number,
    is_bracketed,
    is_name,
    is_word,
    numbers_with_gaps,
)
from bnb.files.conjoint.guessing.layout.grid import BY_PARAMETER, Cells, Grid, Page
from bnb.files.conjoint.guessing.layout.row_names import EVERY_CLASS, RowNames, names_of_rows
from bnb.files.conjoint.guessing.lexicon import Lexicon
from bnb.files.reading.headings import bare
from bnb.files.reading.table import Table, as_text, is_unheaded, unheaded
from bnb.model.names import fold_case
from bnb.support.errors import InputError

SAMPLE = 50  # rows that show what a column holds


def grid_by_parameter(page: Page, key: int, lexicon: Lexicon) -> Grid:
    """Return the grid of a table whose names are in the column `key`."""
    rows, first = page.rows, _first_coefficient(page, key, lexicon)
    columns = enumerate(zip(*rows[first : first + SAMPLE], strict=True))
    places = [k for k, c in columns if k != key and sum(map(has_number, c)) > sum(map(is_word, c))]
    lost = [k for k in range(first) if lexicon.needs_a_number(as_text(rows[k][key]))]
    others = (k for k in reversed(range(first)) if k not in lost)
    at = next((k for k in others if _is_header(rows, k, key, places, lexicon)), -1)
    header, top = _header(rows, at, places) if at >= 0 else ([""] * len(rows[0]), 0)
    # The classes' sizes often stand above the headings.
    above = [k for k in range(top) if _is_of_each_class(rows[k], places)]
    above = sorted({*above, *(k for k in lost if k < top and any(rows[k][key + 1 :]))})
    numbers = page.under(header, [*above, *range(at + 1, len(rows))])
    if at < 0:
        numbers.notes.append("The table has no headings, so its first row is a coefficient.")
    table, headings = numbers.table, [each or unheaded(k) for k, each in enumerate(header)]
    sets = [
        headings[k]
        for k in places
        if not _is_label(table, headings[k], k < key and not lexicon.is_weight(headings[k]))
    ]
    if not sets:
        raise table.lacks("column of numbers", "give a column 'estimate'")
    labels = sorted(table.columns.keys() - sets, key=headings.index)
    for heading in (each for each in labels if words.says(each, r"^(class|segment) \d+$")):
        if not lexicon.is_left_out(heading) and heading != headings[key]:
            page.draft.stop(f"the column {heading!r} has few numbers; mend it")
    found = names_of_rows(table, headings[key], labels, sets, lexicon, page.draft)
    numbers.turn_to(table := _named_rows(table, sets, found))

    errors = _columns_of_errors(table, sets)
    sets = [each for each in table.columns if each not in labels and each not in errors]
    kinds = next((e for e in labels if e != found.key and _has_distributions(table, e)), None)
    page.set_titles_aside(sorted(set(range(top)).difference(above)), lexicon)
    page.draft.aside += [Aside("column", e, LABEL) for e in labels if e not in (found.key, kinds)]
    page.draft.aside += [Aside("column", each, ERRORS) for each in errors]
    for each in (e for e in errors if not (is_unheaded(e) or words.is_statistic(e) or "#" in e)):
        page.draft.doubt(
            f"{each!r} was taken for errors; if its brackets are minus signs, write those."
        )
    names = list(found.names.values())
    grid = Grid(BY_PARAMETER, names, sets, *numbers_with_gaps(numbers, sets))
    grid.distributions = _distributions(table, kinds, names) if kinds else {}
    grid.distributions |= dict.fromkeys(found.lognormal, 1)
    return _side_by_side(grid, found) if found.blocks else grid


def _first_coefficient(page: Page, key: int, lexicon: Lexicon) -> int:
    """Return the first row of an attribute, if there is one: a share may stand anywhere."""
    valued = [
        k for k, row in enumerate(page.rows) if any(map(has_number, [*row[:key], *row[key + 1 :]]))
    ]
    for is_known in (lexicon.terms, lexicon.is_of_a_model):
        for k in valued:
            name = page.rows[k][key] or page.rows[max(k - 1, 0)][key]
            if is_name(name) and is_known(name):
                return k
    raise InputError(f"{page.source}: no coefficient has a number")


def _is_header(rows: list[Cells], k: int, key: int, places: list[int], lexicon: Lexicon) -> bool:
    """Return whether row `k` holds headings. Numbers do if they count up or have no name."""
    cells, name = [c for place in places if (c := rows[k][place]) != ""], as_text(rows[k][key])
    if not cells or bare(name) in words.OF_NAMES:
        return bool(cells)
    if is_word(cells[0]):
        return not words.says(cells[0], words.BASE_LEVEL) or len(set(cells)) > 1
    labels = [as_text(cell) for cell in cells if not is_word(cell)]
    if not name:
        return k == 0 or counts_up(labels)
    is_first = not any(has_number(row[place]) for row in rows[:k] for place in places)
    are_codes = len(cells) > 1 and all(map(str.isdigit, labels)) and not lexicon.is_known(name)
    are_codes = are_codes and not words.is_fit(name)
    return is_first and (are_codes or counts_up(rows[k]))


def _header(rows: list[Cells], at: int, places: list[int]) -> tuple[list[str], int]:
    """Return the header, joined with the rows above that group its columns, and its first row."""
    header = [*map(as_text, rows[at])]
    while at > 0 and not _has_figures(rows[at - 1], places):
        above = filled_on([as_text(rows[at - 1][k]) for k in places])
        own, groups = [header[k] for k in places], set(above) - {""}
        is_unclear = len(set(own)) < len(own) or "" in own or sum(map(words.is_estimate, own)) > 1
        are_models = len(groups) > 1 and any(map(words.is_model, groups))
        if not (groups and (is_unclear or are_models)):
            break
        for k, group in zip(places, above, strict=True):
            header[k] = _joined(header[k], group)
        at -= 1
    return _numbered(header), at


def _has_figures(row: Cells, places: list[int]) -> bool:
    """Return whether the row has numbers other than those that count classes or models."""
    return not counts_up([row[k] for k in places if has_number(row[k])])


def _is_of_each_class(row: Cells, places: list[int]) -> bool:
    cells = [row[k] for k in places if row[k] != ""]
    return len(cells) > 1 and all(map(has_number, cells)) and _has_figures(row, places)


def _joined(label: str, group: str) -> str:
    """Return one heading: Estimate and SE under Class 1 give 'Class 1' and 'SE (Class 1)'."""
    if not label or not group or words.is_estimate(label):
        return group or label
    if words.is_estimate(group) and not words.is_statistic(label):
        return label
    is_turned = words.is_statistic(group) and not words.is_statistic(label)
    return f"{group} ({label})" if is_turned else f"{label} ({group})"


def _numbered(header: list[str]) -> list[str]:
    seen, found = Counter[str](), []
    for heading in header:
        seen[key := fold_case(heading)] += 1
        found.append(f"{heading} #{seen[key]}" if heading and seen[key] > 1 else heading)
    return found


def _is_label(table: Table, heading: str, is_before_the_names: bool) -> bool:
    """Return whether a column of numbers counts the rows, or says whose each row is."""
    is_named = is_before_the_names or bare(heading) in (*words.IDS, "model")
    are_codes = is_named and all(re.fullmatch(r"\d*", as_text(c)) for c in table.columns[heading])
    return are_codes or bare(heading) in ("level", "levels")


def _named_rows(table: Table, sets: list[str], found: RowNames) -> Table:
    """Return the parameters' rows, with 0 for a base level and 'Mean (SD)' split in two."""
    columns = dict(table.columns)
    for heading in sets:
        columns[heading] = [0.0 if k in found.zeros else c for k, c in enumerate(columns[heading])]
        inside = re.search(r"[(\[](.+)[)\]]$", heading)
        if inside and words.is_deviation(inside[1]) and words.is_estimate(heading):
            columns.setdefault(inside[1], [estimate_in(cell)[1] for cell in columns[heading]])
    others = set(range(len(table.rows))).difference(found.names)
    return replace(table, columns=columns).without_rows(others)


def _columns_of_errors(table: Table, sets: list[str]) -> list[str]:
    """Return the columns that are all in brackets, unless the first has an accountant's minus."""
    if any(map(is_bracketed, table.columns[sets[0]])):
        return []
    others = (each for each in sets[1:] if not (words.is_deviation(each) or _is_a_class(each)))
    return [e for e in others if all(c == "" or is_bracketed(c) for c in table.columns[e])]


def _is_a_class(heading: str) -> bool:
    return words.is_class(heading) and not words.is_statistic(heading) and "#" not in heading


def _has_distributions(table: Table, heading: str) -> bool:
    kinds = r"(?i)(negative|-)?[ _-]?(log[ _-]?normal|ln)|triangular|uniform"
    is_named = bare(heading) in ("distribution", "dist")
    return is_named or any(re.fullmatch(kinds, as_text(cell)) for cell in table.columns[heading])


def _distributions(table: Table, heading: str, names: list[str]) -> dict[str, int]:
    found = {}
    for k, (name, cell) in enumerate(zip(names, table.columns[heading], strict=True)):
        if (word := re.sub(r"(?<=.)[\s_-]", "", str(cell).casefold())) not in words.DISTRIBUTIONS:
            cause = f"{cell!r} is not normal, lognormal or negative lognormal"
            raise InputError(table.fault(k, heading, cause))
        found[name] = words.DISTRIBUTIONS[word]
    return found


def _side_by_side(grid: Grid, found: RowNames) -> Grid:
    """Return the grid in which the blocks of rows that repeat the names have become sets.

    A column that is the same throughout each block, such as its share, becomes a name. The rows of
    a block such as Stata's Fix go to every set.
    """
    blocks = list(found.blocks.values())
    firsts = {block: row for row, block in reversed(list(enumerate(blocks)))}
    is_same = np.all(grid.values == grid.values[[firsts[each] for each in blocks]], axis=0)
    is_same &= [not (words.is_statistic(each) or words.is_estimate(each)) for each in grid.sets]
    facts, kept = np.flatnonzero(is_same).tolist(), np.flatnonzero(~is_same).tolist()
    names = list(dict.fromkeys([*grid.names, *(grid.sets[k] for k in facts)]))
    row_of = {name: row for row, name in enumerate(names)}
    start = {
        block: k * len(kept)
        for k, block in enumerate(e for e in dict.fromkeys(blocks) if e != EVERY_CLASS)
    }
    sets = _numbered([_joined(grid.sets[k], block) for block in start for k in kept])
    values, faults = np.full((len(names), len(sets)), np.nan), {}
    for at, (name, own) in enumerate(zip(grid.names, blocks, strict=True)):
        for first in start.values() if own == EVERY_CLASS else [start[own]]:
            values[row_of[name], first : first + len(kept)] = grid.values[at, kept]
            for k in facts:
                values[row_of[grid.sets[k]], first : first + len(kept)] = grid.values[at, k]
    for (at, k), fault in grid.faults.items():
        faults[row_of[grid.names[at]], start.get(blocks[at], 0) + kept.index(k)] = fault
    tastes = [grid.sets[k] for k in kept if grid.sets[k] not in ("t", "z", "p")]
    is_single = sum(words.is_estimate(e) or not words.is_statistic(e) for e in tastes) == 1
    turned = replace(grid, names=names, sets=sets, values=values, faults=faults)
    return replace(turned, are_classes=found.are_classes and is_single)
