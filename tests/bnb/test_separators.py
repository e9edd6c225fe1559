"""Separators: their cuts are valid, are inherited while tight, and are checked and counted."""

import json

import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.node import tuning
from bnb.plugins import (
    ClarabelSolver,
    Conic,
    Equation,
    McCormick,
    MendezDiaz,
    Milp,
    Polymatroid,
    RotatedCone,
    Sliced,
)
from bnb.solving.solve import run_of
from examples.separator import ShelfTimesY
from experiments import generators, paper
from tests.support import (
    EXAMPLES,
    Events,
    all_assortments,
    assert_solves,
    optimum,
    random_instance,
    revenues,
    twins,
    well_scaled_instances,
    wide_instance,
    with_fixed_costs,
)

BOTH = ["polymatroid", ShelfTimesY]
GRAPH = generators.graph(16, 5, 1, 4, seed=3)


class Yields:
    """A separator that gives whatever `rows(model, point)` returns."""

    def __init__(self, rows):
        self.separate = rows


def solved_nodes(instance, formulation="milp", solver="highs", separators=BOTH, **options):
    recording, steps = bnb.Recording(observers=[events := Events()]), bnb.Steps.plain
    how = {"steps": steps(separators=separators), "recording": recording, **options}
    bnb.solve(instance, formulation, solver, **how)
    return [node for node in events.nodes if node.details.get("rounds")]


@pytest.mark.parametrize(
    ("formulation", "solver", "steps"),
    [
        ("milp", "highs", bnb.Steps.plain),
        ("milp", "highs", bnb.Steps),
        ("conic-mc", "highs", bnb.Steps),
        ("conic", "clarabel", bnb.Steps.plain),
        ("conic", "ecos", bnb.Steps),
        ("sliced", "clarabel", bnb.Steps),
        (None, "clarabel", bnb.Steps),
    ],
)
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(formulation, solver, steps):
    # Where preferences span many orders of magnitude, the plain algorithm comes near enumeration.
    wide = [wide_instance(5)] if steps is bnb.Steps else []
    instances = [*map(random_instance, range(8)), twins(3), *well_scaled_instances(6), *wide]
    how, runs = {"formulation": formulation, "solver": solver, "heuristics": False}, 0
    for seed, instance in enumerate(instances):
        instance = with_fixed_costs(instance, seed) if seed % 2 else instance
        instance = instance.constrained(bnb.must_offer(1)) if seed % 3 == 0 else instance
        result = assert_solves(instance, steps=steps(separators=BOTH), **how)
        runs += result.steps_run.get("separators", 0)
    assert runs > 0


@pytest.mark.parametrize("formulation", ["milp", Sliced(ratio=1.1, average=1.5)], ids=str)
@pytest.mark.slow(keep=1)
def test_an_inherited_cut_holds_for_every_assortment_of_the_child(formulation, monkeypatch):
    """The debugger tries each row of each relaxation, after fixed products were substituted."""
    monkeypatch.setattr(tuning, "ROOT_SEPARATION", tuning.SeparationLimits(2, 1, 0.0))
    steps, inherited = bnb.Steps(separators=BOTH, fixing=False, objective_cut=False), 0
    for seed in range(2):
        instance = generators.graph(9, 4, 0.05, 4, seed)
        every = all_assortments(9)
        feasible = [np.flatnonzero(x) for x in every[revenues(instance, every) > -np.inf]]
        recording = bnb.Recording(observers=[events := Events()])
        how = {"steps": steps, "recording": recording, "debug": feasible[::3]}
        run_of(instance, formulation, "highs", gap=0, heuristics=False, **how).to_the_end()
        inherited += sum(n.details["cuts_kept"] for n in events.nodes if n.outcome == "branched")
    assert inherited > 5, inherited


def test_children_inherit_the_tight_cuts_and_no_others():
    seen = []

    def at_the_root_only(model, point):
        seen.append((model.fixings.max(), model.cuts and model.cuts.at(point)))
        return Polymatroid().separate(model, point) if model.fixings.max() < 0 else ()

    root, *children = solved_nodes(GRAPH, separators=[Yields(at_the_root_only)], node_limit=3)
    assert 0 < root.details["cuts_kept"] < root.details["cuts"] / 2
    slacks = [slack for highest, slack in seen if highest >= 0]
    assert slacks and {len(each) for each in slacks} == {root.details["cuts_kept"]}
    assert [each.details["cuts"] for each in children] == [0, 0]
    without = solved_nodes(GRAPH, separators=[], node_limit=1)[0].bound_after
    assert all(each.details["relaxation_value"] < 0.9 * without for each in children)


