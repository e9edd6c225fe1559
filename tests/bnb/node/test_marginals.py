"""Marginal fixing and the class-wise bound, against enumeration."""

import csv

import numpy as np
import pytest

import bnb
from bnb.node.encoding import full_problem
from bounds.marginal.marginals import marginal_bounds, revenue_order
from experiments.generators import uniform
from tests.support import Events, all_assortments, assert_solves, revenues, wide_instance


@pytest.mark.slow
def test_every_marginal_revenue_and_bound_holds():
    signs = 0
    for seed in range(150):
        instance, rng = wide_instance(seed).unconstrained(), np.random.default_rng(seed)
        n, demand = len(instance.products), full_problem(instance).demand
        fixings, x = rng.choice(np.array([-1, -1, 0, 1], np.int8), n), all_assortments(n)
        found = marginal_bounds(
            demand, np.zeros(n), revenue_order(demand), fixings, np.ones(n, bool)
        )
        revenue, held = revenues(instance, x), np.all((fixings < 0) | (x == fixings), axis=1)
        noise = 1e-14 * np.abs(instance.revenue).max() * instance.class_weight.sum()
        assert revenue[held].max() <= found.bound
        for j in range(n):
            flipped = revenue[np.arange(len(x)) ^ (1 << (n - 1 - j))]
            added = np.where(x[:, j] == 1, revenue - flipped, flipped - revenue)[held]
            assert found.least[j] - noise <= added.min() <= added.max() <= found.most[j] + noise
            signs += found.least[j] > 0 or found.most[j] < 0
            if fixings[j] < 0:
                assert revenue[held & (x[:, j] == 1)].max() <= found.bound_in[j]
                assert revenue[held & (x[:, j] == 0)].max() <= found.bound_out[j]
    assert signs > 200


@pytest.mark.parametrize("steps", [{}, {"marginal_fixing": False}, {"fixing": False}], ids=str)
@pytest.mark.slow(keep=1)
def test_its_tree_agrees_with_enumeration(steps):
    for seed in range(400, 480):
        how = {"formulation": "marginal", "solver": "native", "steps": bnb.Steps(**steps)}
        instance = wide_instance(seed)
        assert_solves(
            instance.unconstrained() if seed % 2 else instance, 1e-9, heuristics=False, **how
        )


def test_a_product_is_fixed_in_only_where_no_row_can_mind():
    plain = bnb.Instance([[0.1, 0.1, 0.1]], [3, 2, 1])
    for rule in (bnb.at_most(2), bnb.excludes(0, 1), bnb.Constraint([1, 1, 1], upper=3 - 1e-9)):
        assert_solves(
            plain.constrained(rule), solver="native", formulation="marginal", heuristics=False
        )


@pytest.mark.parametrize("is_on", [True, False])
def test_the_switch(is_on):
    recording, steps = (
        bnb.Recording(observers=[events := Events()]),
        bnb.Steps(marginal_fixing=is_on),
    )
    bnb.solve(uniform(60, 5, 5, 60), solver="native", steps=steps, recording=recording)
    assert (events.nodes[0].details["fixed_by_marginal"] > 0) == is_on


def test_a_search_in_pieces_is_the_same_search(tmp_path, short_dives):
    rng = np.random.default_rng(0)
    instance = bnb.Instance(rng.lognormal(0, 4, (30, 22)), rng.uniform(1, 3, 22))
    whole, saved = (
        bnb.solve(instance, "marginal", "native"),
        bnb.Recording(checkpoint=tmp_path / "a"),
    )
    result = bnb.solve(instance, "marginal", "native", node_limit=3, recording=saved)
    assert result.status == "feasible"
    result = bnb.resume(tmp_path / "a")
    assert (result.nodes, result.bound) == (whole.nodes, whole.bound)


@pytest.mark.slow
def test_loose_models_fitted_to_real_data(data):
    for line in csv.DictReader((data / "field" / "best.csv").read_text().splitlines()):
        if line["set"] == "loose" and line["proved"] == "yes":
            model = bnb.read_instance(data / "field" / line["file"])
            limits = [bnb.at_most(int(line["max_products"]))] if line["max_products"] else []
            result, known = (
                bnb.solve(model.constrained(*limits), solver="native"),
                float(line["best_revenue"]),
            )
            assert (result.status, result.revenue) == ("optimal", pytest.approx(known, rel=1e-4))
            assert result.bound >= known * (1 - 1e-9)
