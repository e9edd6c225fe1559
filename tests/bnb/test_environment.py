import threading

import numpy as np
import pytest

import bnb
from bnb.engine.branching import BRANCHING_RULES
from bnb.plugins import Cannibalisation, NodeFeatures
from experiments.generators import mixed_logit
from tests.support import Events

SHOP = mixed_logit(16, 8, 5, taste_spread=2.5, leave_share=0.02)
RULES = {**BRANCHING_RULES, "cannibalisation": Cannibalisation()}


def tree_of(events):
    return [(n.id, n.parent, n.branch, n.outcome, n.bound_after) for n in events.nodes]


@pytest.mark.parametrize(
    ("solver", "formulation", "rule"),
    [
        ("clarabel", None, "pseudo-cost"),
        ("clarabel", "conic-mc", "most-fractional"),
        ("native", "compact", "reliability"),
        ("native", "compact", "strong"),
        ("native", "sliced", "pseudo-cost"),
        ("native", "grouped", "cannibalisation"),
        ("native", "threshold", "cannibalisation"),
        ("native", "threshold", "strong"),
        ("native", "marginal", "pseudo-cost"),
        ("native", "marginal", "cannibalisation"),
        ("native", None, "reliability"),
    ],
)
@pytest.mark.slow(keep=5)
def test_stepping_with_a_rule_gives_its_tree(solver, formulation, rule):
    options = {"solver": solver, "formulation": formulation, "heuristics": False, "node_limit": 25}
    solved, stepped, threads = Events(), Events(), threading.active_count()
    how = {"steps": bnb.Steps(dive=False), "recording": bnb.Recording(observers=[solved])}
    result = bnb.solve(SHOP, branching=rule, **how, **options)
    env = bnb.Environment(recording=bnb.Recording(observers=[stepped]), **options)
    observation, actions, total, done, info = env.reset(SHOP)
    assert threading.active_count() <= threads
    while not done:
        observation.features()
        action = actions[np.argmax(RULES[rule].scores(observation))]
        observation, actions, reward, done, info = env.step(action)
        total += reward
    assert tree_of(stepped) == tree_of(solved)
    assert (total, info["result"].revenue) == (-result.nodes, result.revenue)
    assert result.nodes > 1


def test_dropping_resetting_and_a_reward_of_ones_own(tmp_path):
    recording = bnb.Recording(trace=tmp_path / "trace")
    env = bnb.Environment(
        reward=lambda info: info["bound"],
        heuristics=False,
        solver="native",
        formulation="threshold",
        recording=recording,
    )
    first = env.reset(SHOP)
    with pytest.raises(bnb.InputError, match="action: expected 0 to"):
        env.step(len(first.actions))
    env.step(0)
    again = env.reset(SHOP)
    assert again.reward == first.reward == first.observation.node.bound
    assert again.observation.candidates == first.observation.candidates
    env.close()
    with pytest.raises(bnb.InputError, match="call reset first"):
        env.step(0)
    with pytest.raises(bnb.InputError, match="no option 'parallel'"):
        bnb.Environment(parallel=bnb.Parallel(2))


def root_of(instance, formulation, **options):
    steps = bnb.Steps(fixing=False, objective_cut=False, marginal_fixing=False)
    env = bnb.Environment(
        solver="native", formulation=formulation, heuristics=False, steps=steps, **options
    )
    return env.reset(instance).observation


@pytest.mark.parametrize("formulation", ["compact", "threshold", "marginal"])
def test_features_are_plain_arrays_of_the_instance(formulation):
    root = root_of(SHOP, formulation, strategy=bnb.Strategy(all_candidates=True))
    features = root.features()
    assert sorted(each.item for each in root.candidates if each.kind == "product") == [*range(16)]
    for name, columns in NodeFeatures.COLUMNS.items():
        array = getattr(features, name)
        assert (array.dtype, array.shape[1], np.isfinite(array).all()) == (
            float,
            len(columns),
            True,
        )
    i, j = features.edge_index
    ratio = SHOP.preference / SHOP.no_purchase[:, np.newaxis]
    for array, name, cause in [("product", "x", "no array"), ("products", "y", "no column")]:
        with pytest.raises(bnb.InputError, match=cause):
            features.column(array, name)
    x = features.column("products", "x")
    assert np.exp(features.column("edges", "log_preference")) == pytest.approx(ratio[i, j])
    assert features.column("classes", "attraction") == pytest.approx(1 + ratio @ x)
    assert features.column("constraints", "slack") == pytest.approx([5 - x.sum()])
    alone = [SHOP.expected_revenue([k]) for k in range(16)]
    assert features.column("products", "marginal_revenue") == pytest.approx(alone)
    assert features.column("classes", "threshold").any() == (formulation == "threshold")


def test_the_threshold_bound_is_the_sum_of_its_duals():
    root = root_of(
        SHOP.unconstrained().constrained(bnb.Constraint(np.full(16, 3), upper=9)), "threshold"
    )
    features = root.features()
    value = features.column("classes", "threshold").sum() + 9 * features.constraints[0, 0]
    value += np.maximum(features.column("products", "reduced_cost"), 0).sum()
    assert features.constraints[0, 0] > 0
    assert value == pytest.approx(root.node.bound, rel=0.01)


def test_a_conic_dual_has_the_sign_of_its_row():
    narrow = mixed_logit(16, 8, None, leave_share=0.8)
    for row, sign in ((bnb.Constraint(np.full(16, 2.1), upper=7), 1), (bnb.at_least(15), -1)):
        instance = (narrow if sign > 0 else SHOP.unconstrained()).constrained(row)
        env = bnb.Environment(
            formulation="conic", heuristics=False, steps=bnb.Steps("root", fixing=False)
        )
        assert sign * env.reset(instance).observation.features().constraints[0, 0] > 1e-4


def test_the_clock_stands_while_the_caller_thinks(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("bnb.solving.assembly.clock", lambda: now[0])
    env = bnb.Environment(solver="native", formulation="threshold", heuristics=False, time_limit=1)
    root = env.reset(SHOP).observation
    bounds, now[0] = root.probe(root.candidates[0]), 5.0
    assert root.probe(root.candidates[0]) == bounds
    assert env.step(0).info["seconds"] == 0
