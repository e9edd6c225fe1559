"""Vectors of affine expressions, and the rows that formulations make of them.

Rows are kept as matrices rather than as cvxpy expressions because they have four readers: cvxpy,
the safe bound, the mixed-integer peers, and the LP and MPS writers.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bounds.arrays import Floats


class Affine:
    """matrix @ variables + constant. Supports +, −, elementwise * and / by numbers, and indexing.

    `size` is for rounding margins. In the symbols that a separator gets, it is how large each
    expression's terms can be together, counted before any of them cancel. Elsewhere it is unused.
    """

    __array_ufunc__ = None  # makes `array * affine` call __rmul__

    def __init__(
        self, matrix: sparse.csr_array, constant: Floats, size: Floats | None = None
    ) -> None:
        self.matrix = matrix
        self.constant = constant
        self.size = np.zeros(len(constant)) if size is None else size

    @classmethod
    def columns(cls, columns: ArrayLike, width: int) -> "Affine":
        """The variables with the numbers `columns`, out of `width`. A negative one stands for 1."""
        numbers = np.asarray(columns)
        used = numbers >= 0
        start = np.concatenate([[0], np.cumsum(used)])
        matrix = sparse.csr_array((np.ones(start[-1]), numbers[used], start), (len(used), width))
        return cls(matrix, (~used).astype(float))

    @classmethod
    def stack(cls, parts: list["Affine"], width: int) -> "Affine":
        """The `parts` one after another, over `width` variables."""
        if not parts:
            return cls(sparse.csr_array((0, width)), np.zeros(0))
        matrix = sparse.vstack([part.matrix for part in parts], format="csr")
        constants, sizes = zip(*((part.constant, part.size) for part in parts), strict=True)
        return cls(matrix, np.concatenate(constants), np.concatenate(sizes))

    def __len__(self) -> int:
        return len(self.constant)

    def __getitem__(self, which: Any) -> "Affine":
        which = np.atleast_1d(np.arange(len(self))[which])
        return Affine(self.matrix[which], self.constant[which], self.size[which])

    def __add__(self, other: "Affine | ArrayLike") -> "Affine":
        if isinstance(other, Affine):
            matrix = self.matrix + other.matrix
            return Affine(matrix, self.constant + other.constant, self.size + other.size)
        numbers = np.asarray(other, float)
        return Affine(self.matrix, self.constant + numbers, self.size + np.abs(numbers))

    def __mul__(self, factor: ArrayLike) -> "Affine":
        factors = np.broadcast_to(np.asarray(factor, float), len(self))
        old = self.matrix
        entries = old.data * np.repeat(factors, np.diff(old.indptr))
        matrix = sparse.csr_array((entries, old.indices, old.indptr), old.shape)
        return Affine(matrix, self.constant * factors, self.size * np.abs(factors))

    def __truediv__(self, divisor: ArrayLike) -> "Affine":
        return self * (1 / np.asarray(divisor, float))

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Affine":
        return self * -1.0

    def __sub__(self, other: "Affine | ArrayLike") -> "Affine":
        return self + (-other if isinstance(other, Affine) else -np.asarray(other, float))

    def __rsub__(self, other: ArrayLike) -> "Affine":
        return -self + other

    def __ge__(self, other: "Affine | ArrayLike") -> "NotNegative":
        return NotNegative(self - other)

    def __le__(self, other: "Affine | ArrayLike") -> "NotNegative":
        return NotNegative(-(self - other))

    def combined(self, weights: Any) -> "Affine":
        """weights @ self, for a dense or sparse matrix of weights."""
        weights = sparse.csr_array(weights)
        size = abs(weights) @ self.size if self.size.any() else None
        return Affine(weights @ self.matrix, weights @ self.constant, size)

    def at(self, point: ArrayLike) -> Floats:
        """Return the values at a `point`, which is a vector of all variables or a `Point`."""
        return self.matrix @ np.asarray(point) + self.constant

    def normalised(self) -> "Affine":
        """Return the expressions, each divided by the largest of its coefficients and constant."""
        largest = np.abs(self.constant)
        row = np.repeat(np.arange(len(self)), np.diff(self.matrix.indptr))
        np.maximum.at(largest, row, np.abs(self.matrix.data))
        return self * (1 / np.maximum(largest, 1e-300))


def sums_by_group(terms: Affine, group: np.ndarray, groups: int) -> Affine:
    """Return the sum of the `terms` in each of so many `groups`. `group` has each term's."""
    count = len(terms)
    members = (np.ones(count), (group.astype(int), np.arange(count)))
    return terms.combined(sparse.csr_array(members, (groups, count)))


@dataclass(frozen=True)
class NotNegative:
    """expression ≥ 0. Written as `a >= b` or `a <= b`."""

    expression: Affine


@dataclass(frozen=True)
class Equation:
    """expression = 0. With a `penalty` only ≥ 0 is imposed, and the objective pays for the rest."""

    expression: Affine
    penalty: Floats | None = None


@dataclass(frozen=True)
class RotatedCone:
    """`first` · `second` ≥ `root`², with the first two not negative. All have one length."""

    first: Affine
    second: Affine
    root: Affine


@dataclass(frozen=True)
class McCormick:
    """The four McCormick rows of every copy, on the model's ranges of y.

    They have a type of their own because the safe bound keeps them as constraints.
    """


Row = NotNegative | Equation | RotatedCone | McCormick
