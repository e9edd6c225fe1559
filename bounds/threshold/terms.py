"""Each product's share H_j of the threshold bound, in single precision and rounded up.

With u = ν_ij / W_i, d = ρ_ij − R_i and a threshold θ ≥ 0, a pair's term is

    h = 0                      if d ≤ θ
    h = d u / (1 + u) − θ      if √θ ≤ u (√d − √θ)
    h = u (√d − √θ)²           otherwise.

h grows with u and d. So ρ is rounded up and R down, and d is then raised by enough to outweigh
every later rounding, the cancellation in the second case included.

A dense product has a pair for every class, and its loops need no look-up and vectorise.
"""

import numpy as np

from bounds.arrays import Singles, signed, single
from bounds.jit import noalloc_kernel
from bounds.rounding import SINGLE_ROUNDING
from bounds.threshold.pairs import FAINTEST, STRONGEST, Pairs
from bounds.threshold.stack import Stack
from bounds.threshold.tuning import PREPARING_WORK, SCANNING_WORK

ZERO, TINY, ONE = single(0.0), single(1e-15), single(1.0)
RAISED = single(1 + 32 * SINGLE_ROUNDING)  # 64 roundings; a term has at most 16
LARGEST_U = single(1e12)  # beyond it, h grows by less than RAISED allows for
CHUNK = 512  # terms are added in single precision only so many at a time
SUM_ERROR = (CHUNK + 32) * SINGLE_ROUNDING / 2
UNDERFLOW = 4 * FAINTEST  # per pair, in units of the largest price


@noalloc_kernel
def positive(value: float) -> float:
    return value if value > ZERO else ZERO


@noalloc_kernel
def _term(root_d: float, u: float, alone: float, root: float) -> float:
    excess = positive(root_d - root)
    return alone - root * root if root < u * excess else u * excess * excess


@noalloc_kernel
def terms_of(pairs: Pairs, stack: Stack, level: int, j: int) -> tuple[Singles, Singles, Singles]:
    """√d, u and d u / (1 + u) of product j's pairs."""
    at, count, terms = stack.first_term[level, j], pairs.start[j + 1] - pairs.start[j], stack.terms
    return terms[at : at + count], terms[at + count :], terms[at + count + count :]


@noalloc_kernel
def _round_classes(stack: Stack, level: int) -> tuple[Singles, Singles]:
    """1 / W, and R rounded down."""
    inverse, earned = stack.by_class[0], stack.by_class[1]
    attraction, exact = stack.attraction[level], stack.earned[level]
    for i in range(len(attraction)):
        inverse[i] = 1 / (attraction[i] if attraction[i] < 1e7 * STRONGEST else 1e7 * STRONGEST)
        earned[i] = exact[i] - SINGLE_ROUNDING * abs(exact[i])
    return inverse, earned


@noalloc_kernel
def _capped(u: float) -> float:
    return u if u < LARGEST_U else LARGEST_U


@noalloc_kernel
def _place_terms(pairs: Pairs, stack: Stack, level: int) -> None:
    """A level's terms follow those of the level below, or if space is short, replace them all."""
    here, size = stack.levels[level], 0
    for j in stack.free[level, : here.free]:
        size += 3 * signed(pairs.start[j + 1] - pairs.start[j])
    at = stack.levels[level - 1].terms_end if level else 0
    if at + size > len(stack.terms):
        at = 0
        for below in range(level):
            stack.levels[below].terms_end = 0
    for j in stack.free[level, : here.free]:
        stack.first_term[level, j] = at
        at += 3 * signed(pairs.start[j + 1] - pairs.start[j])
    here.terms_end = at


@noalloc_kernel
def _write_terms(
    nu: Singles, price: Singles, inverse: Singles, earned: Singles, terms: Singles
) -> None:
    count = len(nu)
    root_d, u, alone = terms, terms[count:], terms[2 * count :]
    for k in range(count):
        u[k] = _capped(nu[k] * inverse[k])
    for k in range(count):
        d = (price[k] - earned[k]) * RAISED
        root_d[k], alone[k] = np.copysign(np.sqrt(abs(d)), d), d * u[k] / (ONE + u[k])


