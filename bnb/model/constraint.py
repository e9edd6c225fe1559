"""Linear constraints on the offered products, stored by their non-zero entries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from bnb.model import checks
from bnb.support.errors import InputError

# A constraint may be missed by this share of the size of its terms, so 0.1 + 0.2 ≤ 0.3 holds.
FEASIBILITY = 1e-12


class SparseRow(NamedTuple):
    size: int  # the number of products
    products: np.ndarray  # in rising order
    values: np.ndarray


class _Coefficients:
    """Takes a dense or sparse vector, and gives back a dense one that cannot be written to."""

    def __get__(self, row: Any, owner: type | None = None) -> np.ndarray:
        if row is None:
            raise AttributeError("coefficients")  # so that the field has no default
        size, products, values = entries_of(row)
        dense = np.zeros(size)
        dense[products] = values
        dense.flags.writeable = False
        return dense

    def __set__(self, row: Any, given: Any) -> None:
        vars(row)["entries"] = given if isinstance(given, SparseRow) else _sparse_row(given)


def _sparse_row(given: Any) -> SparseRow:
    if sparse.issparse(given) and given.shape[:-1] in ((), (1,)):
        found = checks.sparse_matrix("coefficients", sparse.coo_array(given).reshape(1, -1))
        row = SparseRow(found.shape[1], found.indices, found.data)
    else:
        dense = checks.number_array("coefficients", given, allow_flags=True)
        if dense.ndim != 1:
            shape = checks.shape_words(dense.shape)
            raise InputError(f"coefficients: expected one per product, got {shape}")
        row = SparseRow(len(dense), products := np.flatnonzero(dense), dense[products])
    for k in np.flatnonzero(abs(row.values) > checks.LARGEST_NUMBER):
        raise InputError(f"coefficients[{row.products[k]}]: {row.values[k]:g} is too large")
    return row


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower ≤ Σ coefficients[j] · x[j] ≤ upper, where x[j] is 1 if product j is offered.

    Args:
        coefficients: (products,), dense or scipy sparse. They read back as a dense array.
        lower, upper: one limit or both.
        name: how results and conflicts refer to it.
    """

    coefficients: Any = _Coefficients()
    lower: float | None = None
    upper: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError("a constraint needs lower, upper or both")
        for key, unlimited in (("lower", -np.inf), ("upper", np.inf)):
            given = getattr(self, key)
            if given is None or (isinstance(given, float) and given == unlimited):
                object.__setattr__(self, key, None)
            elif (limit := checks.number_array(key, given)).ndim:
                raise InputError(f"{key}: expected one number")
            else:
                object.__setattr__(self, key, float(limit))
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"name: {self.name!r:.40} is not text")


def entries_of(row: Constraint) -> SparseRow:
    return vars(row)["entries"]


class ConstraintRows(NamedTuple):
    """Constraints as one matrix, with infinities for the limits that they lack."""

    matrix: sparse.csr_array  # constraints × products
    sizes: sparse.csr_array  # its absolute values
    lower: np.ndarray
    upper: np.ndarray

    @classmethod
    def of(cls, rows: Sequence[Constraint], products: int) -> "ConstraintRows":
        entries = [entries_of(row) for row in rows]
        values = np.concatenate([np.zeros(0), *(each.values for each in entries)])
        columns = np.concatenate([np.zeros(0, int), *(each.products for each in entries)])
        start = np.cumsum([0, *(len(each.values) for each in entries)])
        matrix = sparse.csr_array((values, columns, start), (len(rows), products))
        lower = np.array([-np.inf if row.lower is None else row.lower for row in rows])
        upper = np.array([np.inf if row.upper is None else row.upper for row in rows])
        return cls(matrix, abs(matrix), lower, upper)

    def met_by(self, x: np.ndarray) -> np.ndarray:
        use, slack = self.matrix @ x, FEASIBILITY * (self.sizes @ x)
        return (use + slack >= self.lower) & (use - slack <= self.upper)
