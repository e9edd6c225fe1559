import numpy as np
import pytest
from scipy.optimize import linprog

import bnb
from bnb.node.encoding import full_problem
from bounds.arrays import FREE
from bounds.enumeration import best_assortment
from bounds.lp_rule import lp_ranges
from bounds.rows import propagate
from relaxations.subproblem import Subproblem
from tests.support import all_assortments, optimum, random_instance, revenues


def feasible_assortments(instance):
    x = all_assortments(len(instance.products))
    return x[revenues(instance, x) > -np.inf]


def by_lp(node):
    return lp_ranges(node.demand, *node.dense_rows)


def true_ranges(node, x):
    """In the order of `Ranges`, with (inf, -inf) where nothing is feasible."""
    demand, ends = node.demand, [[] for _ in range(6)]
    for i, base in enumerate(demand.base_weight):
        pairs = slice(demand.start[i], demand.start[i + 1])
        w = base + x[:, demand.product[pairs]] @ demand.preference[pairs]
        cases = [(0, w)]
        cases += [
            (at, w[x[:, j] == value])
            for j in demand.product[pairs]
            for at, value in ((2, 1), (4, 0))
        ]
        for at, values in cases:
            ends[at].append(values.min(initial=np.inf))
            ends[at + 1].append(values.max(initial=-np.inf))
    return [np.array(each) for each in ends]


@pytest.mark.parametrize("rule", [Subproblem.published_ranges, by_lp])
@pytest.mark.slow(keep=1)
def test_ranges_hold_for_every_assortment(rule):
    for seed in range(300):
        node = full_problem(instance := random_instance(seed))
        found, true = rule(node), true_ranges(node, feasible_assortments(instance))
        for low in (0, 2, 4):
            assert np.all(found[low] <= true[low]), seed
            assert np.all(found[low + 1] >= true[low + 1]), seed


def test_the_papers_rule_is_exact_for_a_cardinality_limit_and_for_groups():
    rng = np.random.default_rng(0)
    for rule in (bnb.at_most(3), bnb.at_most(2, per="group")):
        groups = {"group": list("aaabbbbcc")}
        instance = bnb.Instance(rng.random((4, 9)), np.ones(9), constraints=[rule], columns=groups)
        node = full_problem(instance)
        true = true_ranges(node, feasible_assortments(instance))
        for found, expected in zip(node.published_ranges(), true, strict=True):
            assert found == pytest.approx(expected, rel=1e-9)


def test_the_lp_rule_reaches_the_value_of_the_linear_program():
    rng = np.random.default_rng(0)
    for _ in range(40):
        a = rng.normal(size=(rng.integers(1, 7), 25))
        b = a @ rng.random(25) + 0.1
        demand = full_problem(bnb.Instance(rng.random((1, 25)), np.ones(25))).demand
        ranges = lp_ranges(demand, a, b)
        for sign, found in ((1, ranges.low[0]), (-1, ranges.high[0])):
            value = sign * linprog(sign * demand.preference, a, b, bounds=(0, 1)).fun
            assert found == pytest.approx(demand.base_weight[0] + value, rel=1e-6)


def test_propagation_removes_no_feasible_assortment():
    fixed = 0
    for seed in range(300):
        x = feasible_assortments(instance := random_instance(seed))
        fixings = np.full(x.shape[1], FREE, np.int8)
        fixings[0] = seed % 2
        x, count = x[x[:, 0] == seed % 2], propagate(full_problem(instance).rows, fixings)
        assert len(x) == 0 if count < 0 else np.all((x == fixings) | (fixings == FREE))
        fixed += count > 0
    assert fixed > 10


def test_the_enumeration_kernel():
    for seed in range(200):
        node, best = full_problem(instance := random_instance(seed)), optimum(instance)
        bound, offered = best_assortment(node.demand, node.rows, node.fixed_cost)
        assert bound >= best
        if bound > -np.inf:
            assert revenues(instance, offered[np.newaxis] * 1.0)[0] == pytest.approx(
                best, rel=1e-9, abs=0
            )
