"""The plan lists the steps that can run, and no others."""

import json

import pytest

import bnb
from bnb.cli import main
from bnb.node import tuning
from bnb.plugins import ConicMc
from experiments.generators import mixed_logit, uniform
from experiments.runs import Variant, execute
from tests.bnb.test_plan import Idle
from tests.bnb.test_race import hard
from tests.support import EXAMPLES, twins


class SameRows:
    def rows(self, model):
        yield from ConicMc().rows(model)


# Between them they have twins, working sets, narrow and wide ranges, and deep trees.
INSTANCES = (
    hard(0),
    twins(0),
    mixed_logit(100, 8, 6, 1.5),
    uniform(80, 8, 200, 10),
    mixed_logit(30, 3, 5, 3, leave_share=0.005, seed=1),
    mixed_logit(60, 25, 6, taste_spread=1.0),
    mixed_logit(60, 30, None, 1.5, leave_share=0.01),
    mixed_logit(40, 4, 12, 3, leave_share=0.005, seed=2),
)
NATIVE = {"solver": "native"}
SAMPLE = [
    {},
    NATIVE,
    {**NATIVE, "heuristics": False},
    {"solver": "ecos"},
    {"branching": "reliability"},
    {"formulation": "threshold"},
    {"formulation": "marginal", "heuristics": ["greedy", "rounding"]},
    {"formulation": "milp", "solver": "highs"},
    {"formulation": "conic"},
    {**NATIVE, "formulation": "conic"},
    {"solver": "highs"},
    {"solver": "highs", "steps": bnb.Steps.plain(fixing=True, dominance=True)},
    {**NATIVE, "steps": bnb.Steps.plain(marginal_fixing=True, dive=True)},
    {"formulation": "conic-mc", "steps": bnb.Steps("paper")},
    {"formulation": "sliced"},
    {"formulation": "milp-mc", "solver": "highs", "steps": bnb.Steps(separators="polymatroid")},
    {"formulation": SameRows},
    {"steps": bnb.Steps(threshold=False)},
    {"steps": bnb.Steps("root", working_set=False, fixing=False)},
    {"steps": bnb.Steps(cuts=Idle, tighteners=Idle), "heuristics": [Idle]},
    {"strategy": bnb.Strategy(all_candidates=True, solutions=2)},
    {**NATIVE, "formulation": "compact"},
    {**NATIVE, "formulation": "sliced", "steps": bnb.Steps(class_branching=False)},
    {**NATIVE, "branching": "cannibalisation"},
    {**NATIVE, "steps": bnb.Steps(threshold=False, enumeration=False, dominance=False)},
    {**NATIVE, "steps": bnb.Steps(lazy=Idle, dive=False), "heuristics": ["greedy"]},
    {**NATIVE, "steps": bnb.Steps(marginal_fixing=False), "parallel": bnb.Parallel(2)},
]


@pytest.mark.parametrize("options", SAMPLE, ids=lambda options: " ".join(options))
@pytest.mark.slow(keep=2)
def test_what_runs_is_planned_and_what_is_planned_runs(options, tiny_turns, monkeypatch):
    # These let small instances reach the steps that are meant for large ones.
    for name in ("DEEP_DIVE", "LEAST_HEURISTIC_WORK", "LEAST_WORK_PER_PAIR"):
        monkeypatch.setattr(tuning, name, 1)
    monkeypatch.setattr(tuning, "ENUMERATED_PRODUCTS", 8 if options.get("heuristics", True) else 16)
    have_run = set()
    for instance in INSTANCES:
        result = bnb.solve(instance, node_limit=12, **options)
        assert result.steps_run.keys() <= set(result.plan.steps)
        assert not result.steps_run.keys() & result.plan.left_out.keys()
        have_run |= {step for step, count in result.steps_run.items() if count > 0}
        if have_run == set(result.plan.steps):
            return
    pytest.fail(f"planned, and never run: {set(result.plan.steps) - have_run}")


def test_a_plug_in_formulation_is_said_to_lose_the_working_set():
    shop = uniform(200, 5, 5, 10)
    built_in, plug_in = (bnb.solve(shop, each, node_limit=1) for each in ("conic-mc", SameRows))
    assert built_in.steps_run["working_set"] > 0
    assert "working_set" not in plug_in.steps_run
    assert "plug-in" in plug_in.plan.left_out["working_set"]


def test_the_counts_agree_with_the_trace(tmp_path):
    recording = bnb.Recording(trace=tmp_path / "trace")
    result = bnb.solve(INSTANCES[6], **NATIVE, heuristics=False, recording=recording)
    trace = bnb.read_trace(tmp_path / "trace")
    assert result.steps_run["race"] == len(trace.turns) > 1
    assert sum(map(result.steps_run.get, result.relaxations)) == sum(
        node["rounds"] or 0 for node in trace.nodes
    )
    assert bnb.solve(INSTANCES[6], "threshold", node_limit=0).steps_run == {}


def test_it_is_in_the_json_and_in_a_studys_record(capsys):
    assert main(["solve", str(EXAMPLES / "shop.json"), "--json"]) == 0
    shop = bnb.read_instance(EXAMPLES / "shop.json")
    printed = json.loads(capsys.readouterr().out)["steps_run"]
    assert printed == execute(shop, Variant("a", {}))["steps_run"] == bnb.solve(shop).steps_run
    assert printed["presolve"] == 1
