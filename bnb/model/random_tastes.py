"""Utilities from the products' attributes, with coefficients that may be random."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bnb.model.formula import COEFFICIENT, MATCHED, Expression, evaluate
from bnb.support.errors import InputError

REPLICATES, FRESH_DRAWS = 16, 1024  # independent scrambles, and the draws of each
LARGEST_UTILITY = 1e100


@dataclass(frozen=True)
class FreshScore:
    """An assortment's `revenue` on so many `draws` that the search has not seen.

    `standard_error` is that of this estimate.
    """

    revenue: float
    standard_error: float
    draws: int


@dataclass(frozen=True)
class Formula:
    """With each leaf's coefficient by its number, or its values for the products and the rivals."""

    expression: Expression
    leaves: Mapping[Expression, Any]

    def utilities(self, coefficients: np.ndarray, matched: np.ndarray, rows: np.ndarray) -> Any:
        def value_of(leaf: Expression) -> Any:
            if leaf[0] == MATCHED:
                return matched
            known = self.leaves[leaf]
            return coefficients[:, [known]] if leaf[0] == COEFFICIENT else known[rows]

        return np.broadcast_to(evaluate(self.expression, value_of), matched.shape)


@dataclass(frozen=True)
class RandomTastes:
    mean: np.ndarray  # classes × coefficients
    deviation: np.ndarray
    log_sign: np.ndarray  # per coefficient: 0 if normal, and ±1 if it is ±exp(normal)
    class_weight: np.ndarray
    products: np.ndarray  # products × coefficients: what each multiplies
    outside: np.ndarray  # the same for buying nothing, and then for each rival
    none_utility: float
    seed: int
    formula: Formula | None = None

    @property
    def is_random(self) -> bool:
        return bool(self.deviation.any())

    def coefficients(self, draws: int, replicate: int = 0) -> np.ndarray:
        """(classes · draws) × coefficients, from a scrambled Sobol sequence."""
        random = np.flatnonzero(self.deviation.any(axis=0))
        normal = np.zeros((draws, self.mean.shape[1]))
        if len(random):
            from scipy.stats import qmc

            sequence = qmc.Sobol(len(random), seed=np.random.default_rng([self.seed, replicate]))
            uniform = sequence.random_base2(math.ceil(math.log2(draws)))[:draws]
            normal[:, random] = special.ndtri(uniform + 2.0**-31)  # the middle of its cell
        drawn = self.mean[:, None] + self.deviation[:, None] * normal
        with np.errstate(over="ignore", invalid="ignore"):
            drawn = np.where(self.log_sign == 0, drawn, self.log_sign * np.exp(drawn))
        return drawn.reshape(-1, self.mean.shape[1])

    def utilities(
        self, coefficients: np.ndarray, offered: np.ndarray | slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Of the products, and of buying nothing and the rivals."""
        with np.errstate(over="ignore", invalid="ignore"):
            own, outside = coefficients @ self.products[offered].T, coefficients @ self.outside.T
        if not all(np.all(np.abs(each) <= LARGEST_UTILITY) for each in (own, outside)):
            raise InputError("the utilities overflow; is a log-normal mean given as a logarithm?")
        if self.formula is not None:
            n, matched = len(self.products), np.hstack([own, outside[:, 1:]]) - outside[:, :1]
            rows = np.append(np.arange(n)[offered], np.arange(n, n + len(self.outside) - 1))
            found = self.formula.utilities(coefficients, matched, rows)
            if np.abs(found).max(initial=0) > LARGEST_UTILITY:
                raise InputError("--utility: the utilities overflow")
            own, rivals = np.hsplit(found, [own.shape[1]])
            outside = np.hstack([np.zeros((len(own), 1)), rivals])
        outside[:, 0] += self.none_utility
        return own, outside

    def fresh_score(self, offered: np.ndarray, revenue: np.ndarray, cost: float) -> FreshScore:
        """Of the products with the numbers `offered`."""
        draws, estimates = max(FRESH_DRAWS >> (len(self.mean) // 64).bit_length(), 1), []
        for replicate in range(1, REPLICATES + 1):
            own, outside = self.utilities(self.coefficients(draws, replicate), offered)
            shares = special.softmax(np.hstack([own, outside]), axis=1)[:, : len(offered)]
            earned = (shares @ revenue[offered]).reshape(-1, draws).mean(axis=1)
            estimates.append(self.class_weight @ earned - cost)
        error = np.std(estimates, ddof=1) / math.sqrt(REPLICATES)
        return FreshScore(
            float(np.mean(estimates)), float(error), REPLICATES * draws * len(self.mean)
        )
