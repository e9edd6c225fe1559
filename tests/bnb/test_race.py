"""The race between the bounds, with turns so short that every bound gets several."""

import json
from collections import Counter

import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.engine import BestBound
from bnb.engine import tuning as race_tuning
from bnb.engine.forecast import shares
from bnb.engine.tree import Tree, TreeProgress
from bnb.files import checkpoint
from bnb.node import tuning
from bnb.node.racing import BoundCourse
from bnb.node.reason import Reason
from bnb.node.work import Verdict
from bnb.solving.steps import StepBuilder
from bounds.arrays import OUT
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
EACH_SOLVER = pytest.mark.parametrize("solver", ["native", "clarabel"])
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


def assert_races_agree_with_enumeration(solver, selection, count):
    winners, with_several_each = Counter(), 0
    for instance in instances(count):
        seen, best = Turns(), optimum(instance)
        how = {"strategy": bnb.Strategy(selection), "recording": seen.recording, **BARE}
        winners[assert_solves(instance, 1e-9, **how | {"solver": solver}).winner] += 1
        bounds = [event.global_bound for event in seen]
        assert min(bounds, default=np.inf) >= best - 1e-12 * abs(best) or best == -np.inf
        assert_one_record_each([(node.id, node.parent, node.outcome) for node in seen.nodes])
        turns = Counter(turn.tree for turn in seen.turns)
        with_several_each += all(turns[name] >= 3 for name in BOUNDS)
    return winners, with_several_each


@pytest.mark.parametrize("selection", ["best-bound", "depth-first", "plunge"])
@pytest.mark.parametrize(("solver", "count"), [("native", 50), ("clarabel", 24)])
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(solver, count, selection, tiny_turns):
    winners, with_several_each = assert_races_agree_with_enumeration(solver, selection, count)
    assert min(winners[name] for name in BOUNDS) >= 2
    assert with_several_each >= count // 8


@pytest.mark.slow
def test_it_agrees_with_enumeration_under_ecos(tiny_turns):
    assert assert_races_agree_with_enumeration("ecos", "best-bound", 8)[1] > 0


@pytest.fixture
def wrong_sharing(monkeypatch):
    """What one node has fixed is taken to hold in its whole tree."""
    monkeypatch.setattr(BoundCourse, "common", lambda _, states: states[-1].fixings)


@EACH_SOLVER
@pytest.mark.slow
def test_a_wrong_shared_fixing_fails_these_tests(solver, tiny_turns, wrong_sharing, tmp_path):
    with pytest.raises(AssertionError):
        assert_races_agree_with_enumeration(solver, "best-bound", 24)
    with pytest.raises(AssertionError):
        assert_stops_lose_nothing(solver, tmp_path / "saved")


@EACH_SOLVER
def test_the_debugger_catches_a_wrong_shared_fixing(solver, tiny_turns, wrong_sharing):
    with pytest.raises(bnb.WrongCutOff, match=r"the step 'race' cuts off .* every tree held it"):
        for instance in map(hard, range(0, 12, 2)):
            best = bnb.solve(instance, "threshold", gap=0).assortment
            recording = bnb.Recording(debug_assortment=best)
            bnb.solve(instance, solver=solver, heuristics=False, recording=recording)


class DropsTheLast:
    """A step that claims to break a tie."""

    name, timer = "last", None

    def run(self, node):
        node.domain.fix(np.array([11]), OUT, Reason("last", breaks_ties=True))
        return Verdict.UNCHANGED


@pytest.mark.parametrize(
    ("formulation", "bounds", "is_refused"),
    [(None, BOUNDS[:1], True), (None, BOUNDS, False), ("threshold", BOUNDS[:1], False)],
)
def test_a_step_may_break_ties_only_in_every_tree(formulation, bounds, is_refused, monkeypatch):
    def with_the_step(builder, bound, ruled_out, build=StepBuilder.build):
        return [DropsTheLast()] * (bound in bounds) + build(builder, bound, ruled_out)

    monkeypatch.setattr(StepBuilder, "build", with_the_step)
    if is_refused:
        with pytest.raises(RuntimeError, match="'last' breaks ties, so every tree must run it"):
            bnb.solve(hard(0), formulation, **BARE)
    else:
        result = bnb.solve(hard(0), formulation, **BARE)
        assert "last" in result.plan.steps and 11 not in result.assortment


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


