"""The threshold bound and its dives."""

import csv
import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import bnb
from bnb.node.encoding import full_problem
from bounds.threshold import tuning as kernel_tuning
from bounds.threshold.pairs import pairs_by_product
from bounds.threshold.search import ThresholdSearch
from examples.cuts import Covers
from examples.heuristic import RandomRounding
from examples.tightener import LargestPreferences
from experiments.generators import generalized, mixed_logit
from tests.support import Events, assert_solves, revenues, wide_instance

THRESHOLD = {"formulation": "threshold", "solver": "native"}
NO_DIVE = bnb.Steps(dive=False)
LOGIT = mixed_logit(60, 30, 8, taste_spread=1.5)


def nodes_of(instance, tmp_path, **options):
    bnb.solve(instance, **options, recording=bnb.Recording(trace=tmp_path / "trace"))
    return [node for node in bnb.read_trace(tmp_path / "trace").nodes if node["solver"]]


@pytest.mark.parametrize("steps", [{}, {"dive": False}, {"fixing": False}], ids=str)
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(steps):
    for seed in range(250):
        how = {"heuristics": False, "steps": bnb.Steps(**steps)}
        assert_solves(wide_instance(seed), 1e-9, **THRESHOLD, **how)


@pytest.mark.slow
def test_so_do_dives_that_are_broken_off_or_short_of_memory(short_dives, monkeypatch):
    monkeypatch.setattr(kernel_tuning, "TERM_BYTES", 0)
    monkeypatch.setattr(kernel_tuning, "MOST_LEVELS", 4)
    for seed in range(250, 400):
        assert_solves(wide_instance(seed), 1e-9, **THRESHOLD, heuristics=seed % 5 == 0)


@pytest.mark.slow
def test_each_term_is_at_least_the_largest_value_over_all_u():
    """The kernels' H_j beside a search over U in double precision."""
    for seed in range(30):
        instance = wide_instance(seed).unconstrained()
        full, n = full_problem(instance), len(instance.products)
        search = ThresholdSearch(
            pairs_by_product(full.demand, full.fixed_cost), len(full.classes), fixing=False
        )
        search.set_rows(full.rows, 0)
        search.load(np.full(n, -1, np.int8), None)
        search.advance(-np.inf, np.inf, levels=1)
        unit, m = search.pairs.unit, len(instance.classes)
        theta = unit * search.stack.root[0, :m, None, None].astype(float) ** 2
        u = (instance.preference / instance.no_purchase[:, None])[:, :, None]
        d = (instance.class_weight[:, None] * instance.revenue)[:, :, None]
        total = np.maximum(u, 1e-300) * np.geomspace(1, 1e70, 20000)
        h = np.maximum((u * (d / (1 + total) - theta / total)).max(axis=2), 0).sum(axis=0)
        ours = unit * search.stack.gain[0]
        assert np.all(h <= ours)
        assert ours == pytest.approx(h, rel=2e-3, abs=1e-4 * unit)


@pytest.mark.slow
def test_the_root_bound_is_a_bound_and_is_near_for_one_class():
    for seed in range(40):
        best = assert_solves(instance := wide_instance(seed), **THRESHOLD).revenue
        assert best is None or bnb.relaxation_bound(instance, "threshold") >= best - 1e-12 * abs(
            best
        )
    one = bnb.Instance([np.linspace(0.01, 0.05, 30)], np.ones(30), constraints=[bnb.at_most(10)])
    total = np.linspace(0.01, 0.05, 30)[-10:].sum()
    assert bnb.relaxation_bound(one, "threshold") == pytest.approx(total / (1 + total), rel=1e-3)


def test_many_classes_against_all_trios():
    instance = mixed_logit(25, 1500, 3, taste_spread=2)
    trios = [
        np.isin(range(25), each) for each in itertools.combinations_with_replacement(range(25), 3)
    ]
    result = bnb.solve(instance, **THRESHOLD, gap=1e-9, heuristics=False)
    assert result.revenue == pytest.approx(
        revenues(instance, np.array(trios, float)).max(), rel=1e-9
    )


