"""An option changes what it names, and the plan says what else, if anything."""

import json
import pickle
import re
from functools import cache

import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.engine import BestBound, Plunging, PseudoCost, Reliability
from bnb.node.branching import RULES
from bnb.plugins import Cannibalisation, Compact
from bnb.solving.assembly import plain_options
from bnb.solving.bounds import BOUNDS
from bnb.solving.exclusions import exclusions
from bnb.solving.options import HEURISTIC_NAMES, SWITCHES
from bnb.solving.request import Request
from examples.node_solver import Linprog
from experiments.generators import generalized, graph, mixed_logit
from tests.support import EXAMPLES, ROOT, Events, assert_solves, mixed_instances

TIGHT = mixed_logit(60, 25, 6, taste_spread=1.0)
LOOSE = mixed_logit(60, 30, None, 1.5, leave_share=0.01)
GROUPS = generalized(60, 8, 5, 3)
LONG_DIVE = mixed_logit(250, 60, None, 2, leave_share=0.01)
# An instance that branches, the options, and the rule that they take if none is named.
SEARCHES = {
    "native, tight": (TIGHT, {"solver": "native"}, None),
    "native, loose": (LOOSE, {"solver": "native", "heuristics": False}, None),
    "threshold": (GROUPS, {"solver": "native", "formulation": "threshold"}, "cannibalisation"),
    "marginal": (LOOSE, {"solver": "native", "formulation": "marginal"}, "marginal-loss"),
    "compact": (TIGHT, {"solver": "native", "formulation": "compact"}, "pseudo-cost"),
    "clarabel, tight": (TIGHT, {"node_limit": 3}, "pseudo-cost"),
    "clarabel, loose": (LOOSE, {"node_limit": 3}, "pseudo-cost"),
}
EACH_SEARCH = pytest.mark.parametrize("search", SEARCHES)


def run(search, switches=(), plug_ins=(), **more):
    instance, options, _ = SEARCHES[search]
    steps = bnb.Steps(**dict.fromkeys(switches, False), **dict(plug_ins))
    return bnb.solve(instance, **{"node_limit": 25, **options, **more}, steps=steps)


def outcome(result):
    counts = result.nodes, result.dive_nodes, result.relaxations
    return counts, result.bound, result.revenue, result.assortment


@cache
def plain(search, switches=()):
    result = run(search, switches)
    assert result.nodes + result.dive_nodes > 2
    return result


def plan_of(**options):
    return bnb.solve(TIGHT, node_limit=0, **options).plan


@EACH_SEARCH
@pytest.mark.slow(keep=1)
def test_watching_changes_nothing(search, tmp_path):
    for recording in (
        bnb.Recording(observers=[Events()]),
        bnb.Recording(trace=tmp_path / "trace", trace_candidates=True),
        bnb.Recording(log=True),
        bnb.Recording(checkpoint=tmp_path / "saved", checkpoint_interval=0),
        bnb.Recording(debug_assortment=plain(search).assortment),
    ):
        result = run(search, recording=recording)
        assert (outcome(result), result.plan) == (outcome(plain(search)), plain(search).plan)


@EACH_SEARCH
@pytest.mark.slow(keep=1)
def test_a_default_may_be_named_or_given_as_an_object(search):
    _, options, rule = SEARCHES[search]
    given = [
        {"strategy": bnb.Strategy(e)} for e in (BestBound(), BestBound, "bnb.engine:BestBound")
    ]
    if rule:
        given += [{"branching": rule}, {"branching": type(RULES[rule])()}]
    if options.get("heuristics", True):
        given.append({"heuristics": list(HEURISTIC_NAMES)})
    if options.get("formulation") == "compact":
        given.append({"formulation": Compact()})
    for more in given:
        result = run(search, **more)
        assert outcome(result) == outcome(plain(search)), more
        if "branching" in more and "solver" not in options:
            assert "race" in result.plan.left_out  # under Clarabel, a named rule gets one tree
        else:
            plan = plain(search).plan
            assert (result.plan.steps, result.plan.left_out) == (plan.steps, plan.left_out)