def assert_stops_lose_nothing(solver, saved):
    for seed in range(6):
        instance, wanted = hard(seed), 1 + seed % 2 * 2
        how = {"gap": 0, "strategy": bnb.Strategy(solutions=wanted), **BARE, "solver": solver}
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


@EACH_SOLVER
@pytest.mark.slow
def test_a_stop_at_every_turn_loses_nothing(solver, tiny_turns, tmp_path):
    assert_stops_lose_nothing(solver, tmp_path / "saved")


@pytest.mark.parametrize(("solver", "count"), [("native", 12), ("clarabel", 4)])
@pytest.mark.slow
def test_a_search_in_pieces_is_the_same_search(solver, count, tiny_turns, tmp_path):
    how, saved = BARE | {"solver": solver}, bnb.Recording(checkpoint=tmp_path / "saved")
    for instance in map(hard, range(count)):
        whole = bnb.solve(instance, **how)
        result = bnb.solve(instance, node_limit=1, recording=saved, **how)
        while result.reason == "node limit":
            result = bnb.resume(tmp_path / "saved", node_limit=result.nodes + 1)
        figures = [
            (e.nodes, e.dive_nodes, e.bound, e.assortment, e.winner, e.steps_run)
            for e in (result, whole)
        ]
        assert figures[0] == figures[1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda trees: trees.update(other=trees.pop("threshold")),
        lambda trees: trees["threshold"].update(work_left="nan"),
    ],
)
def test_a_saved_race_must_fit_its_nodes(damage, tmp_path, monkeypatch):
    def damaged(*search, write=checkpoint._snapshot_json):
        damage((stored := write(*search))["trees"])
        return stored

    monkeypatch.setattr(checkpoint, "_snapshot_json", damaged)
    saved = bnb.Recording(checkpoint=tmp_path / "saved")
    assert bnb.solve(LONG, solver="native", node_limit=1, recording=saved).status == "feasible"
    with pytest.raises(bnb.InputError, match="the race's"):
        bnb.resume(tmp_path / "saved")


def test_a_race_that_is_resumed_with_a_rule_goes_on_with_the_conic_tree(tiny_turns, tmp_path):
    for limit in (1, 6):  # before the conic tree has a node solved, and after
        saved = bnb.Recording(checkpoint=tmp_path / "saved")
        bnb.solve(hard(1), heuristics=False, node_limit=limit, recording=saved)
        with pytest.warns(UserWarning, match="goes on without its .*threshold.* tree"):
            result = bnb.resume(tmp_path / "saved", plug_ins={"branching": "most-fractional"})
        assert (result.status, result.winner) == ("optimal", None)
        assert result.steps_run.keys() <= set(result.plan.steps)
        assert result.revenue == pytest.approx(optimum(hard(1)), rel=1e-4)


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


@EACH_SOLVER
@pytest.mark.slow
def test_the_debugger_finds_nothing_wrong(solver, tiny_turns):
    for instance in map(hard, range(12)):
        if (best := bnb.solve(instance, gap=0, **BARE).assortment) is not None:
            recording = bnb.Recording(debug_assortment=best)
            assert_solves(instance, recording=recording, **BARE | {"solver": solver})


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


def tree(*history, open_nodes=100, next_work=0.0):
    made = Tree("any", BestBound().priority)
    made.progress = TreeProgress(history[-1][0], 0, next_work, 99, open_nodes, 0, list(history))
    return made


def test_most_work_goes_to_a_falling_gap_and_not_to_a_low_one():
    stalled, falling = tree((1, 1.0), (10, 1.0)), tree((1, 9.0), (10, 2.0))
    found = shares([stalled, falling], cutoff=0.0, favourite="none")
    assert found[falling] > 0.8
    assert found[stalled] >= race_tuning.LEAST_SHARE
    assert sum(found.values()) == pytest.approx(1)


def test_a_tree_that_is_closing_leads_though_its_gap_stands_still():
    closing, falling = tree((1, 9.0), (10, 9.0), open_nodes=10), tree((1, 3.0), (10, 2.0))
    assert shares([falling, closing], cutoff=0.0, favourite="none")[closing] > 0.8


def test_a_tree_cannot_lead_while_its_next_node_costs_more_than_all_work_so_far():
    stalled = tree((1, 9.0), (10, 9.0))
    for next_work, leads in ((10, True), (12, False)):
        postponed = tree((1, 1.0), next_work=next_work)
        assert (shares([stalled, postponed], 0.0, "none")[postponed] > 0.5) == leads
