"""What the numbers of a set suggest or prove about its role, whatever the set is called."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np
from scipy import special

MOST_COMPARED = 24  # more sets than this are no report's statistics
ROUNDING = 0.03  # the relative error of figures that were printed with few digits
HALF_WIDTHS = 1.5, 2.9  # of the usual intervals, in standard deviations


class Figures:
    """The `tastes` are coefficients × sets. Each set is known by its position."""

    def __init__(self, tastes: np.ndarray, price: np.ndarray | None) -> None:
        self._tastes, self._price = tastes, price

    def is_empty(self, k: int) -> bool:
        """Return whether the set has no number."""
        return bool(np.isnan(self._tastes[:, k]).all())

    def is_like(self, k: int, other: int) -> bool:
        """Return whether a set could be coefficients, as the `other` set is.

        Their coefficients of price must be of a like size. With no price, the set must have a
        negative number if the other has one.
        """
        if self._price is None:
            return bool(np.any(self._tastes[:, k] < 0) or not np.any(self._tastes[:, other] < 0))
        with np.errstate(all="ignore"):
            return bool(1 / 8 < self._price[k] / self._price[other] < 8)

    def has_a_negative(self, k: int) -> bool:
        """Return whether price's number, or with no price any number, is negative."""
        return bool(np.any(self._tastes[:, k] < 0) if self._price is None else self._price[k] < 0)

    def is_derived(self, k: int, others: Sequence[int]) -> bool:
        """Return whether a set looks like an error, a ratio, an interval's end or a constant."""
        (own,) = self._rows(k)
        if (
            self._price is not None
            and self._price[k] > 0
            and np.all(own >= 0)
            and np.any(self._price[:k] < 0)
        ):
            return True
        return len(own) > 2 and (bool(np.all(own == own[0])) or any(
            self._is_centre(a, k, b) or self._is_centre(a, b, k)
            or self._is_ratio(k, a, b) or self._is_ratio(b, a, k)
            for a, b in permutations(others, 2)
        ))  # fmt: skip

    def is_between(self, k: int, others: Sequence[int]) -> bool:
        """Return whether each of a set's numbers lies within the range of the others'."""
        own, *rest = self._rows(k, *others)
        if len(others) < 2:
            return False
        slack = ROUNDING * np.abs(rest).max(axis=0)
        return bool(np.all((np.min(rest, 0) - slack <= own) & (own <= np.max(rest, 0) + slack)))

    def is_a_summary(self, k: int, others: Sequence[int]) -> bool:
        """Return whether a set is the others' mean by any weights, their median or the like."""
        rows = self._rows(k, *others)
        if len(others) < 2 or rows.shape[1] < 3:
            return False
        own, rest = np.split(rows / np.abs(rows).max(axis=0), [1])
        likely = [f(rest, axis=0) for f in (np.mean, np.median, np.min, np.max, np.std, np.sum)]
        if rows.shape[1] >= len(others) + 2:
            likely.append(np.linalg.lstsq(rest.T, own[0])[0] @ rest)
        return any(np.allclose(own[0], each, rtol=0, atol=ROUNDING / 3) for each in likely)

    def intervals_around(self, k: int, others: Sequence[int]) -> list[tuple[int, int]]:
        """Return the pairs of sets that lie below and above the set `k` in every coefficient."""
        pairs = permutations(others[:MOST_COMPARED], 2)
        return [(low, high) for low, high in pairs if self._is_centre(k, low, high, skew=1)]

    def is_error_of(self, k: int, mean: int, others: Sequence[int]) -> bool:
        """Return whether an interval, a ratio or a p-value shows `k` to be the error of `mean`."""
        for low, high in self.intervals_around(mean, others):
            a, b, deviation = self._rows(low, high, k)
            least, most = np.outer(HALF_WIDTHS, deviation)
            if len(a) and np.mean((least <= (b - a) / 2) & ((b - a) / 2 <= most)) > 0.7:
                return True
        return any(self._is_ratio(e, mean, k) or self._is_p_value(e, mean, k) for e in others)

    def _rows(self, *sets: int) -> np.ndarray:
        """Return sets × the coefficients that have a number in all, and are not fixed at 0."""
        both = self._tastes[:, sets]
        return both[np.isfinite(both).all(axis=1) & both.any(axis=1)].T

    def _is_centre(self, k: int, low: int, high: int, skew: float = 0.1) -> bool:
        a, b, c = self._rows(low, k, high)
        return bool(len(a) and np.all((a < c) & (np.abs(2 * b - a - c) <= skew * (c - a))))

    def _is_ratio(self, k: int, estimate: int, error: int) -> bool:
        t, b, se = self._rows(k, estimate, error)
        is_close = np.isclose(np.abs(t) * se, np.abs(b), rtol=ROUNDING)
        return bool(len(t) > 1 and np.all(se > 0) and is_close.mean() > 0.7)

    def _is_p_value(self, k: int, estimate: int, error: int) -> bool:
        p, b, se = self._rows(k, estimate, error)
        if len(p) < 3 or not np.all(se > 0):
            return False
        return bool(np.allclose(p, 2 * special.ndtr(-np.abs(b) / se), rtol=0.1, atol=0.002))