class Idle(BestBound):
    """Every kind of plug-in. It looks at all that it is shown, and does nothing."""

    def __init__(self, rule=None):
        self.rule, self.calls = rule, 0

    def look(self, node):
        self.calls += 1
        assert len(node.subproblem.columns.limit) >= 0

    def tighten(self, node):
        self.look(node)
        return node.subproblem.ranges if self.calls % 2 else None

    def propose(self, node):
        return self.look(node) or []

    def cuts(self, node):
        return self.look(node) or [bnb.Constraint(np.ones(len(node.x)), lower=0)]

    def violated(self, assortment):
        self.calls += 1
        return []

    def priority(self, node):
        self.calls += 1
        return super().priority(node)

    def scores(self, decision):
        self.calls += 1
        decision.features()
        return RULES[self.rule or BOUNDS[decision.node.tree].rule].scores(decision)


@EACH_SEARCH
@pytest.mark.parametrize("kind", ["tighteners", "cuts", "lazy", "heuristic", "selection", "rule"])
@pytest.mark.slow(keep=3)
def test_with_dives_off_an_idle_plug_in_changes_nothing(search, kind):
    _, options, rule = SEARCHES[search]
    idle, heuristics = Idle(rule), options.get("heuristics", True)
    # The table has these two for a lazy rule, which cannot be known to be idle.
    off = ("dive", "dominance", "marginal_fixing") if kind == "lazy" else ("dive",)
    more = {
        "heuristic": {"heuristics": [*HEURISTIC_NAMES * heuristics, idle]},
        "selection": {"strategy": bnb.Strategy(idle)},
        "rule": {"branching": idle},
    }
    result = run(search, off, {} if kind in more else {kind: idle}, **more.get(kind, {}))
    assert outcome(result) == outcome(plain(search, off))
    assert idle.calls or (kind == "lazy" and result.assortment is None)


def test_a_rule_keeps_the_dive_of_the_bound_whose_own_it_is():
    result = run("native, tight", branching="cannibalisation")
    assert outcome(result) == outcome(plain("native, tight"))
    assert result.plan.left_out == {"dive (marginal)": "a branching rule is named"}
    assert ["dive" in steps for steps in result.plan.bounds.values()] == [True, False, False]
    events, instance = Events(), mixed_logit(120, 40, 30, 2.0, leave_share=0.01)
    recording = bnb.Recording(observers=[events])
    bnb.solve(instance, solver="native", branching="cannibalisation", recording=recording)
    assert {node.tree for node in events.nodes if node.details.get("dive_nodes")} == {"threshold"}
    assert any(node.tree == "marginal" and node.details for node in events.nodes)


def test_a_lazy_rule_keeps_the_dive():
    result = run("native, tight", plug_ins={"lazy": Idle()})
    assert outcome(result) == outcome(plain("native, tight"))
    assert result.dive_nodes > 0


@EACH_SEARCH
@pytest.mark.slow(keep=2)
def test_plug_ins_are_called_around_every_relaxation(search):
    calls = []

    class Counting:
        def tighten(self, node):
            calls.append("t")

        def propose(self, node):
            calls.append("h" if node.relaxed else "")

        def cuts(self, node):
            calls.append("c")

        def observe(self, event):
            calls.append("B" if getattr(event, "outcome", None) == "branched" else "")

    each = Counting()
    more = {"heuristics": [each], "recording": bnb.Recording(observers=[each])}
    result = run(search, plug_ins={"tighteners": each, "cuts": each}, **more)
    assert result.dive_nodes == 0
    assert calls.count("t") >= sum(result.relaxations.values())
    assert 0 < calls.count("B") == len(re.findall("thcB", "".join(calls)))


@EACH_SEARCH
def test_every_rule_is_shown_the_same_features(search):
    class Reading(PseudoCost):
        def scores(self, decision):
            for each in (c for c in decision.candidates if c.kind == "product"):
                assert {"reduced_cost", "gain", "cannibalisation"} <= each.features.keys()
                assert 0 < each.value < 1
                assert each.fractionality > 0 or len(decision.candidates) > 10
            return super().scores(decision)

    assert run(search, branching=Reading(), node_limit=3).nodes > 1