@noalloc_kernel
def prepare(pairs: Pairs, stack: Stack, level: int) -> None:
    """Write the terms of the free products."""
    (inverse, earned), work = _round_classes(stack, level), 0.0
    _place_terms(pairs, stack, level)
    for j in stack.free[level, : stack.levels[level].free]:
        own = slice(pairs.start[j], pairs.start[j + 1])
        nu, price, classes = (
            pairs.single_preference[own],
            pairs.single_price[own],
            pairs.pair_class[own],
        )
        terms = stack.terms[stack.first_term[level, j] :]
        if len(nu) == pairs.classes:
            _write_terms(nu, price, inverse, earned, terms)
        else:
            own_inverse, own_earned = stack.by_class[2], stack.by_class[4]
            for k in range(len(nu)):
                own_inverse[k], own_earned[k] = inverse[classes[k]], earned[classes[k]]
            _write_terms(nu, price, own_inverse, own_earned, terms)
        work += pairs.work[j]
    stack.counters[0].work += PREPARING_WORK * work


@noalloc_kernel
def price_products(pairs: Pairs, stack: Stack, level: int, count: int) -> None:
    """Write H_j less the fixed cost of the first `count` free products, and the constant."""
    root, here, work, thresholds = stack.root[level], stack.levels[level], 0.0, 0.0
    for j in stack.free[level, :count]:
        all_root_d, all_u, all_alone = terms_of(pairs, stack, level, j)
        is_dense, gain = len(all_root_d) == len(root), 0.0
        for at in range(0, len(all_root_d), CHUNK):
            root_d, u, alone = all_root_d[at:], all_u[at:], all_alone[at:]
            classes, own_root, part = pairs.pair_class[pairs.start[j] + at :], root[at:], ZERO
            for k in range(min(len(root_d), CHUNK)):
                t = own_root[k] if is_dense else root[classes[k]]
                part += _term(root_d[k], u[k], alone[k], t)
            gain += part
        gain = gain * (1 + SUM_ERROR) + UNDERFLOW * len(all_root_d)
        stack.gain[level, j] = gain - pairs.fixed_cost[j]
        work += pairs.work[j]
    for i in range(len(root)):
        thresholds += np.float64(root[i]) * np.float64(root[i])
    here.constant = here.revenue + thresholds * (1 + SINGLE_ROUNDING)
    stack.counters[0].work += work + len(root)


@noalloc_kernel
def scan_products(pairs: Pairs, stack: Stack, level: int) -> None:
    """With room for one product, H_j can be what it really adds, its losses included.

    Only for narrow pairs: a u that was rounded up would overstate a loss.
    """
    (inverse, earned), work = _round_classes(stack, level), 0.0
    for j in stack.free[level, : stack.levels[level].free]:
        first, count = pairs.start[j], signed(pairs.start[j + 1] - pairs.start[j])
        is_dense, gain = count == len(earned), UNDERFLOW * count
        for at in range(0, count, CHUNK):
            nu, price = pairs.single_preference[first + at :], pairs.single_price[first + at :]
            classes, part, size = pairs.pair_class[first + at :], ZERO, ZERO
            own_earned, own_inverse = earned[at:], inverse[at:]
            for k in range(min(count - at, CHUNK)):
                d = price[k] - (own_earned[k] if is_dense else earned[classes[k]])
                u = _capped(nu[k] * (own_inverse[k] if is_dense else inverse[classes[k]]))
                term = d * u / (ONE + u)
                part, size = part + term, size + abs(term)
            gain += part + SUM_ERROR * size
        stack.gain[level, j] = gain - pairs.fixed_cost[j]
        work += pairs.work[j]
    stack.levels[level].constant = stack.levels[level].revenue
    stack.counters[0].work += SCANNING_WORK * work
