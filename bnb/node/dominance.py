"""Products that differ only in revenue and fixed cost: some optimum offers the better one first.

docs/method.md has the proof.
"""

import numpy as np
from scipy import sparse

from bounds.arrays import Rows
from relaxations.subproblem import Subproblem


def dominance_pairs(whole: Subproblem) -> list[tuple[int, int]]:
    """Pairs (better, worse) that form chains: no product is in more than one chain."""
    n, demand, rows = len(whole.products), whole.demand, whole.rows
    # Equal columns have equal fingerprints, and on most instances no two fingerprints are equal.
    mix = np.sqrt(np.arange(2, len(demand.start) + len(rows.start)))
    fingerprint = np.bincount(
        demand.product,
        demand.preference * np.repeat(mix[: len(demand.start) - 1], np.diff(demand.start)),
        n,
    )
    values, counts = np.unique(fingerprint, return_counts=True)
    if len(values) == n:
        return []

    def by_product(entries: np.ndarray, product: np.ndarray, start: np.ndarray) -> sparse.csc_array:
        pattern = product.astype(int), start.astype(int)
        return sparse.csr_array((entries, *pattern), (len(start) - 1, n)).tocsc()

    preference = by_product(demand.preference, demand.product, demand.start)
    gain = by_product(demand.gain, demand.product, demand.start)
    coefficient = by_product(rows.coefficient, rows.product, rows.start)
    twins: dict[tuple[bytes, ...], list[int]] = {}
    for j in np.flatnonzero(np.isin(fingerprint, values[counts > 1])).tolist():
        key = tuple(
            part[matrix.indptr[j] : matrix.indptr[j + 1]].tobytes()
            for matrix in (preference, coefficient)
            for part in (matrix.indices, matrix.data)
        )
        twins.setdefault(key, []).append(j)

    pairs, cost = [], whole.fixed_cost
    for group in twins.values():
        gains = {j: gain.data[gain.indptr[j] : gain.indptr[j + 1]] for j in group}
        chain_ends: list[int] = []
        for j in sorted(group, key=lambda j: (-gains[j].sum(), cost[j])):
            no_dearer = (k for k in chain_ends[-8:] if cost[k] <= cost[j])
            better = next((k for k in no_dearer if np.all(gains[k] >= gains[j])), None)
            if better is not None:
                pairs.append((better, j))
                chain_ends.remove(better)
            chain_ends.append(j)
    return pairs


def dominance_rows(pairs: list[tuple[int, int]]) -> Rows:
    """x_worse − x_better ≤ 0 for each pair."""
    better, worse = np.reshape(np.array(pairs, np.uint32), (-1, 2)).T
    sign = np.where(better < worse, -1.0, 1.0)
    return Rows(
        np.arange(0, 2 * len(pairs) + 1, 2, dtype=np.uint32),
        np.column_stack([np.minimum(better, worse), np.maximum(better, worse)]).ravel(),
        np.column_stack([sign, -sign]).ravel(),
        np.zeros(len(pairs)),
    )