@pytest.mark.parametrize("rule", [bnb.at_most(1, per="pair"), bnb.at_most(3, of="size")])
def test_groups_and_knapsacks_lower_the_bound(rule):
    """Neither row fixes a product at the root, so only the maximisation can use it."""
    columns = {"pair": np.arange(12) // 4, "size": np.linspace(0.8, 1.2, 12)}
    free = bnb.Instance(0.01 * np.ones((2, 12)), np.linspace(1, 2, 12), columns=columns)
    best = assert_solves(limited := free.constrained(rule), **THRESHOLD).revenue
    assert best <= bnb.relaxation_bound(limited, "threshold") < 1.25 * best


def test_a_search_in_pieces_is_the_same_search(short_dives, tmp_path):
    whole, path = bnb.solve(LOGIT, solver="native"), tmp_path / "saved"
    result = bnb.solve(
        LOGIT, solver="native", node_limit=1, recording=bnb.Recording(checkpoint=path)
    )
    while result.status != "optimal":
        result = bnb.resume(path, node_limit=result.nodes + 2)
    assert (result.nodes, result.revenue, result.bound) == (whole.nodes, whole.revenue, whole.bound)
    assert whole.nodes > 10


def test_the_trace_accounts_for_dives(tmp_path):
    (root,) = nodes_of(LOGIT, tmp_path, solver="native")
    plain = nodes_of(LOGIT, tmp_path, solver="native", steps=NO_DIVE)
    assert (root["solver"], root["threshold_bound"]) == ("threshold", plain[0]["threshold_bound"])
    assert len(plain) / 3 < root["dive_nodes"] < 3 * len(plain)
    assert sum(node["dive_nodes"] for node in plain) == 0 < plain[0]["threshold_steps"]


class Cheapest:
    def scores(self, decision):
        assert max(decision.probe(decision.candidates[0])) <= decision.node.bound
        return [-candidate.item for candidate in decision.candidates]


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (mixed_logit(12, 9, 4, 2), {"branching": Cheapest()}),
        (mixed_logit(12, 9, 4, 2), {"heuristics": [RandomRounding()]}),
        (mixed_logit(12, 9, 4, 2), {"steps": bnb.Steps(tighteners=[LargestPreferences()])}),
        (generalized(12, 5, 1, 1.5), {"steps": bnb.Steps(cuts=[Covers()])}),
    ],
)
def test_plug_ins_see_every_node_under_the_bound_that_would_run_without_them(instance, options):
    for formulation in ("threshold", None):
        recording = bnb.Recording(observers=[events := Events()])
        how = {"heuristics": False, **options, "recording": recording}
        assert_solves(instance, solver="native", formulation=formulation, **how)
        assert events.nodes[0].details["solver"] == "threshold"
        assert not any(node.details.get("dive_nodes") for node in events.nodes)


def test_a_named_rule_is_obeyed(tmp_path):
    recording = bnb.Recording(trace=tmp_path / "trace", trace_candidates=True)
    bnb.solve(LOGIT, **THRESHOLD, branching="most-fractional", node_limit=1, recording=recording)
    root, child, _ = bnb.read_trace(tmp_path / "trace").nodes
    chosen = max(root["candidates"], key=lambda each: each["fractionality"])
    assert child["branch"] == f"x[{chosen['item']}] = 0"
    assert set(chosen["features"]) == {"reduced_cost", "gain", "cannibalisation"}


@pytest.mark.parametrize("bound", ["threshold", "marginal"])
@pytest.mark.parametrize("solver", ["clarabel", "ecos", "highs"])
def test_a_cheap_bound_is_the_same_under_any_solver(bound, solver):
    own, other = (bnb.solve(LOGIT, bound, each, node_limit=5) for each in ("native", solver))
    assert (other.bound, other.steps_run) == (own.bound, own.steps_run)
    assert bnb.relaxation_bound(LOGIT, bound, solver) == bnb.relaxation_bound(LOGIT, bound)


