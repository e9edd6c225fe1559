"""Group rows and ranges, and so the choice of prices."""

import csv

import numpy as np
import pytest

import bnb
from bnb.node.encoding import full_problem
from bounds.group_rule import group_ranges
from experiments.generators import pricing
from tests.support import all_assortments, assert_solves, random_instance, revenues


def grouped(seed):
    """Groups of any size and limit, in any order, with some products in none."""
    rng, instance = np.random.default_rng(seed), random_instance(seed, (8, 12))
    group = rng.integers(-1, 3, len(instance.products))
    rows = [bnb.Constraint(3.0 * (group == g), upper=3 * rng.integers(1, 3)) for g in range(3)]
    return instance.replace(constraints=[*rows, *instance.constraints[: seed % 2]])


@pytest.mark.parametrize(("solver", "count"), [("native", 120), ("clarabel", 8)])
@pytest.mark.slow(keep=1)
def test_group_rows_agree_with_enumeration(solver, count):
    for seed in range(count):
        assert_solves(grouped(seed), formulation="grouped", solver=solver, heuristics=False)


def test_ranges_over_groups_and_a_cut_hold_and_are_the_linear_programs():
    from scipy.optimize import linprog

    for seed in range(0, 60, 2):
        instance, rng = grouped(seed), np.random.default_rng(seed)
        node, n = full_problem(instance), len(instance.products)
        demand, groups, a = node.demand, node.groups, rng.uniform(-1, 1, n)
        x = all_assortments(n)
        x = x[revenues(instance, x) > -np.inf]
        b = np.quantile(x @ a, 0.1)
        found, x = group_ranges(demand, groups, a, b), x[x @ a <= b]
        rows = [a, *(groups.of_product == g for g in range(len(groups.limit)))]
        for i in range(len(demand.base_weight)):
            pairs, nu = range(demand.start[i], demand.start[i + 1]), np.zeros(n)
            nu[demand.product[pairs]] = demand.preference[pairs]
            w = demand.base_weight[i] + x @ nu
            for p in pairs:
                is_in = x[:, demand.product[p]] == 1
                assert np.all((found.low_in[p] <= w[is_in]) & (w[is_in] <= found.high_in[p]))
                assert np.all((found.low_out[p] <= w[~is_in]) & (w[~is_in] <= found.high_out[p]))
            unit = nu.sum() or 1.0
            most = -linprog(-nu / unit, rows, [b, *groups.limit], bounds=(0, 1)).fun
            assert (found.high[i] - demand.base_weight[i]) / unit == pytest.approx(most, abs=1e-3)


def test_group_rows_close_most_of_the_gap_of_a_pricing_model():
    instance = pricing(20, 5, 6)
    best = bnb.solve(instance, "compact", "native").revenue
    compact, rows = (bnb.relaxation_bound(instance, name) for name in ("compact", "grouped"))
    assert best <= rows < best + 0.7 * (compact - best)


def test_the_pricing_models(data):
    for line in csv.DictReader((data / "pricing" / "best.csv").read_text().splitlines()):
        instance = bnb.read_instance(data / "pricing" / line["file"])
        for solver in ("native", "clarabel")[: 1 + line["file"].startswith("items25")]:
            result = bnb.solve(instance, solver=solver)
            assert result.status == "optimal"
            assert result.relaxations.get("conic", 0) <= 10
            assert result.revenue == pytest.approx(float(line["best_revenue"]), rel=1e-4)
