"""The checker's rounding and the solver's margins beside fractions, over 60 orders of magnitude."""

import math
from fractions import Fraction

import numpy as np
import pytest

import bnb
from bnb.certificates import checker
from bnb.files import json_form
from bnb.plugins import SolverFailure
from tests.bnb.certificates.support import exact_optimum, exact_revenue, subsets
from tests.support import with_fixed_costs


def wide(seed, products=5):
    rng = np.random.default_rng(seed)
    m, orders = rng.choice([1, 2, 7]), rng.choice([0.3, 30])
    preference = 10 ** rng.uniform(-orders, orders, (m, products)) * (
        rng.random((m, products)) < 0.9
    )
    revenue = rng.uniform(rng.choice([-5, 0, 4.999999]), 5, (m, products)) * 10.0 ** rng.integers(
        -9, 9
    )
    instance = bnb.Instance(preference, revenue, 10 ** rng.uniform(-2, 2, m), rng.random(m))
    return with_fixed_costs(instance, seed) if seed % 3 == 0 else instance


def is_at_least_h(value, u, d, root):
    """Compare with h(u, d, θ) exactly. Its root is removed by squaring."""
    value, u, d, root = map(Fraction, (value, u, d, root))
    if d <= root**2 or u == 0:
        return value >= 0
    if root**2 * (1 + u) ** 2 <= u**2 * d:
        return value >= d * u / (1 + u) - root**2
    lack = d + root**2 - value / u  # the claim is that this is at most 2 · root · √d
    return lack <= 0 or lack**2 <= 4 * root**2 * d


def test_one_operation_is_rounded_outwards():
    rng = np.random.default_rng(0)
    values = rng.normal(size=3000) * 10.0 ** rng.integers(-323, 300, 3000)
    values = np.concatenate(
        [values, [0.0, 5e-324], *(s * 2.0 ** np.arange(-1074, 1023) for s in (1, -1))]
    )
    assert np.all(checker.up(values) >= np.nextafter(values, np.inf))
    assert np.all(checker.down(values) <= np.nextafter(values, -np.inf))


def test_sums_that_cancel():
    rng = np.random.default_rng(0)
    for _ in range(300):
        terms = rng.normal(size=20) * 10 ** rng.uniform(-30, 30, 20)
        terms = rng.permutation([*terms, *-terms[:17]])
        assert Fraction(checker.sum_up(terms)) >= sum(map(Fraction, terms))


def test_a_pairs_term_is_an_upper_limit_and_a_close_one():
    rng = np.random.default_rng(0)
    u, d = 10 ** rng.uniform(-30, 30, 6000), 10 ** rng.uniform(-3, 3, 6000)
    # A third lie anywhere, a third near the border between the two cases, and a third near d = θ.
    near = 1 + rng.normal(size=6000) * 10 ** rng.uniform(-17, -8, 6000)
    root = np.sqrt(d) * np.choose(np.arange(6000) % 3, [rng.random(6000), near * u / (1 + u), near])
    found = checker.pair_terms_up(u, d, root)
    assert all(map(is_at_least_h, found, u, d, root))
    assert not any(map(is_at_least_h, found - 1e-14 * d * u / (1 + u), u, d, root))


@pytest.mark.slow
def test_every_rules_bound_is_above_the_exact_revenue():
    for seed in range(120):
        rng, instance = np.random.default_rng(seed), wide(seed).replace(fixed_cost=None)
        content, m = checker.Instance(json_form.to_json(instance)), len(instance.classes)
        is_in = rng.random(5) < 0.4
        inside, free = np.flatnonzero(is_in).tolist(), np.flatnonzero(~is_in)
        offered, base = checker.Offered(content, is_in), exact_revenue(instance, inside)
        assert sum(map(Fraction, offered.r_low)) <= base <= sum(map(Fraction, offered.r_up))
        for i, (low, high) in enumerate(zip(offered.w_low, offered.w_up, strict=True)):
            weights = [instance.no_purchase[i], *instance.preference[i, is_in]]
            assert low <= sum(map(Fraction, weights)) <= high

        prices = content.price_up[1][rng.integers(5, size=(2, 3, m)), np.arange(m)]
        with np.errstate(all="ignore"):
            grid = checker.Grid(content, offered, free, prices * [[[1]], [[-1]]])
            roots = np.sqrt(abs(prices[0, 0])) * rng.choice([0, rng.random()])
            last = checker.last_product_rule(content, offered, free)
            bounds = [checker.threshold_rule(content, offered, free, roots), grid.linear_bound()]
            most, least = grid.most_change(1), -grid.most_change(-1)
        earns = {
            e: exact_revenue(instance, [*inside, *free[list(e)]]) for e in subsets(range(len(free)))
        }
        for added, revenue in earns.items():
            for constant, gain in bounds + [last] * (len(added) <= 1):
                assert Fraction(constant) + sum(map(Fraction, gain[list(added)])) >= revenue
            for k in added:
                change = revenue - earns[tuple(each for each in added if each != k)]
                assert least[k] <= change <= most[k]


@pytest.mark.parametrize(
    ("formulation", "solver", "seeds"),
    [
        ("threshold", "native", 200),
        ("marginal", "native", 200),
        ("conic", "native", 200),
        ("compact", "native", 100),
        ("sliced", "native", 40),
        ("conic-mc", "clarabel", 40),
        ("milp-mc", "highs", 40),
    ],
)
@pytest.mark.slow(keep=1)
def test_the_solvers_margins_hold_exactly(formulation, solver, seeds):
    """With few products, or room for one, many bounds are tight and only a margin is left."""
    closest = math.inf
    for seed in range(seeds):
        instance = wide(seed, products=[1, 2, 4][seed % 4 % 3])
        instance = instance.constrained(bnb.at_most(1)) if seed % 2 else instance
        try:
            bound = bnb.relaxation_bound(instance, formulation, solver)
        except SolverFailure:  # some of these are beyond Clarabel and ECOS
            continue
        best = exact_optimum(instance)
        assert Fraction(bound) >= best, seed
        closest = min(closest, (Fraction(bound) - best) / best) if best > 0 else closest
    assert closest < 1e-8
