"""An instance is what it shows."""

import copy
import pickle
import tracemalloc

import numpy as np
import pytest

import bnb
from tests.support import assert_solves


def shop():
    return bnb.Instance([[1, 2, 3]], [9, 5, 1], columns={"brand": ["a", "a", "b"]})


@pytest.mark.parametrize(
    "change",
    [
        {"revenue": [1, 5, 9]},
        {"preference": [[0, 2, 3]]},
        {"no_purchase": 50},
        {"class_weight": [2]},
        {"fixed_cost": [9, 0, 0]},
        {"constraints": [bnb.must_not_offer(0)]},
    ],
    ids=lambda change: next(iter(change)),
)
def test_an_assignment_takes_effect(change):
    instance, before = shop(), assert_solves(shop()).revenue
    replaced = instance.replace(**change)
    assert bnb.solve(instance).revenue == before
    setattr(instance, *next(iter(change.items())))
    assert assert_solves(instance).revenue == assert_solves(replaced).revenue != before


def test_a_wrong_assignment_changes_nothing():
    instance = shop()
    with pytest.raises(bnb.InputError, match="revenue: expected 3"):
        instance.revenue = [1, 2]
    assert instance.sha256() == shop().sha256()


@pytest.mark.parametrize(
    "copied", [copy.copy, copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))]
)
def test_arrays_stay_read_only_in_copies(copied):
    instance = copied(shop().replace(fixed_cost=1, rivals={"r": 0.5}).constrained(bnb.at_most(1)))
    arrays = [
        getattr(instance, key)
        for key in ("preference", "revenue", "no_purchase", "class_weight", "fixed_cost")
    ]
    for array in (*arrays, instance.constraints[0].coefficients, instance.rivals["r"]):
        with pytest.raises(ValueError, match="read-only"):
            array[...] = 0


def test_rules_pickle():
    rules = [bnb.at_most(1, per="brand"), bnb.at_least(1), bnb.requires(0, 2), bnb.must_offer(2)]
    assert (
        shop().constrained(*pickle.loads(pickle.dumps(rules))).sha256()
        == shop().constrained(*rules).sha256()
    )


@pytest.mark.slow
def test_many_small_groups_take_little_memory(tmp_path):
    n = 6000
    tracemalloc.start()
    instance = bnb.Instance(np.ones((1, n)), np.ones(n), columns={"item": np.arange(n) // 2})
    instance = instance.constrained(bnb.at_most(1, per="item"))
    bnb.write_instance(instance, tmp_path / "i.json")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert max(peak / 20, (tmp_path / "i.json").stat().st_size) < 200 * n
    assert bnb.read_instance(tmp_path / "i.json").sha256() == instance.sha256()


@pytest.mark.parametrize("step", [0.2, 1 / 3, 7e-5])
def test_a_limit_between_two_multiples_is_refuted_at_the_root(step):
    instance = bnb.Instance(np.ones((1, 40)), np.arange(40))
    row = bnb.Constraint(step * (1 + np.arange(40) % 3), 10.5 * step, 10.5 * step)
    assert (
        bnb.solve(instance.constrained(row), solver="native", node_limit=1).status == "infeasible"
    )
    row = bnb.Constraint(row.coefficients, 10 * step, 10 * step)
    assert bnb.solve(instance.constrained(row), solver="native").status == "optimal"


def test_a_conflict_is_confirmed_by_the_search():
    sizes = [
        2.205812411931482e-06,
        412052.18430914474,
        0.01720580997525801,
        0.004136764745964259,
        187.27497283142299,
        36941.603604932294,
    ]
    rows = (
        bnb.must_offer(5),
        bnb.must_not_offer(5),
        bnb.Constraint(sizes, *[412239.48062675673] * 2),
    )
    instance = bnb.Instance([[1] * 6], [1] * 6, constraints=rows)
    conflict = bnb.solve(instance, solver="native").conflict
    names = [row.name or "constraints[2]" for row in instance.constraints]
    kept = [row for row, name in zip(instance.constraints, names, strict=True) if name in conflict]
    assert (len(kept), assert_solves(instance.replace(constraints=kept)).status) == (
        2,
        "infeasible",
    )
