"""Tastes that are linear in the products' attributes, with coefficients that may be random."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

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
class RandomTastes:
    mean: np.ndarray  # classes × coefficients
    deviation: np.ndarray
    log_sign: np.ndarray  # per coefficient: 0 if normal, and ±1 if it is ±exp(normal)
    class_weight: np.ndarray
    products: np.ndarray  # products × coefficients: what each multiplies
    outside: np.ndarray  # the same for buying nothing, and then for each rival
    none_utility: float
    seed: int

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
