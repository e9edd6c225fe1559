"""A working set changes what a relaxation costs, and not what it is worth."""

import numpy as np
import pytest

import bnb
from bnb.plugins import Sliced
from bnb.solving.options import FORMULATION_NAMES
from bnb.solving.root_relaxation import _model
from experiments.generators import mixed_logit, pricing, uniform
from relaxations import cvxpy_solver
from relaxations.native import solver as native
from relaxations.relax import Goal
from tests.support import Events, assert_solves


@pytest.mark.parametrize("formulation", [name for name in FORMULATION_NAMES if name != "sliced"])
def test_cvxpy_reaches_the_same_value_from_a_poor_start(formulation, monkeypatch):
    monkeypatch.setattr("relaxations.tuning.WORKING_SHARE", 4)
    model, relaxer = (
        _model(uniform(60, 3, 10, 4), formulation),
        cvxpy_solver.CvxpyRelaxer("clarabel"),
    )
    full = relaxer.relax(model, Goal())
    small = relaxer.relax(model, Goal(shortlist=np.arange(60) < 8))
    assert small.safe.bound == pytest.approx(full.safe.bound, rel=1e-6)
    assert formulation not in ("conic-mc", "compact") or np.count_nonzero(small.point.x) < 60


@pytest.mark.parametrize(
    ("instance", "formulation"),
    [(mixed_logit(300, 6, 6), "sliced"), (pricing(30, 10, 3), "grouped")],
)
def test_so_does_native_with_slices_or_groups(instance, formulation, monkeypatch):
    monkeypatch.setattr("relaxations.native.tuning.FEWEST_PAIRS", 0)
    model = _model(instance, formulation)
    full = native.NativeSolver().relax(model, Goal())
    listed = full.safe.cost_in <= np.sort(full.safe.cost_in)[100]
    small = native.NativeSolver().relax(model, Goal(0.995 * full.safe.bound, shortlist=listed))
    assert (1 - 1e-5) * full.safe.bound <= small.safe.bound <= 1.003 * full.safe.bound
    assert np.count_nonzero(small.point.x) < 300


def test_working_sets_on_slices_agree_with_enumeration(monkeypatch):
    from bnb.node import tuning as lists

    for module in (native.tuning, lists):
        monkeypatch.setattr(module, "FEWEST_PAIRS", 0)
        monkeypatch.setattr(module, "FEWEST_PER_CLASS", 0)
    monkeypatch.setattr(lists, "EXTRA", 1)
    monkeypatch.setattr("relaxations.tuning.WORKING_SHARE", 3)
    for seed in range(40):
        instance = mixed_logit(13, 4, [3, 5, None][seed % 3], 2, 0.02, seed)
        assert_solves(instance, formulation="sliced", solver="native", heuristics=False)


@pytest.mark.parametrize("slices", [4, 8, 16])
@pytest.mark.parametrize(
    ("name", "products", "classes", "limit"),
    [("sawtooth_cbc_432_price", 40, 10, 5), ("blp_cars_1971_price", 30, 10, 5)],
)
@pytest.mark.slow(keep=1)
def test_native_agrees_with_clarabel_on_slices_of_real_models(
    data, name, products, classes, limit, slices
):
    model, rng = bnb.read_instance(data / "field" / f"{name}.npz"), np.random.default_rng(50)
    j = np.sort(rng.choice(len(model.products), products, replace=False))
    i = rng.choice(len(model.classes), classes, replace=False)
    cut = bnb.Instance(model.preference[np.ix_(i, j)], model.revenue[j], model.no_purchase[i])
    cut, formulation = cut.constrained(bnb.at_most(limit)), Sliced(average=slices)
    ours = native.NativeSolver().relax(_model(cut, formulation), Goal()).safe.bound
    assert ours == pytest.approx(bnb.relaxation_bound(cut, formulation), rel=1e-3)


def test_a_native_solve_that_fails_gets_a_second_opinion(monkeypatch):
    instance = mixed_logit(20, 4, 5)
    right = bnb.relaxation_bound(instance, "sliced", "native")
    monkeypatch.setattr("relaxations.native.tuning.MOST_ITERATIONS", 2)
    assert bnb.relaxation_bound(instance, "sliced", "native") == pytest.approx(right, rel=1e-4)


def test_on_the_default_path_every_node_that_branches_has_had_its_conic_relaxation():
    bnb.solve(
        mixed_logit(100, 15, 15),
        node_limit=2,
        recording=bnb.Recording(observers=[events := Events()]),
    )
    branched = [node.details for node in events.nodes if node.outcome == "branched"]
    assert {(each["solver"], each["dive_nodes"]) for each in branched} == {("clarabel", 0)}
    assert sum(each["fixed_by_probing"] for each in branched) > 0


@pytest.mark.parametrize("no_purchase", [1e5, 1e9])
@pytest.mark.parametrize("threshold", [True, False])
def test_rare_purchases_do_not_stall_the_default(no_purchase, threshold):
    rng = np.random.default_rng(0)
    instance = bnb.Instance(rng.lognormal(0, 1, (5, 40)), rng.uniform(1, 2, 40), no_purchase)
    best = np.sort(instance.revenue * instance.preference.mean(axis=0))[-5:].sum() / no_purchase
    steps = bnb.Steps(threshold=threshold)
    result = bnb.solve(instance.constrained(bnb.at_most(5)), node_limit=3, steps=steps)
    assert (result.status, result.revenue) == ("optimal", pytest.approx(best, rel=1e-3))