@pytest.mark.parametrize("formulation", [None, "threshold", "marginal"])
@pytest.mark.slow
def test_a_tightener_under_a_cheap_bound_is_used_and_loses_nothing(formulation):
    class ByTheRows:
        def tighten(self, node):
            return node.subproblem.published_ranges()

    for instance in mixed_instances(40):
        how = {"solver": "native", "heuristics": False, "steps": bnb.Steps(tighteners=ByTheRows)}
        assert_solves(instance, formulation=formulation, **how)

    class NothingFits:
        def tighten(self, node):
            return node.subproblem.ranges._replace(high_in=0 * node.subproblem.ranges.high_in)

    steps = bnb.Steps(tighteners=NothingFits)
    assert bnb.solve(TIGHT, formulation, "native", heuristics=False, steps=steps).assortment == []


def test_a_solver_of_your_own_takes_clarabels_place_and_nothing_else():
    own, usual = plan_of(solver=Linprog()), plan_of(branching="pseudo-cost")
    assert own.solver == "examples.node_solver:Linprog"
    assert (own.steps, own.left_out.keys()) == (usual.steps, usual.left_out.keys())


@pytest.mark.parametrize("solver", ["native", "clarabel"])
@pytest.mark.parametrize("switch", SWITCHES)
def test_a_switch_takes_out_what_it_names(solver, switch, recwarn):
    usual, plan = plan_of(solver=solver), plan_of(solver=solver, steps=bnb.Steps(**{switch: False}))
    lost = [step for step in usual.steps if step not in plan.steps]
    assert plan.left_out == dict.fromkeys(lost, "switched off")
    assert (switch in lost) == (switch in usual.steps)
    assert switch in ("threshold", "fixing", "working_set") or len(lost) <= 1


@pytest.mark.parametrize(
    ("options", "steps", "why"),
    [
        ({"branching": "pseudo-cost"}, "dive", "a branching rule is named"),
        ({"branching": type("Own", (Cannibalisation,), {})}, "dive", "a branching rule is named"),
        ({"strategy": bnb.Strategy(Idle)}, "dive", "a plug-in must see every node"),
        ({"steps": bnb.Steps(cuts=Idle)}, "dive", "a plug-in must see every node"),
        ({"strategy": bnb.Strategy(Plunging(0.1))}, "", ""),
        ({"steps": bnb.Steps("paper")}, "objective_cut", "the ranges are the paper's"),
        (
            {"formulation": "sliced"},
            "marginal_fixing enumeration slicing",
            "a formulation is named",
        ),
        ({"formulation": "threshold"}, "", ""),
        (
            {"strategy": bnb.Strategy(solutions=2)},
            "presolve dominance marginal_fixing",
            "several solutions are wanted",
        ),
    ],
)
def test_what_is_left_out_and_why(options, steps, why):
    plan = plan_of(solver="native", **options)
    assert plan.left_out == dict.fromkeys(steps.split(), why)
    assert not plan.left_out.keys() & set(plan.steps)


def test_naming_the_screened_formulation_shows_in_the_plan():
    steps = bnb.Steps(threshold=False, marginal_fixing=False)
    own, named = plan_of(steps=steps), plan_of(formulation="conic-rlt", steps=steps)
    assert set(own.steps) - set(named.steps) == {"early_stop"} <= named.left_out.keys()


def test_a_checkpoint_of_an_environment_needs_a_rule(tmp_path):
    recording = bnb.Recording(checkpoint=tmp_path / "saved")
    with bnb.Environment(solver="native", recording=recording) as env:
        env.reset(TIGHT)
    with pytest.raises(bnb.InputError, match="branching: the search had a bnb:Environment"):
        bnb.resume(tmp_path / "saved")


def test_a_heuristic_that_cannot_run_is_reported():
    plan = plan_of(solver="native", formulation="marginal", heuristics=["greedy", "rounding"])
    assert (plan.parts["heuristics"], "rounding" in plan.left_out) == (["greedy"], True)