def test_rounds_end_at_their_limit_or_when_they_stall(monkeypatch):
    def shaves_a_little(model, point):
        yield model.x[point.x.argmax()] <= point.x.max() - 1e-5

    (root,) = solved_nodes(GRAPH, separators=[Yields(shaves_a_little)], node_limit=1)
    assert root.details["rounds"] == 1 + tuning.ROOT_SEPARATION.patience
    monkeypatch.setattr(tuning, "ROOT_SEPARATION", tuning.SeparationLimits(7, 1, -1.0))
    (root,) = solved_nodes(GRAPH, separators=[Yields(shaves_a_little)], node_limit=1)
    assert root.details["rounds"] == 8


@pytest.mark.parametrize("money", [1e-12, 1e12])
def test_the_unit_of_money_does_not_matter(money):
    (own,) = solved_nodes(GRAPH, node_limit=1)
    (scaled,) = solved_nodes(GRAPH.replace(revenue=GRAPH.revenue * money), node_limit=1)
    assert scaled.bound_after / money == pytest.approx(own.bound_after, rel=2e-3)


def test_equations_and_cones_reach_the_formulation_that_has_them():
    def cones(model, point):
        yield RotatedCone(model.y, model.w, root=model.weight if point is None else 1)
        yield Equation(model.w - model.w)

    class WithCones(Milp):
        def rows(self, model):
            yield from super().rows(model)
            yield from cones(model, None)

    (root,) = solved_nodes(GRAPH, separators=[Yields(cones)], node_limit=1, heuristics=False)
    assert root.bound_after == pytest.approx(bnb.relaxation_bound(GRAPH, WithCones), rel=1e-3)
    assert root.bound_after < 0.99 * bnb.relaxation_bound(GRAPH, "milp")


@pytest.mark.parametrize("formulation", ["milp", "sliced"])
def test_the_point_has_each_symbol_and_a_class_is_never_sliced(formulation):
    calls = []

    def looks(model, point):
        for symbol in ("x", "y", "z", "w", "copy", "weight"):
            assert getattr(model, symbol).at(point) == pytest.approx(getattr(point, symbol))
        blocks = model.blocks
        total = blocks.base_weight * model.y + model.sum_by_block(blocks.preference, model.z)
        assert total.at(point) == pytest.approx(np.ones(len(model.subproblem.classes)))
        calls.append(1)

    instance = generators.graph(16, 5, 0.05, 4)
    solved_nodes(instance, formulation, separators=[Yields(looks)], node_limit=1)
    assert calls == [1]


