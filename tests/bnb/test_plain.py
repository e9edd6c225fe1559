"""The published algorithm: branch and bound on the exported model, and nothing else."""

import json
import re

import cvxpy as cp
import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.solving.options import SWITCHES
from experiments import generators
from tests.bnb.test_plan import Idle
from tests.support import EXAMPLES, Events, assert_solves, random_instance, twins, with_fixed_costs

PUBLISHED = "milp", "milp-mc", "mendez-diaz", "conic", "conic-mc"
PAIRS = [(name, solver) for name in PUBLISHED for solver in ("clarabel", "highs")]
PAIRS.append(("conic", "native"))


def exported_value(form, fixed):
    """Return the relaxation of an exported model with some x fixed, by a solve of its own."""
    v, equal = cp.Variable(len(form.names)), form.is_equation
    rows = [
        form.matrix[~equal] @ v >= form.limit[~equal],
        form.matrix[equal] @ v == form.limit[equal],
    ]
    rows += [v[k] >= form.lower[k] for k in [np.flatnonzero(np.isfinite(form.lower))]]
    rows += [v[: form.products] <= 1, *(v[j] == value for j, value in fixed.items())]
    if len(form.cones):
        a, b, c = (v[each] for each in form.cones.T)
        rows.append(cp.SOC(a + b, cp.vstack([2 * c, a - b]), axis=0))
    return cp.Problem(cp.Maximize(form.objective @ v + form.constant), rows).solve(cp.CLARABEL)


def instances():
    yield generators.graph(14, 4, 1, 4, seed=1)
    yield generators.generalized(15, 3, 2, 2, 2, seed=2)
    signed = bnb.Constraint(np.resize([1.5, -1, 0.7, 0], 12), 0.3, 1.9)
    yield with_fixed_costs(
        generators.uniform(12, 4, 1, 4).constrained(signed, bnb.requires(0, 1)), 3
    )


@pytest.mark.parametrize(("formulation", "solver"), PAIRS)
@pytest.mark.slow(keep=3)
def test_each_nodes_bound_is_the_exported_models(formulation, solver):
    checked = 0
    for instance in instances():
        events, form = Events(), bnb.formulate(instance, formulation)
        recording, steps = bnb.Recording(observers=[events]), bnb.Steps.plain()
        how = {"heuristics": False, "node_limit": 12, "steps": steps, "recording": recording}
        bnb.solve(instance, formulation, solver, **how)
        paths = {None: {}}
        for node in sorted(events.nodes, key=lambda node: node.id):
            branch = {
                int(j): int(x) for j, x in re.findall(r"x\[(\d+)\] = (\d)", node.branch or "")
            }
            paths[node.id] = paths[node.parent] | branch
            if node.outcome in ("branched", "pruned", "infeasible"):
                assert node.bound_after == pytest.approx(
                    exported_value(form, paths[node.id]), abs=1e-5
                )
                checked += 1
    assert checked > 10


def test_the_root_rule_is_stronger_below_the_root():
    def bounds(rule):
        events, steps = Events(), bnb.Steps.plain(bounds=rule)
        how = {"node_limit": 3, "steps": steps, "recording": bnb.Recording(observers=[events])}
        bnb.solve(generators.graph(20, 5, 1, 4), "milp", branching="most-fractional", **how)
        return np.array([node.bound_after for node in events.nodes[:3]])

    gains = bounds("static") - bounds("root")
    assert gains[0] == pytest.approx(0, abs=1e-5)
    assert gains.min() > -1e-5
    assert gains.max() > 1e-3


@pytest.mark.parametrize(("formulation", "solver"), PAIRS)
@pytest.mark.slow(keep=3)
def test_it_agrees_with_enumeration(formulation, solver):
    for seed in range({"native": 150, "highs": 24, "clarabel": 6}[solver]):
        instance = random_instance(seed)
        instance = with_fixed_costs(instance, seed) if seed % 2 else instance
        how = {"formulation": formulation, "solver": solver, "steps": bnb.Steps.plain()}
        assert_solves(instance, heuristics=seed % 5 == 0, **how)


@pytest.mark.parametrize("solver", ["clarabel", "highs", "native"])
@pytest.mark.parametrize("switch", sorted(SWITCHES.keys() - {"safe_bound"}))
@pytest.mark.slow(keep=4)
def test_a_step_can_be_switched_on_again(switch, solver):
    steps = bnb.Steps.plain(**{switch: True})
    for instance in (*map(random_instance, range(2, 6)), twins(0)):
        assert_solves(instance, solver=solver, steps=steps, heuristics=False)
    plan = bnb.solve(instance, solver=solver, steps=steps, node_limit=0).plan
    if switch in ("fixing", "dominance", "marginal_fixing"):
        assert switch in plan.steps
    elif switch in ("objective_cut", "class_branching", "working_set") and solver == "clarabel":
        assert plan.left_out[switch] == "the bounds are static"
        steps = bnb.Steps.plain(bounds="lp", **{switch: True})
        assert switch in bnb.solve(instance, steps=steps, node_limit=0).plan.steps


@pytest.mark.parametrize("solver", ["clarabel", "highs", "native"])
def test_with_no_demand_the_fixed_costs_still_give_a_bound(solver):
    rules, costs = [bnb.at_least(3)], np.arange(1.0, 26)
    instance = bnb.Instance(np.zeros((1, 25)), np.ones(25), constraints=rules, fixed_cost=costs)
    result = bnb.solve(instance, solver=solver, steps=bnb.Steps.plain(), node_limit=50)
    assert (result.status, result.revenue) == ("optimal", -6)


@pytest.mark.parametrize("solver", ["highs", "native"])
def test_plug_ins_still_run(solver):
    class NeverTheFirst:
        def violated(self, assortment):
            return [bnb.Constraint(np.arange(10) == best[0], upper=0)] * (best[0] in assortment)

    instance = generators.uniform(10, 3, 2, 3)
    best = bnb.solve(instance, solver="native").assortment
    steps = bnb.Steps.plain(lazy=[NeverTheFirst()], cuts=Idle, tighteners=Idle)
    expected = bnb.solve(instance.constrained(bnb.must_not_offer(best[0])), solver="native").revenue
    assert bnb.solve(instance, solver=solver, steps=steps).revenue == pytest.approx(expected)


def test_the_flag(capsys):
    def plan(*flags):
        command = "solve", str(EXAMPLES / "shop.json"), "--explain", "--json", "--no-heuristics"
        assert main([*command, "--plain", *flags]) == 0
        return json.loads(capsys.readouterr().out)["plan"]

    assert (plan()["formulation"], plan()["steps"]) == ("conic-mc", ["conic", "safe_bound"])
    assert plan("--with", "fixing")["steps"][-1] == "fixing"
    assert plan("--solver", "native")["formulation"] == "conic"
    assert plan("--bounds", "paper", "--formulation", "milp-mc")["parts"]["bound_tightening"] == [
        "paper"
    ]
    with pytest.raises(bnb.InputError, match="static bounds only with the formulation conic"):
        bnb.solve(twins(0), "compact", "native", steps=bnb.Steps.plain())
