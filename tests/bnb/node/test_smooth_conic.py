"""Native's CONIC: its value beside Clarabel's, and its search beside enumeration."""

import numpy as np
import pytest

import bnb
from bnb.node import tuning
from experiments import generators
from tests.support import (
    all_assortments,
    assert_solves,
    random_instance,
    revenues,
    well_scaled_instances,
    wide_instance,
    with_fixed_costs,
)

SMOOTH = {"formulation": "conic", "solver": "native", "heuristics": False}


@pytest.mark.slow
def test_the_root_value_is_clarabels():
    large = generators.uniform(60, 8, 5, 10), generators.graph(40, 5, 1, 8)
    small = well_scaled_instances(60)
    for instance in (*large, generators.generalized(40, 5, 5, 3, 2), *small):
        expected = bnb.relaxation_bound(instance, "conic")
        found = bnb.relaxation_bound(instance, "conic", "native")
        assert found == pytest.approx(expected, rel=2e-6, abs=2e-6)


@pytest.mark.parametrize("steps", [{}, {"dive": False}, {"fixing": False}], ids=str)
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(steps):
    for seed in range(150):
        instance = wide_instance(seed) if seed % 5 == 0 else random_instance(seed, (4, 13))
        instance = with_fixed_costs(instance, seed) if seed % 2 else instance
        assert_solves(instance, steps=bnb.Steps(**steps), **SMOOTH)


@pytest.mark.slow
def test_short_dives_are_taken_over_and_resumed(monkeypatch, tmp_path):
    monkeypatch.setitem(tuning.DIVING, "conic", tuning.Diving(2e4, 2e4, 0.5, False, False))
    monkeypatch.setattr(tuning, "LEAST_DIVE_MULTIPLE", 0)
    recording, stopped = bnb.Recording(checkpoint=tmp_path / "saved"), 0
    for seed in range(20):
        instance = generators.uniform(13, 4, 1, 5, seed)
        best = assert_solves(instance, **SMOOTH).revenue
        stopped += bnb.solve(instance, node_limit=2, recording=recording, **SMOOTH).nodes == 2
        assert bnb.resume(tmp_path / "saved", gap=1e-7).revenue == pytest.approx(best, rel=2e-4)
    assert stopped > 10


def test_the_best_few():
    instance = generators.uniform(11, 3, 1, 4)
    every = np.sort(revenues(instance, all_assortments(11)))[::-1]
    result = bnb.solve(instance, gap=0, strategy=bnb.Strategy(solutions=9), **SMOOTH)
    assert [each.revenue for each in result.alternatives] == pytest.approx(every[:9])