@pytest.mark.parametrize(
    ("rows", "error", "words"),
    [
        (lambda model, point: [McCormick()], TypeError, "expected a >= b"),
        (lambda model, point: [bnb.at_most(3)], TypeError, "expected a >= b"),
        (lambda model, point: [model.y * np.nan >= 0], ValueError, "not finite"),
        (lambda model, point: [RotatedCone(model.z, model.w, 1.0)], ValueError, "one length"),
        (lambda model, point: [model.y == 1], TypeError, r"Equation\(a - b\)"),
        (lambda model, point: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_a_faulty_separator_ends_the_run(rows, error, words):
    with pytest.raises(error, match=words):
        solved_nodes(GRAPH, separators=[Yields(rows)])


def cauchy_schwarz(model, point):
    """For a class with one product, the terms of this cone's tangent cancel."""
    a, total = model.blocks.preference, model.sum_by_block
    return RotatedCone(total(a, model.copy), total(1 / a, model.copy), total(a / a, model.copy))


def halves_the_gains(model, point):
    for array in (model.blocks.gain, model.subproblem.demand.gain, model.y.matrix.data, point.x):
        array /= 2


@pytest.mark.parametrize(
    "rows",
    [cauchy_schwarz, lambda m, _: [0.3 * m.y >= 0.1 * m.y + 0.2 * m.y], halves_the_gains],
)
@pytest.mark.parametrize("steps", [bnb.Steps, bnb.Steps.plain])
def test_neither_rounding_nor_a_slip_becomes_a_cut(rows, steps):
    small = bnb.Instance([[1.6, 0, 0], [2.9, 1, 1.3]], [3, 2, 1.5], constraints=[bnb.at_most(2)])
    for instance in (small, generators.graph(8, 2, 1, 3)):
        how = {"formulation": "milp", "solver": "highs", "steps": steps(separators=Yields(rows))}
        best = assert_solves(instance, heuristics=False, **how).assortment
        bnb.solve(instance, heuristics=False, recording=bnb.Recording(debug_assortment=best), **how)


class WrongCone:
    def separate(self, model, point):
        (cone,) = Polymatroid().separate(model, point)
        yield RotatedCone(cone.first, cone.second, cone.root * 1.00001)


class WrongTangent:
    def separate(self, model, point):
        yield model.y >= 1.0001 * (2 / point.w - model.w * (1 / point.w**2))


@pytest.mark.parametrize("separator", [WrongCone, WrongTangent])
def test_a_slightly_invalid_separator_is_caught(separator):
    found = bnb.find_counterexample(separator=separator)
    assert (found.error.step, found.error.plug_in) == ("separators", separator.__name__)
    assert found.instance.is_feasible(found.assortment)


@pytest.mark.slow
def test_valid_separators_have_no_counterexample():
    assert bnb.find_counterexample(separator=BOTH, instances=20) is None
    with pytest.raises(bnb.InputError, match="only on a formulation under clarabel"):
        bnb.find_counterexample(separator=WrongCone, solver="native")


def test_the_debugger_names_the_separator():
    best = bnb.solve(GRAPH, solver="native").assortment
    forbids = Yields(lambda model, point: [model.x[best[0]] <= 0.5])
    steps, recording = bnb.Steps.plain(separators=forbids), bnb.Recording(debug_assortment=best)
    with pytest.raises(bnb.WrongCutOff, match=r"'separators' \(Yields\)"):
        bnb.solve(GRAPH, "milp", "highs", steps=steps, recording=recording)


def test_the_trace_counts_cuts_and_time_for_each_separator(tmp_path, capsys):
    flags = ["--plain", "--formulation", "milp", "--solver", "highs", "--max-products", "3"]
    names = "polymatroid", "examples.separator:ShelfTimesY", "examples.separator:ShelfTimesY"
    flags += [word for name in names for word in ("--separator", name)]
    trace = tmp_path / "t.jsonl"
    assert main(["solve", str(EXAMPLES / "products.csv"), *flags, "--trace", str(trace)]) == 0
    trace, short = bnb.read_trace(trace), ["polymatroid", "ShelfTimesY", "ShelfTimesY_3"]
    root = trace.nodes[0]
    assert root["cuts"] == sum(root[f"cuts_by_{name}"] for name in short)
    assert all(root[f"cuts_by_{e}"] > 0 and root[f"separator_{e}_seconds"] > 0 for e in short)
    assert trace.header["plan"]["parts"]["separators"] == list(names)


def test_a_checkpoint_keeps_the_cuts(tmp_path):
    """Clarabel keeps no basis, so the resumed search is the same search."""
    how = {"steps": bnb.Steps.plain(separators="polymatroid"), "heuristics": False}
    whole = bnb.solve(GRAPH, "milp", **how)
    recording = bnb.Recording(checkpoint=tmp_path / "c")
    assert bnb.solve(GRAPH, "milp", node_limit=2, recording=recording, **how).status != "optimal"
    open_nodes = json.loads((tmp_path / "c").read_text())["search"]["open_nodes"]
    assert all(node[4]["pooled_cuts"] for node in open_nodes)
    result = bnb.resume(tmp_path / "c")
    assert (result.nodes, result.relaxations) == (whole.nodes, whole.relaxations)
    assert result.revenue == pytest.approx(optimum(GRAPH))


@pytest.mark.slow
def test_workers_pass_the_cuts_on():
    pytest.importorskip("distributed")
    how = {"steps": bnb.Steps.plain(separators="polymatroid"), "parallel": bnb.Parallel(2)}
    assert assert_solves(GRAPH, formulation="milp", solver="highs", **how).steps_run["separators"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"solver": "native"}, "native solves its own rows"),
        ({"solver": "native", "formulation": "conic"}, "native solves its own rows"),
        ({"formulation": "threshold"}, "the threshold bound has no y or z"),
    ],
)
def test_the_plan_says_where_they_cannot_run(options, words):
    with pytest.warns(UserWarning, match=words):
        result = bnb.solve(GRAPH, steps=bnb.Steps(separators=BOTH), **options)
    usual = bnb.solve(GRAPH, **options)
    assert words in result.plan.left_out["separators"]
    assert (result.plan.steps, result.steps_run) == (usual.plan.steps, usual.steps_run)


def test_a_separator_keeps_to_the_conic_tree():
    plan = bnb.solve(GRAPH, node_limit=0, steps=bnb.Steps(separators="polymatroid")).plan
    assert (list(plan.branching), "separators" in plan.steps) == (["conic"], True)


@pytest.mark.parametrize(
    ("name", "kind"), [("milp", Milp), ("conic", Conic), ("mendez-diaz", MendezDiaz)]
)
def test_the_public_formulations_and_solver_are_the_built_in_ones(name, kind):
    expected = pytest.approx(bnb.relaxation_bound(GRAPH, name))
    assert bnb.relaxation_bound(GRAPH, kind(), ClarabelSolver()) == expected


@pytest.mark.slow
def test_polymatroid_cuts_close_the_root_gap_of_the_first_table(data):
    instance = paper.paper_instance(paper.Row(1, 10, 10), 1, data / "paper")
    best, top = bnb.solve(instance, solver="native").revenue, instance.revenue.max()
    (root,) = solved_nodes(instance, separators="polymatroid", node_limit=1)
    assert 0 <= (root.bound_after - best) / (top - best) < 0.0015
