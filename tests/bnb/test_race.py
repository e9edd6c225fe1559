"""The race between the bounds, with turns so short that every bound gets several."""

import json
from collections import Counter

import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.engine import tuning as race_tuning
from bnb.engine.forecast import TreeProgress, shares
from bnb.files import checkpoint
from bnb.node import tuning
from experiments.generators import graph, mixed_logit, pricing, uniform
from tests.bnb.test_best_few import assert_are_the_best
from tests.bnb.test_lazy_rows import against_the_best
from tests.plug_ins import Hidden
from tests.support import (
    EXAMPLES,
    Events,
    assert_one_record_each,
    assert_solves,
    mixed_instances,
    optimum,
    random_rows,
    with_fixed_costs,
)

BOUNDS = "threshold", "marginal", "conic"
BARE = {"solver": "native", "heuristics": False}
LONG = mixed_logit(120, 40, 30, 2.0, leave_share=0.01)


class Turns(Events):
    def __init__(self):
        self.turns = []

    def observe_turn(self, record):
        self.turns.append(record)

    @property
    def recording(self):
        return bnb.Recording(observers=[self])


def hard(seed):
    """Small, and yet with a tree under every bound. Some have signed rows or fixed costs."""
    rng = np.random.default_rng(seed)
    instance = mixed_logit(12, 8, [4, 6, None][seed % 3], 3, leave_share=0.02, seed=seed)
    instance = instance.constrained(*random_rows(rng, 12)[: seed % 2])
    return with_fixed_costs(instance, seed) if seed % 4 == 3 else instance


