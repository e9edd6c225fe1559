"""The constraints as a certificate numbers them, and what follows from them in exact arithmetic.

The solver lets a row be missed by a rounding error. A certificate does not, so each deduction here
is made from the exactly rounded sum that the checker will compute.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import optimize, sparse

from bnb.model.constraint import entries_of
from bnb.model.instance import Instance
from bounds.arrays import FREE, IN, OUT, Fixings, Flags, Floats

# A rounded sum that is further than this share of its terms from a limit needs no exact one.
CLEAR_MARGIN = 1e-9
# Up to this size, a dense matrix multiplies a vector more quickly than a sparse one.
MOST_DENSE_CELLS = 20_000


class ExactRows:
    """Rows `matrix` @ x ≤ `limit`: for each constraint its upper limit, and then its lower one."""

    def __init__(self, instance: Instance) -> None:
        matrix, _, lower, upper = instance.arrays.rows
        limits = np.column_stack([upper, -lower])
        constraint, side = np.nonzero(np.isfinite(limits))
        self.matrix = sparse.csr_array(sparse.diags_array(1.0 - 2 * side) @ matrix[constraint])
        self._sparse = self.matrix
        self.limit, self._sizes = limits[constraint, side], abs(self.matrix)
        self._negative, self._positive = self.matrix.minimum(0), self.matrix.maximum(0)
        self._margin = CLEAR_MARGIN * self._sizes.sum(axis=1)
        self.largest = np.array(
            [np.abs(self.entries(r)[1]).max(initial=0) for r in range(len(side))]
        )
        # Only a row in which every product takes room is likely to limit their number.
        covers = np.diff(self._positive.indptr) == len(instance.products)
        if self.matrix.shape[0] * self.matrix.shape[1] <= MOST_DENSE_CELLS:
            parts = self.matrix, self._sizes, self._negative, self._positive
            self.matrix, self._sizes, self._negative, self._positive = (e.toarray() for e in parts)
        self._counting = {r: self._by_size(r) for r in np.flatnonzero(covers).tolist()}

    def __len__(self) -> int:
        return len(self.limit)

    def entries(self, row: int) -> tuple[np.ndarray, Floats]:
        """Return the products of a `row`, and their coefficients."""
        own = slice(self._sparse.indptr[row], self._sparse.indptr[row + 1])
        return self._sparse.indices[own], self._sparse.data[own]

    def room(self, row: int, fixings: Fixings, sign: int = 0) -> float:
        """Return what is left of a row's limit, exactly rounded.

        The free products count as in if their coefficients have the `sign`, and else as out.
        """
        products, coefficients = self.entries(row)
        own = fixings[products]
        is_in = (own == IN) | ((own == FREE) & (sign * coefficients > 0))
        return math.fsum([self.limit[row], *(-coefficients[is_in]).tolist()])

    def are_met_by(self, is_in: Flags) -> bool:
        """Return whether an assortment meets every row exactly."""
        near = np.flatnonzero(self.limit - self.matrix @ is_in <= self._margin)
        return all(self.room(row, is_in.astype(np.int8)) >= 0 for row in near.tolist())

    def deductions(self, fixings: Fixings) -> Iterator[tuple[int, Flags | None, Flags | None]]:
        """Yield each row that forces free products, and which of them go out and which in.

        For a row that cannot be met, both are None. The caller may apply each deduction to the
        `fixings` before it asks for the next.
        """
        rough = self.limit - self.matrix @ (fixings == IN) - self._negative @ (fixings == FREE)
        is_open = (self._sizes @ (fixings == FREE) > 0) | (rough <= self._margin)
        for row in np.flatnonzero(is_open & (rough <= self.largest + self._margin)).tolist():
            if (room := self.room(row, fixings, -1)) < 0:
                yield row, None, None
                return
            products, coefficients = self.entries(row)
            forcing = np.zeros(len(fixings))
            forcing[products] = coefficients * (fixings[products] == FREE)
            if np.abs(forcing).max() > room:
                yield row, forcing > room, -forcing > room

    def most_additions(self, fixings: Fixings) -> tuple[int, int]:
        """Return how many free products can be added at most, and the row that shows it.

        If no row does, the row's number is `len(self)`.
        """
        is_free = fixings == FREE
        limits = [(int(np.count_nonzero(is_free)), len(self))]
        for row, (products, sizes) in self._counting.items():
            room = self.limit[row] - sizes[fixings[products] == IN].sum() + self._margin[row]
            limits.append(
                (int(np.searchsorted(np.cumsum(sizes[is_free[products]]), room, "right")), row)
            )
        return min(limits)

    def may_move(self, fixings: Fixings, sign: int) -> Flags:
        """Return which products no row can stop from being added (`sign` 1), or dropped (−1)."""
        can_break = np.array([self.room(row, fixings, 1) < 0 for row in range(len(self))], float)
        return can_break @ (self._positive if sign > 0 else self._negative) == 0

    def priced(self, prices: Floats, fixings: Fixings) -> tuple[float, Floats, float]:
        """Return prices · (limit − A x) as a constant and gains, and the size of its terms."""
        constant = prices @ (self.limit - self.matrix @ (fixings == IN))
        size = prices @ (np.abs(self.limit) + self._margin / CLEAR_MARGIN)
        return float(constant), -(self.matrix.T @ prices), float(size)

    def nearest_point(self, fixings: Fixings, most: int) -> tuple[Floats, Floats] | None:
        """Return the fractional x that misses the rows least, and the rows' prices.

        The x adds at most `most` free products. If every such x misses a row, then
        prices · (limit − A x) < 0 for all of them (Farkas's lemma).
        """
        scale, is_free = 1 / np.where(self.largest > 0, self.largest, 1.0), fixings == FREE
        miss = -np.ones((len(self), 1))
        rows = sparse.block_array(
            [[sparse.diags_array(scale) @ self._sparse, miss], [[is_free], None]]
        )
        ends = np.column_stack([np.append(fixings == IN, 0), np.append(fixings != OUT, np.inf)])
        cost, limit = np.append(np.zeros(len(fixings)), 1), np.append(scale * self.limit, most)
        found = optimize.linprog(cost, rows, np.clip(limit, -1e9, 1e9), bounds=ends)
        if not found.success:
            return None
        return found.x[:-1], scale * np.maximum(-found.ineqlin.marginals[:-1], 0.0)

    def _by_size(self, row: int) -> tuple[np.ndarray, Floats]:
        products, sizes = self.entries(row)
        order = np.argsort(sizes)
        return products[order], sizes[order]


def eased_for(instance: Instance, assortment: list[int]) -> tuple[Instance, list[str]]:
    """Return the instance with limits that a feasible `assortment` meets exactly, and notes.

    In floating point 0.1 + 0.2 is over 0.3, which the solver allows. Such a limit is widened to the
    next number that holds the sum. A bound for the wider limit holds for the user's too.
    """
    constraints, notes, offered = [], [], set(assortment)
    for number, row in enumerate(instance.constraints):
        _, products, values = entries_of(row)
        entries = zip(products.tolist(), values.tolist(), strict=True)
        use = sum((Fraction(value) for j, value in entries if j in offered), Fraction())
        for sign, limit in ((1, row.upper), (-1, row.lower)):
            if limit is not None and sign * use > sign * limit:
                wider = float(use)
                wider = (
                    wider if sign * use <= sign * wider else math.nextafter(wider, sign * math.inf)
                )
                row = replace(row, upper=wider) if sign > 0 else replace(row, lower=wider)
                notes.append(
                    f"The assortment misses the constraint {row.name or number!r} by a rounding "
                    f"error, so the certificate has its limit as {wider!r}, and not {limit!r}."
                )
        constraints.append(row)
    return instance.replace(constraints=constraints) if notes else instance, notes
