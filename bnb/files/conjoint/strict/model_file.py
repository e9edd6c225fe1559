"""The model file: a table with one row for each coefficient. docs/product-lines.md defines it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bnb.files.conjoint.strict.checks import faults_of
from bnb.files.conjoint.strict.market import Market
from bnb.files.conjoint.strict.model import (
    DISTRIBUTIONS,
    EFFECTS,
    IGNORE,
    KEYWORDS,
    UNSETTLED,
    Model,
    Row,
    term_of,
    text_of,
)
from bnb.files.reading.headings import keyword, listed
from bnb.files.reading.numbers import Numbers, is_number
from bnb.files.reading.sources import Wanted, open_table, unused_sheets
from bnb.files.reading.table import Table, as_text, is_unheaded
from bnb.model.names import fold_case
from bnb.support import disk
from bnb.support.errors import InputError, suggestion

VERSION = 1
SETTINGS = "version", "formula"  # rows that hold no coefficient
HEADINGS = "term", "value", "sd", "distribution", "centre", "coding", "source"
FEW_CLASSES = 10
LOG_SIGNS = {"": 0, "normal": 0, "lognormal": 1, "negativelognormal": -1}


def read_model(given: Any, market: Market, utility: str | None) -> Model:
    """Return the model that a file or DataFrame states. A bad cell is refused by row and column."""
    opened = open_table(given, Wanted("model", ("term",)), market.encoding)
    model = Model(opened.table.source, utility=utility, notes=[*opened.table.notes])
    model.unused_sheets = unused_sheets([*market.opened, opened])
    reader = _Reader(opened.table, market)
    reader.take_settings(model)
    reader.take_coefficients(model)
    for k, kind, cause in faults_of(model, market):
        raise reader.fault(k, kind, cause)
    return model


class _Reader:
    """The cells of a model file, by the kind of their column: one of `HEADINGS`."""

    def __init__(self, table: Table, market: Market) -> None:
        self._table, self._market = table, market
        # The file's own headings, by their kind and then by their class ("" if they name none).
        self._headings: dict[str, dict[str, str]] = {kind: {} for kind in HEADINGS}
        self._unknown = []
        for position, heading in enumerate(table.columns):
            kind, _, name = (part.strip() for part in heading.partition(":"))
            kind = keyword(kind).replace("center", "centre")
            own = self._headings.get(kind) if kind in ("value", "sd") or not name else None
            is_taken = own is not None and own.setdefault(fold_case(name), heading) == heading
            if not is_taken and not (position == 0 and is_unheaded(heading)):  # a saved index
                self._unknown.append(heading)
        for number, (name, *cells) in table.titles:
            if name != "" and any(map(is_number, cells)) and term_of(as_text(name), market):
                raise InputError(f"{table.source}, row {number}: {name!r:.40} is above the header")
        if not (self._headings["term"] and self._headings["value"]):
            mend = "expected term,value; an estimation tool's own output goes to --coefficients"
            raise table.lacks("column 'value'" if self._headings["term"] else "column 'term'", mend)

    def take_settings(self, model: Model) -> None:
        """Put the version, the formula and the ignored rows into `model`, and remove those rows."""
        gone, cells = [], self._texts("value")
        for k, word in enumerate(map(fold_case, self._texts("term"))):
            if word == UNSETTLED:
                source = self._texts("source")[k]
                cause = f"replace the ? by a term; the source is {source!r:.400}"
                raise self.fault(k, "term", cause)
            if word == IGNORE:
                model.set_aside[f"row {self._table.rows[k]}"] = "marked ignore"
            elif word not in SETTINGS or (self._market.column(word) and is_number(cells[k])):
                continue
            elif word == "version":
                whole = re.fullmatch(r"(\d{1,9})(\.0)?", cells[k])
                version = int(whole[1]) if whole else cells[k]
                disk.check_version(version, VERSION, f"the model file {model.source}")
            elif model.utility in (None, cells[k]):
                model.utility = cells[k]
            else:
                raise self.fault(k, "value", "there is a formula already; keep one of the two")
            gone.append(k)
        self._table = self._table.without_rows(gone)

    def take_coefficients(self, model: Model) -> None:
        """Put the classes and a row for each coefficient into `model`."""
        classes = self._headings["value"]
        model.unused_columns = [each for each in self._unknown if self._holds_remarks(each)]
        model.set_aside |= {f"column {each!r:.60}": "remarks" for each in model.unused_columns}
        wrong = [each for each in self._unknown if each not in model.unused_columns]
        wrong += [heading for name, heading in self._headings["sd"].items() if name not in classes]
        for heading in wrong + ([classes[""]] if "" in classes and len(classes) > 1 else []):
            cause = f"expected {', '.join(HEADINGS)}, or value:CLASS and sd:CLASS for each class"
            raise InputError(f"{model.source}, column {heading!r}: {cause}")
        model.classes = [each.partition(":")[2].strip() or "all" for each in classes.values()]
        codings = [*map(fold_case, self._texts("coding"))]
        numbers = self._with_zeros([each == EFFECTS for each in codings])
        values, deviations = (
            np.transpose([self._column(numbers, kind, name) for name in classes])
            for kind in ("value", "sd")
        )
        centres = self._column(numbers, "centre", "")
        texts = zip(*map(self._texts, ("term", "distribution", "centre")), strict=True)
        for k, (name, distribution, centre) in enumerate(texts):
            if (term := term_of(name, self._market)) is None:
                raise self.fault(k, "term", self._why_no_term(name))
            if (sign := LOG_SIGNS.get(re.sub(r"(?<=.)[ _-]", "", fold_case(distribution)))) is None:
                cause = f"{distribution!r:.40} is none of {listed(DISTRIBUTIONS.values())}"
                raise self.fault(k, "distribution", cause)
            own_centre = float(centres[k]) if centre else None
            model.rows.append(
                Row(term, values[k], deviations[k], name, sign, own_centre, codings[k])
            )
        model.notes += numbers.notes

    def fault(self, k: int, kind: str, cause: str) -> InputError:
        """Return the error for the cell in row `k` and the first column of a kind."""
        heading = next(iter(self._headings[kind].values()), kind)
        return InputError(self._table.fault(k, heading, cause))

    def _holds_remarks(self, heading: str) -> bool:
        """Return whether an unknown column cannot be one of `HEADINGS` under a misspelt name."""
        cells = (as_text(cell) for cell in self._table.columns[heading])
        is_meant = r"(?i)(neg\w*|-)?[ _-]?(log|ln)[ _-]?(normal)?|effects?|interpolated"
        is_meant += "|triangular|uniform"
        if keyword(heading).startswith(("dist", "cod")):
            return False
        return not any(is_number(cell) or re.fullmatch(is_meant, cell) for cell in cells)

    def _texts(self, kind: str) -> list[str]:
        """Return the first column of a kind, without the apostrophe that guards against Excel."""
        heading = next(iter(self._headings[kind].values()), None)
        cells = self._table.columns[heading] if heading else [""] * len(self._table.rows)
        return [re.sub(r"^'(?=\s*[=+@-])", "", as_text(cell)) for cell in cells]

    def _with_zeros(self, needs_no_value: list[bool]) -> Numbers:
        """Return the columns of numbers, with 0 in each empty cell that may be empty."""
        columns = {}
        for kind in ("value", "sd", "centre"):
            for heading in self._headings[kind].values():
                cells = zip(self._table.columns[heading], needs_no_value, strict=True)
                columns[heading] = [
                    "0" if cell == "" and (is_free or kind != "value") else cell
                    for cell, is_free in cells
                ]
        return Numbers(replace(self._table, columns=dict(columns)), self._market.decimal)

    def _column(self, numbers: Numbers, kind: str, name: str) -> np.ndarray:
        if (heading := self._headings[kind].get(name)) is None:
            return np.zeros(len(self._table.rows))
        found = numbers.column(heading)
        numbers.refuse(heading, (found < 0) & (kind == "sd"), "is negative; give its size")
        return found

    def _why_no_term(self, name: str) -> str:
        market = self._market
        levels = [str(f) for h in market.headings if market.has(f := market.factor(h, name))]
        hint = f"; write {levels[0]!r}" if len(levels) == 1 else ""
        hint = hint or suggestion(name, [*market.headings, *KEYWORDS])
        cause = f"{name!r:.60} is not COLUMN, COLUMN:LEVEL or several of these joined by *"
        columns = f"; the columns are {listed(market.headings)}"
        return cause + (hint or columns) if name else "the cell is empty"


def model_table(model: Model, market: Market) -> Iterator[list[Any]]:
    """Yield the header and the rows of the model's file. Only a draft's file may have gaps."""
    names = [f":{each}" for each in model.classes] if len(model.classes) > 1 else [""]
    if len(set(map(fold_case, names))) < len(names):  # headings must differ in more than case
        names = [f"{name} ({k})" for k, name in enumerate(names, 1)]
    # With many classes, empty columns of deviations would double the file for nothing.
    has_spread = len(names) <= FEW_CLASSES or any(row.deviations.any() for row in model.rows)
    kinds = ("value", "sd") if has_spread else ("value",)
    header = ["term", *(kind + name for kind in kinds for name in names), *HEADINGS[3:]]
    yield header
    for row in model.rows:
        text, source = text_of(row.term), ": ".join(filter(None, [row.name, row.remark]))
        if term_of(text, market) != row.term:
            text, source = UNSETTLED, f"{source}: rename the products' column or level in {text!r}"
        values = ["" if np.isnan(v) or row.coding == EFFECTS else v for v in row.values.tolist()]
        deviations = [each or "" for each in row.deviations.tolist()] * has_spread
        distribution = DISTRIBUTIONS[row.log_sign] if row.log_sign or any(deviations) else ""
        yield [text, *values, *deviations, distribution, row.centre, row.coding, source]
    if model.utility is not None:
        yield ["formula", model.utility, *[""] * (len(header) - 2)]