def instances(count):
    yield from map(hard, range(count))
    for seed, instance in enumerate(mixed_instances(count)):
        yield with_fixed_costs(instance, seed) if seed % 3 == 2 else instance
    yield from (pricing(4, 3, 6, seed=seed) for seed in range(count // 10))


@pytest.mark.parametrize("selection", ["best-bound", "depth-first", "plunge"])
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(selection, tiny_turns):
    winners, with_several_each, restarts = Counter(), 0, 0
    for instance in instances(50):
        seen, best = Turns(), optimum(instance)
        how = {"strategy": bnb.Strategy(selection), "recording": seen.recording, **BARE}
        winners[assert_solves(instance, 1e-9, **how).winner] += 1
        bounds = [event.global_bound for event in seen]
        assert min(bounds, default=np.inf) >= best - 1e-12 * abs(best) or best == -np.inf
        assert_one_record_each([(node.id, node.parent, node.outcome) for node in seen.nodes])
        turns = Counter(turn.tree for turn in seen.turns)
        with_several_each += all(turns[name] >= 3 for name in BOUNDS)
        roots = [node.tree for node in seen.nodes if node.parent is None]
        restarts += len(roots) > len(set(roots))
    assert min(winners[name] for name in BOUNDS) >= 3
    assert min(with_several_each, restarts) >= 10


@pytest.mark.slow
def test_the_best_few_and_lazy_rows(tiny_turns):
    for seed, instance in enumerate(instances(30)):
        wanted, rows = [1, 2, 7][seed % 3], against_the_best(instance, seed % 2 * 2)
        steps = bnb.Steps(lazy=[Hidden(rows)] if rows else [])
        strategy = bnb.Strategy(solutions=wanted)
        result = bnb.solve(instance, gap=0, strategy=strategy, steps=steps, **BARE)
        assert_are_the_best(instance.constrained(*rows), result, wanted)


@pytest.mark.slow
def test_a_loose_gap_still_gives_a_true_bound(tiny_turns):
    for instance in instances(20):
        assert_solves(instance, 0.05, **BARE)


class StopsAtEveryTurn(Turns):
    def observe_turn(self, record):
        super().observe_turn(record)
        return True


@pytest.mark.slow
def test_a_stop_at_every_turn_loses_nothing(tiny_turns, tmp_path):
    saved = tmp_path / "saved"
    for seed in range(6):
        instance, wanted = hard(seed), 1 + seed % 2 * 2
        how = {"gap": 0, "strategy": bnb.Strategy(solutions=wanted), **BARE}
        whole = bnb.solve(instance, **how)
        recording = bnb.Recording(checkpoint=saved, observers=[StopsAtEveryTurn()])
        result, pieces = bnb.solve(instance, recording=recording, **how), 1
        while result.reason == "observer":
            assert result.bound >= optimum(instance) - 1e-12
            pieces += 1
            result = bnb.resume(saved, node_limit=result.nodes + 1)
            if result.reason == "node limit":
                result = bnb.resume(saved, recording=recording)
        assert_are_the_best(instance, result, wanted)
        assert pieces > 1 or whole.nodes == 1


@pytest.mark.slow
def test_a_search_in_pieces_is_the_same_search(tiny_turns, tmp_path):
    for instance in map(hard, range(12)):
        whole, saved = bnb.solve(instance, **BARE), bnb.Recording(checkpoint=tmp_path / "saved")
        result = bnb.solve(instance, node_limit=1, recording=saved, **BARE)
        while result.reason == "node limit":
            result = bnb.resume(tmp_path / "saved", node_limit=result.nodes + 1)
        figures = [
            (e.nodes, e.dive_nodes, e.bound, e.assortment, e.winner) for e in (result, whole)
        ]
        assert figures[0] == figures[1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda race: race["pseudo_costs"].append(["conic", []]),
        lambda race: race["pseudo_costs"].clear(),
        lambda race: race.update(proven="nan"),
    ],
)
def test_a_saved_race_must_fit_its_nodes(damage, tmp_path, monkeypatch):
    def damaged(race, write=checkpoint._race_json):
        damage(stored := write(race))
        return stored

    monkeypatch.setattr(checkpoint, "_race_json", damaged)
    saved = bnb.Recording(checkpoint=tmp_path / "saved")
    assert bnb.solve(LONG, solver="native", node_limit=1, recording=saved).status == "feasible"
    with pytest.raises(bnb.InputError, match="the race's"):
        bnb.resume(tmp_path / "saved")


def test_other_bounds_go_first_where_a_dive_would_be_deep(tiny_turns, monkeypatch):
    monkeypatch.setattr(tuning, "DEEP_DIVE", 1)
    firsts = set()
    for instance in instances(20):
        seen = Turns()
        assert_solves(instance, solver="native", recording=seen.recording)
        firsts |= {node.tree for node in seen.nodes[:1]}
    assert "marginal" in firsts


def test_it_repeats():
    first, second = Turns(), Turns()
    for seen in (first, second):
        bnb.solve(LONG, solver="native", node_limit=200, recording=seen.recording)
    assert {turn.tree for turn in first.turns} == set(BOUNDS)
    for part in (
        lambda seen: [(turn.tree, turn.leader, turn.bounds, turn.work) for turn in seen.turns],
        lambda seen: [(n.id, n.tree, n.branch, n.outcome, n.bound_after) for n in seen.nodes],
    ):
        assert part(first) == part(second)


@pytest.mark.slow
def test_the_debugger_finds_nothing_wrong(tiny_turns):
    for instance in map(hard, range(12)):
        if (best := bnb.solve(instance, gap=0, **BARE).assortment) is not None:
            assert_solves(instance, recording=bnb.Recording(debug_assortment=best), **BARE)


def test_stepping(tiny_turns):
    trees = set()
    for instance in map(hard, range(0, 8, 2)):
        environment = bnb.Environment(gap=0, **BARE)
        now = environment.reset(instance)
        while not now.done:
            trees.add(now.observation.node.tree)
            now = environment.step(int(now.actions[-1]))
        assert_are_the_best(instance, now.info["result"], 1)
    assert trees == set(BOUNDS)


@pytest.mark.parametrize(
    ("instance", "winner"),
    [
        (graph(60, capacity=10), "threshold"),
        (uniform(capacity=100), "marginal"),
        (pricing(50, 6, 10), "conic"),
    ],
)
def test_each_bound_wins_somewhere(instance, winner):
    result = bnb.solve(instance, solver="native")
    assert (result.status, result.winner) == ("optimal", winner)
    assert list(result.plan.bounds) == list(BOUNDS)


def test_an_easy_instance_meets_one_bound():
    result = bnb.solve(graph(60, capacity=10), solver="native")
    assert (result.nodes, result.relaxations) == (1, {"threshold": 1})
    assert bnb.solve(graph(60, capacity=10), "threshold", "native").winner is None
    assert bnb.solve(graph(60, capacity=10), solver="native", node_limit=0).winner is None


def test_a_conic_model_that_is_too_large_stays_out(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_COPIES_IN_A_RACE", 10)
    result = bnb.solve(LONG, solver="native", node_limit=200)
    assert result.relaxations.keys() == {"threshold", "marginal"}


def test_the_trace_and_the_log_say_who_led(tmp_path, capsys):
    recording = bnb.Recording(trace=tmp_path / "trace", log=True)
    result = bnb.solve(pricing(50, 6, 10), solver="native", recording=recording)
    trace = bnb.read_trace(tmp_path / "trace")
    assert (trace.turns[0]["leader"], trace.turns[-1]["leader"]) == ("threshold", "conic")
    assert trace.summary["winner"] == result.winner
    assert "conic leads" in capsys.readouterr().err
    # A root that takes several turns has one record, of all of them.
    rounds = sum(node["rounds"] or 0 for node in trace.nodes)
    assert rounds == sum(result.relaxations.values())
    lost = [node for node in trace.nodes if node["tree"] != result.winner]
    assert any((node["bound_after"] or 0) > result.bound for node in lost)


def test_the_command_names_the_winner(capsys):
    assert main(["solve", str(EXAMPLES / "shop.json"), "--solver", "native"]) == 0
    assert "winner   the threshold bound" in capsys.readouterr().out
    assert main(["solve", str(EXAMPLES / "shop.json"), "--solver", "native", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["winner"] == "threshold"


def form(*history, open_nodes=100, branched=99):
    return TreeProgress(history[-1][0], open=open_nodes, branched=branched, history=list(history))


def test_most_work_goes_to_a_falling_gap_and_not_to_a_low_one():
    stalled, falling = form((1, 1.0), (10, 1.0)), form((1, 9.0), (10, 2.0))
    found = shares({"stalled": stalled, "falling": falling}, cutoff=0.0)
    assert found["falling"] > 0.8
    assert found["stalled"] >= race_tuning.LEAST_SHARE
    assert sum(found.values()) == pytest.approx(1)


def test_a_tree_that_is_closing_leads_though_its_gap_stands_still():
    closing, falling = form((1, 9.0), (10, 9.0), open_nodes=10), form((1, 3.0), (10, 2.0))
    assert shares({"falling": falling, "closing": closing}, cutoff=0.0)["closing"] > 0.8
