"""An instance's numbers in the form that the solver computes with."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bnb.model import checks
from bnb.model.constraint import ConstraintRows

WIDEST_RATIO = 1e250  # between the preferences of one class, its no-purchase one included


@dataclass(frozen=True)
class InstanceArrays:
    """`Instance.arrays`. Its layout is the solver's own, and may change between releases."""

    preference: sparse.csr_array  # classes × products; its entries are the *pairs*
    revenue: np.ndarray | sparse.csr_array  # as given: per product, or classes × products
    no_purchase: np.ndarray
    class_weight: np.ndarray
    rows: ConstraintRows
    class_of_pair: np.ndarray
    pair_revenue: np.ndarray
    # Each class is divided by a power of two near its largest preference, so sums stay finite.
    scaled: sparse.csr_array
    scaled_no_purchase: np.ndarray
    earning: sparse.csr_array  # scaled preference times revenue
    fixed_cost: np.ndarray  # zeros if there is none

    def revenue_at(self, x: np.ndarray) -> float:
        """Of the assortment whose vector of 0 and 1 is x, net of fixed costs."""
        attraction = self.scaled_no_purchase + self.scaled @ x
        return float(self.class_weight @ (self.earning @ x / attraction) - self.fixed_cost @ x)


def arrays_of(
    pairs: sparse.csr_array,
    revenue: np.ndarray | sparse.csr_array,
    no_purchase: np.ndarray,
    class_weight: np.ndarray,
    fixed_cost: np.ndarray | None,
) -> InstanceArrays:
    """From checked arguments, with no constraints yet."""
    owner = np.repeat(np.arange(pairs.shape[0]), np.diff(pairs.indptr))
    largest = no_purchase.copy()
    np.maximum.at(largest, owner, pairs.data)
    tiny = no_purchase < largest / WIDEST_RATIO
    checks.refuse("no_purchase", no_purchase, tiny, "is too small beside the preferences")
    exponent = -np.frexp(largest)[1]
    entries = np.ldexp(pairs.data, exponent[owner])
    if revenue.ndim == 1:
        pair_revenue = revenue[pairs.indices]
    else:
        pair_revenue = revenue[owner, pairs.indices] if pairs.nnz else np.zeros(0)
    scaled, earning = (
        sparse.csr_array((data, pairs.indices, pairs.indptr), pairs.shape)
        for data in (entries, entries * pair_revenue)
    )
    for array in (pairs.data, pair_revenue, scaled.data, earning.data):
        array.flags.writeable = False
    cost = np.zeros(pairs.shape[1]) if fixed_cost is None else fixed_cost
    given = pairs, revenue, no_purchase, class_weight, ConstraintRows.of((), pairs.shape[1])
    return InstanceArrays(
        *given, owner, pair_revenue, scaled, np.ldexp(no_purchase, exponent), earning, cost
    )