def test_stepping_is_in_the_plan():
    env = bnb.Environment(solver="native", branching="cannibalisation", node_limit=1)
    assert not env.reset(TIGHT).done
    plan = env.step(0).info["result"].plan
    assert (plan.branching["threshold"], plan.left_out) == (
        "the caller",
        {"dive": "the caller branches"},
    )


@pytest.mark.parametrize("formulation", ["marginal", None])
def test_a_rule_that_means_nothing_under_a_bound_is_reported(formulation):
    with pytest.warns(UserWarning, match="most-fractional: the marginal bound's x is never fra"):
        result = bnb.solve(LONG_DIVE, formulation, "native", "most-fractional", node_limit=3)
    assert result.plan.branching["marginal"] == "marginal-loss"
    assert "never fractional" in result.plan.left_out["most-fractional"]


def test_built_in_parts_with_other_settings_keep_them_in_their_name():
    plan = plan_of(branching=Reliability(probes=2), strategy=bnb.Strategy(Plunging()))
    assert plan.branching == {"conic": "Reliability(threshold=1, probes=2)"}
    assert plan.selection == "plunge"


def test_the_plan_is_wherever_a_run_is_recorded(tmp_path, capsys):
    bnb.write_instance(TIGHT, model := tmp_path / "model.json")
    command = ["solve", str(model), "--solver", "native", "--formulation", "threshold", "--json"]
    assert main(command) == 0
    usual = json.loads(capsys.readouterr().out)
    assert (usual["dive_nodes"] > 0, usual["plan"]["left_out"]) == (True, {})

    command += ["--branching", "most-fractional", "--trace", str(tmp_path / "trace")]
    assert main([*command, "--explain"]) == 0
    explained = json.loads(capsys.readouterr().out)
    assert not (tmp_path / "trace").exists()
    assert main(command) == 0
    printed = capsys.readouterr()
    result, trace = json.loads(printed.out), bnb.read_trace(tmp_path / "trace")
    assert result["plan"] == explained["plan"] == trace.header["plan"] == trace.summary["plan"]
    assert result["plan"]["left_out"] == {"dive": "a branching rule is named"}
    assert result["dive_nodes"] == 0
    assert "dive: a branching rule is named" in printed.err.partition("incumbent")[0]


def test_explain_refuses_what_solve_would(capsys):
    flags = ["--solver", "native", "--formulation", "milp", "--explain"]
    assert main(["solve", str(EXAMPLES / "shop.json"), *flags]) == 2
    assert "native runs compact" in capsys.readouterr().err


def test_a_result_with_plug_ins_in_its_plan_pickles():
    class Local(PseudoCost):
        pass

    result = bnb.solve(graph(20, capacity=3), solver="native", branching=Local())
    assert pickle.loads(pickle.dumps(result)).plan == result.plan


@pytest.mark.slow
def test_dive_nodes_add_up_over_a_trace_and_a_resumed_search(tmp_path):
    recording = bnb.Recording(trace=tmp_path / "trace")
    whole = bnb.solve(LONG_DIVE, "threshold", "native", node_limit=4, recording=recording)
    nodes = bnb.read_trace(tmp_path / "trace").nodes
    assert whole.dive_nodes == sum(node["dive_nodes"] or 0 for node in nodes) > whole.nodes == 4
    recording = bnb.Recording(checkpoint=tmp_path / "saved")
    bnb.solve(LONG_DIVE, "threshold", "native", node_limit=2, recording=recording)
    resumed = bnb.resume(tmp_path / "saved", node_limit=4)
    assert (outcome(resumed), resumed.plan) == (outcome(whole), whole.plan)


def test_the_manual_has_the_table_of_exclusions():
    manual = (ROOT / "docs" / "solving.md").read_text(encoding="utf-8")
    table = exclusions(Request(plain_options(True), is_stepped=False), "conic")
    rows = (
        re.escape(f"| `{'`, `'.join(steps.split())}` | {when} | ") + r"[^|\n]+ \|\n"
        for steps, when, _ in table
    )
    assert re.search(r"--- \|\n" + "".join(rows) + "\n", manual)
