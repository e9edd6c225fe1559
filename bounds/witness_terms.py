"""The threshold bound in double precision, as a certificate's search needs it.

A certificate's checker rounds every operation outwards, and must be able to confirm whatever the
search concludes. So each gain here is raised by `margin` times the size of its terms, which is more
than the checker's rounding adds. Matrices are products × classes, and `price` is γ ρ. The other
symbols are those of docs/certificates.md.
"""

import numpy as np

from bounds.arrays import Floats
from bounds.jit import fastmath_kernel


@fastmath_kernel
def offered_totals(
    preference: Floats, price: Floats, no_purchase: Floats, offered: np.ndarray
) -> tuple[Floats, Floats, Floats]:
    """Return each class's W and R from the `offered` products, and the size of R's terms."""
    attraction, earned, size = no_purchase.copy(), 0 * no_purchase, 0 * no_purchase
    for j in offered:
        for i in range(len(attraction)):
            attraction[i] += preference[j, i]
    for j in offered:
        for i in range(len(attraction)):
            term = price[j, i] * (preference[j, i] / attraction[i])
            earned[i], size[i] = earned[i] + term, size[i] + abs(term)
    return attraction, earned, size


@fastmath_kernel
def threshold_gains(
    preference: Floats,
    price: Floats,
    attraction: Floats,
    earned_low: Floats,
    free: np.ndarray,
    root: Floats,
    margin: float,
) -> Floats:
    """Return the gains g_j of the `free` products, for the thresholds θ = root²."""
    gains = np.empty(len(free))
    for k, j in enumerate(free):
        total = 0.0
        for i in range(len(root)):
            u = min(preference[j, i] / attraction[i], 1e300)
            d = max(price[j, i] + margin * abs(price[j, i]) - earned_low[i], 0.0)
            excess = max(np.sqrt(d) - root[i], 0.0)
            is_alone = root[i] < u * excess
            total += d * (u / (1 + u)) - root[i] * root[i] if is_alone else u * excess * excess
        gains[k] = total * (1 + margin)
    return gains


@fastmath_kernel
def last_gains(
    preference: Floats,
    price: Floats,
    attraction: Floats,
    earned_low: Floats,
    free: np.ndarray,
    margin: float,
) -> Floats:
    """Return what each of the `free` products adds, if it is the only one that is added."""
    gains = np.empty(len(free))
    for k, j in enumerate(free):
        total = 0.0
        for i in range(len(attraction)):
            d = price[j, i] - earned_low[i]
            d += margin * (abs(price[j, i]) + abs(d))
            total += d * (preference[j, i] / (attraction[i] + preference[j, i]))
        gains[k] = total
    return gains