def test_it_has_no_program_and_still_checks_the_solvers_name():
    with pytest.raises(bnb.InputError, match="no program to write"):
        bnb.formulate(LOGIT, "threshold")
    for call in (bnb.solve, bnb.relaxation_bound):
        with pytest.raises(bnb.InputError, match="solver: expected one of"):
            call(LOGIT, "threshold", "clarable")


def test_perturbation_finds_what_local_search_misses(data):
    model = bnb.read_instance(data / "field" / "camera_all_brands_margin.npz")
    recording = bnb.Recording(observers=[events := Events()])
    bnb.solve(model.constrained(bnb.at_most(5)), **THRESHOLD, recording=recording)
    last = [event for event in events if hasattr(event, "source")][-1]
    assert (last.source, last.value) == ("perturbation", pytest.approx(75.8775891301))


@pytest.mark.slow
def test_models_fitted_to_real_data(data):
    for line in csv.DictReader((data / "field" / "best.csv").read_text().splitlines()):
        if line["set"] == "tight" and float(line["prototype_seconds"]) < 1:
            model = bnb.read_instance(data / "field" / line["file"])
            limited = model.constrained(bnb.at_most(int(line["max_products"])))
            result, known = bnb.solve(limited, solver="native"), float(line["best_revenue"])
            assert (result.status, result.revenue) == ("optimal", pytest.approx(known, rel=1e-4))
            assert result.bound >= known * (1 - 1e-9)


def best_threshold_bound(instance):
    """The saddle value by scipy, with the largest selection written as its LP dual."""
    u = instance.preference / instance.no_purchase[:, None]
    d = instance.class_weight[:, None] * instance.revenue * np.ones_like(u)
    matrix, _, _, upper = instance.arrays.rows
    (m, n), rows = u.shape, len(upper)

    def gains(theta):
        root = np.sqrt(theta)[:, None]
        excess = np.maximum(np.sqrt(d) - root, 0)
        return np.where(root < u * excess, d * u / (1 + u) - root**2, u * excess**2).sum(axis=0)

    def slack(v):
        return matrix.T @ v[m : m + rows] + v[m + rows :] - gains(v[:m])

    cost = np.concatenate([np.ones(m), upper, np.ones(n)])
    start = np.concatenate([d.max(axis=1) / 2, np.zeros(rows), gains(d.max(axis=1) / 2)])
    limits = {"bounds": [(1e-12, None)] * len(cost), "constraints": {"type": "ineq", "fun": slack}}
    return minimize(cost.dot, start, jac=lambda _: cost, options={"maxiter": 500}, **limits).fun


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_the_root_reaches_the_best_thresholds(seed):
    for instance in (
        mixed_logit(25, 8, 3 + 2 * seed, taste_spread=3, leave_share=0.001, seed=seed),
        generalized(30, 6, 2, 2.0, 2, seed=seed),  # a knapsack beside groups
    ):
        best = best_threshold_bound(instance)
        assert best * (1 - 1e-4) <= bnb.relaxation_bound(instance, "threshold") <= best * 1.002


@pytest.mark.parametrize(
    ("name", "most", "revenue", "gap"),
    [
        ("hm14_800x100_beta5_alpha0.2", 50, 731.508497, 0.0),
        ("hm14_800x100_beta5_alpha0.2", 25, 714.051712, 0.0081),
        ("sawtooth_cbc_432_price", 10, 293.643304, 0.059),
        ("sawtooth_cbc_432_price", 40, 303.602205, 0.060),
        ("camera_all_brands_price", 10, 163.898607, 0.206),
        ("blp_cars_1971_price", 20, 0.943283775, 0.462),
    ],
)
def test_root_gaps_of_real_models(data, name, most, revenue, gap):
    model = bnb.read_instance(data / "field" / f"{name}.npz").constrained(bnb.at_most(most))
    assert 0 <= bnb.relaxation_bound(model, "threshold") / revenue - 1 <= gap + 0.002
