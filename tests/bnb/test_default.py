"""With no options, the conic tree starts under Clarabel, and the cheap bounds race it."""

import csv

import pytest

import bnb
from bnb.cli import main
from bnb.node import tuning
from examples.node_solver import Linprog
from experiments.generators import mixed_logit, uniform
from tests.bnb.test_plan import Idle
from tests.bnb.test_race import Turns
from tests.support import EXAMPLES

MARKET = bnb.read_instance(EXAMPLES / "market.json")
MANY_CLASSES = mixed_logit(80, 200, 10, 2.0, leave_share=0.01)


def turns_of(instance, **options):
    seen = Turns()
    return bnb.solve(instance, recording=seen.recording, **options), seen


def test_a_small_model_gets_the_conic_tree_that_it_would_get_alone():
    (racing, seen), (alone, own) = turns_of(MARKET), turns_of(MARKET, branching="pseudo-cost")
    assert [turn.tree for turn in seen.turns] == ["conic"]
    assert (racing.winner, alone.winner, racing.dive_nodes) == ("conic", None, 0)
    first, second = ([(n.branch, n.bound_after) for n in each.nodes] for each in (seen, own))
    assert first == second and len(first) > 5


def test_a_published_size_is_solved_by_its_conic_relaxation():
    result = bnb.solve(uniform(200, 20, 5, 100))
    assert (result.winner, result.steps_run["race"]) == ("conic", 1)


def test_the_others_start_once_the_head_start_is_spent(monkeypatch):
    monkeypatch.setattr(tuning, "CVXPY_HEAD_START", tuning.CVXPY_HEAD_START / 4)
    result, seen = turns_of(MARKET)
    assert [turn.tree for turn in seen.turns[:2]] == ["conic", "threshold"]
    assert 0.5 < seen.turns[1].work["conic"] / tuning.CVXPY_HEAD_START < 1.1
    assert (result.status, result.winner) == ("optimal", "threshold")
    assert result.relaxations["conic"] > 0


def test_a_relaxation_that_costs_more_than_the_head_start_waits():
    result, seen = turns_of(MANY_CLASSES, node_limit=3)
    assert [turn.tree for turn in seen.turns[:2]] == ["conic", "threshold"]
    assert "conic" not in result.relaxations


def test_the_threshold_tree_starts_where_the_conic_model_is_too_large(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_CVXPY_PAIRS", 10)
    result, seen = turns_of(MARKET)
    assert (result.status, {turn.tree for turn in seen.turns}) == ("optimal", {"threshold"})


@pytest.mark.parametrize(
    "options",
    [
        {"branching": "pseudo-cost"},
        {"branching": Idle("pseudo-cost")},
        {"solver": "ecos", "branching": "strong"},
        {"solver": Linprog},
        {"heuristics": [Idle]},
        {"strategy": bnb.Strategy(Idle)},
        {"steps": bnb.Steps(cuts=Idle)},
        {"steps": bnb.Steps(tighteners=Idle)},
    ],
)
def test_a_rule_or_a_node_plug_in_keeps_to_the_conic_tree(options):
    plan = bnb.solve(MARKET, node_limit=0, **options).plan
    assert (list(plan.branching), list(plan.bounds)) == (["conic"], ["threshold", "conic"])
    assert plan.left_out["race"] == "a rule or plug-in keeps to the conic tree"


def test_an_environment_keeps_to_the_conic_tree():
    with bnb.Environment(node_limit=1) as environment:
        assert environment.reset(MARKET).observation.node.tree is None
        assert "race" in environment.step(0).info["result"].plan.left_out


@pytest.mark.parametrize(
    "options",
    [
        {"solver": "ecos"},
        {"steps": bnb.Steps(lazy=Idle)},
        {"strategy": bnb.Strategy("depth-first", solutions=3)},
        {"recording": Turns().recording},
    ],
)
def test_other_options_keep_the_race(options):
    assert "race" in bnb.solve(MARKET, node_limit=0, **options).plan.steps


def test_the_log_opens_with_three_plain_lines(capsys):
    def opening(*flags):
        assert main(["solve", str(EXAMPLES / "market.json"), "--node-limit", "1", *flags]) == 0
        return capsys.readouterr().err.partition("     nodes")[0].splitlines()

    sizes, method, last = opening()
    assert "60 products" in sizes and "20 customer classes" in sizes
    assert "race" in method and "--explain" in last
    assert "propagation" not in method + last
    assert "keeps to the conic tree" in opening("--branching", "strong")[2]
    assert "clarabel" not in opening("--formulation", "threshold")[1]


@pytest.mark.slow
def test_it_proves_models_that_were_fitted_to_real_data(data):
    for line in csv.DictReader((data / "field" / "best.csv").read_text().splitlines()):
        if line["set"] == "tight" and float(line["prototype_seconds"]) < 1:
            model = bnb.read_instance(data / "field" / line["file"])
            result = bnb.solve(model.constrained(bnb.at_most(int(line["max_products"]))))
            known = float(line["best_revenue"])
            assert (result.status, result.revenue) == ("optimal", pytest.approx(known, rel=1e-4))
            assert result.bound >= known * (1 - 1e-9)
