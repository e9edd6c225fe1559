"""The study of Şen, Atamtürk and Kaminsky (arXiv 1705.09040): its rows, figures and data files."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

import bnb
from experiments import generators
from experiments.published import figures

__all__ = ["Row", "paper_instance", "published", "read_dat", "rows"]

SETS = (1, 2, 3, 4, 5)
FILE_STEMS = {1: "200_20", 2: "500_50", 3: "100_100_hard", 4: "generalized_capacity"}


class Row(NamedTuple):
    """A row of a `table`: its `no_purchase` (ν0), `capacity` (κ) and `group_capacity`."""

    table: int
    no_purchase: int
    capacity: int
    group_capacity: int | None = None

    @classmethod
    def of(cls, line: dict[str, str]) -> "Row":
        """From a `line` of the published figures."""
        return cls(*(int(line[key]) for key in cls._fields if line[key]))

    def file(self, number: int) -> str:
        """The name of the authors' file for instance `number`, 1 to 5."""
        return f"{FILE_STEMS[self.table]}_set{number}.dat"

    def label(self, number: int) -> str:
        """A name for instance `number`, 1 to 5."""
        limits = "-".join(str(value) for value in self[1:] if value is not None)
        return f"table{self.table}-{limits}-set{number}"


@cache
def published() -> dict[tuple[Row, str], dict[str, str]]:
    """The paper's figures, by row and formulation."""
    return {(Row.of(line), line["formulation"]): line for line in figures("paper")}


def rows(table: int | None = None) -> list[Row]:
    """Those of one `table`, or of all four."""
    return [
        row for row in dict.fromkeys(row for row, _ in published()) if table in (None, row.table)
    ]


def read_dat(
    path: str | Path, no_purchase: float, capacity: float | None, group_capacity: int | None = None
) -> bnb.Instance:
    """Read one of the authors' files: n, m, the preferences, the revenues, and a tail.

    A tail of m + n numbers starts with the class weights. A tail of n numbers holds the
    products' sizes if there is a `group_capacity`, and is unused otherwise.

    The file at `path` has neither `no_purchase` nor `capacity`.
    """
    try:
        numbers = np.array(Path(path).read_bytes().split(), float)
    except OSError as error:
        raise bnb.InputError(f"{path}: {error.strerror}") from None
    except ValueError:
        raise bnb.InputError(f"{path}: expected only numbers separated by white space") from None
    if len(numbers) < 2 or not all(size >= 1 and size.is_integer() for size in numbers[:2]):
        raise bnb.InputError(f"{path}: expected the numbers of products and classes first")
    n, m = map(int, numbers[:2])
    body, tail = numbers[2 : 2 + 2 * m * n], numbers[2 + 2 * m * n :]
    if len(tail) not in (n, m + n):
        raise bnb.InputError(
            f"{path}: {len(numbers)} numbers do not fit {n} products × {m} classes"
        )
    preference, revenue = body.reshape(2, m, n)
    weights = tail[:m] if len(tail) > n else None
    market = generators.Market(preference, revenue, weights, tail[-n:] if group_capacity else None)
    return market.instance(no_purchase, capacity, group_capacity)


def paper_instance(row: Row, number: int, data: str | Path | None = None) -> bnb.Instance:
    """Instance `number` (1 to 5) of a row: the authors' from `data`, or one by their recipe."""
    if data is not None:
        return read_dat(Path(data, row.file(number)), *row[1:])
    seed = 100 * row.table + number
    if row.table == 3:
        return generators.graph(100, 10, row.no_purchase, row.capacity, seed)
    if row.group_capacity is not None:
        return generators.generalized(
            200, 20, row.no_purchase, row.capacity, row.group_capacity, seed
        )
    products, classes = (200, 20) if row.table == 1 else (500, 50)
    return generators.uniform(products, classes, row.no_purchase, row.capacity, seed)
