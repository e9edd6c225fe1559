"""A last row of totals, which must not become a very attractive product."""

import math
from collections.abc import Sequence
from contextlib import suppress

from bnb.files.reading.headings import keyword
from bnb.files.reading.numbers import Numbers
from bnb.files.reading.table import as_text
from bnb.support.errors import InputError

WORDS = ("total", "totals", "grand_total", "subtotal", "sum", "summe", "gesamt", "average", "mean")


def is_total(name: str) -> bool:
    return keyword(name).rstrip(":") in WORDS


def drop_total_row(numbers: Numbers, revenue_words: Sequence[str]) -> None:
    """Some products are named Total, so the row goes only if its revenue is the others' sum."""
    table = numbers.table
    names = table.columns[str(table.find("product"))]
    last_rows = range(max(len(names) - 3, 2), len(names))
    if (at := next((k for k in last_rows if is_total(as_text(names[k]))), None)) is None:
        return
    is_sum = False
    if heading := table.find(*revenue_words):
        with suppress(InputError):  # it is reported when the column is read again
            prices = Numbers(table.without_rows(range(at + 1, len(names))), numbers.decimal).column(
                heading
            )
            is_sum = math.isclose(prices[-1], sum(prices[:-1]), rel_tol=1e-3)
    verdict = "holds sums, and was left out" if is_sum else "was read as a product"
    numbers.notes.append(f"Row {table.rows[at]}, {as_text(names[at])!r}, {verdict}.")
    if is_sum:
        numbers.turn_to(table.without_rows([at]))
