"""Which product to branch on.

The bound leaves out the sales that a cheap, attractive product takes from dearer ones, until that
product is fixed in. Its *cannibalisation* K_j estimates them, and so how far its "in" child falls.
"""

import numpy as np

from bounds.arrays import Indices, single
from bounds.jit import noalloc_kernel
from bounds.threshold.pairs import Pairs
from bounds.threshold.score import branching_score
from bounds.threshold.stack import NO_PRODUCT, Stack
from bounds.threshold.terms import ONE, ZERO, positive, prepare, terms_of
from bounds.threshold.tuning import LISTED_PER_SELECTED, LISTED_SHARE, RIVALS

_score = noalloc_kernel(branching_score)


@noalloc_kernel
def cannibalise(pairs: Pairs, stack: Stack, level: int, products: Indices) -> None:
    """Write K_j = Σ_i (j's share of class i) · max(R_i + θ_i − ρ_ij, 0) to `by_product[0]`."""
    offered, root, x, work = stack.by_class[0], stack.root[level], stack.x[level], 0.0
    for i in range(len(offered)):
        offered[i] = ONE
    for j in products:
        if x[j] > 0:
            (root_d, u, _), part = terms_of(pairs, stack, level, j), single(RIVALS * x[j])
            classes, is_dense = pairs.pair_class[pairs.start[j] :], len(root_d) == len(root)
            for k in range(len(root_d)):
                offered[k if is_dense else classes[k]] += part * u[k]
    for j in products:
        root_d, u, _ = terms_of(pairs, stack, level, j)
        classes, is_dense = pairs.pair_class[pairs.start[j] :], len(root_d) == len(root)
        lost, rest = ZERO, single(1 - min(RIVALS * x[j], 0.99))
        for k in range(len(root_d)):
            i = k if is_dense else classes[k]
            shortfall = positive(root[i] * root[i] - root_d[k] * abs(root_d[k]))
            lost += u[k] / (offered[i] + rest * u[k]) * shortfall
        stack.by_product[0, j] = lost
        work += pairs.work[j]
    stack.counters[0].work += 1.5 * work


@noalloc_kernel
def list_candidates(pairs: Pairs, stack: Stack, level: int) -> int:
    """Move the products worth branching on to the front, find their K_j, and count them."""
    here, x = stack.levels[level], stack.x[level]
    products, count = stack.free[level, : here.free], 1
    if here.forced != NO_PRODUCT or here.room == 1:
        for k in range(here.free):
            if products[k] == here.forced:
                products[k], products[0] = products[0], products[k]
        stack.by_product[0, products[0]] = 0.0
        return count
    count = min(int(LISTED_PER_SELECTED * here.reach + LISTED_SHARE * here.free) + 1, here.free)
    for k in range(count, here.free):
        if x[products[k]] > 0:
            products[k], products[count] = products[count], products[k]
            count += 1
    if here.terms_end == 0:
        prepare(pairs, stack, level)
    cannibalise(pairs, stack, level, products[:count])
    return count


@noalloc_kernel
def branching_product(pairs: Pairs, stack: Stack, level: int) -> int:
    count = list_candidates(pairs, stack, level)
    best, best_score = stack.free[level, 0], -np.inf
    for j in stack.free[level, :count]:
        score = _score(stack.by_product[0, j], stack.gain[level, j], stack.x[level, j])
        if score > best_score:
            best, best_score = j, score
    return best
