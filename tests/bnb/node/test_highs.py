"""HiGHS as the node solver: one model, restarts from the parent's basis, and tangent cuts."""

import highspy
import numpy as np
import pytest

import bnb
from bnb.node.encoding import published_problem
from bnb.plugins import Conic, Goal, Model
from bnb.solving.options import FORMULATION_NAMES
from experiments import generators
from relaxations import tuning
from relaxations.highs.linear_program import LinearProgram
from relaxations.highs.solver import HighsRelaxer
from relaxations.highs.starts import Starts
from tests.support import (
    Events,
    assert_solves,
    mixed_instances,
    optimum,
    well_scaled_instances,
    with_fixed_costs,
)

GRAPH = generators.graph(30, 6, 1, 6)


@pytest.mark.parametrize("formulation", FORMULATION_NAMES)
@pytest.mark.slow(keep=2)
def test_its_root_is_clarabels_and_its_search_agrees_with_enumeration(formulation):
    for seed, instance in enumerate(mixed_instances(16)):
        instance = with_fixed_costs(instance, seed) if seed % 2 else instance
        assert_solves(instance, formulation=formulation, solver="highs", heuristics=False)
    for instance in well_scaled_instances(12):
        expected = pytest.approx(bnb.relaxation_bound(instance, formulation), abs=1e-5)
        assert bnb.relaxation_bound(instance, formulation, "highs") == expected


def records(formulation, steps):
    recording = bnb.Recording(observers=[events := Events()])
    bnb.solve(GRAPH, formulation, "highs", node_limit=15, steps=steps, recording=recording)
    return [node.details for node in events.nodes if node.details.get("rounds")]


def test_static_bounds_load_one_model_once(monkeypatch):
    calls, load, make = [], LinearProgram.load, highspy.Highs
    monkeypatch.setattr(highspy, "Highs", lambda: calls.append("model") or make())
    monkeypatch.setattr(LinearProgram, "load", lambda *given: calls.append("load") or load(*given))
    found = records("milp", bnb.Steps.plain())
    assert calls == ["model", "load"]
    assert [(each["solver"], each["fallbacks"]) for each in found] == [("highs", 0)] * 15


@pytest.mark.parametrize("steps", [bnb.Steps.plain(), bnb.Steps.plain(bounds="lp")])
def test_a_child_needs_few_of_the_roots_iterations(steps):
    root, *children = (each["iterations"] / each["rounds"] for each in records("milp-mc", steps))
    assert np.median(children) < root / 4


def test_old_bases_are_forgotten_without_harm(monkeypatch):
    sizes, add = [], Starts.add
    monkeypatch.setattr(tuning, "MOST_BASIS_BYTES", 3000)
    monkeypatch.setattr(Starts, "add", lambda own, *a: sizes.append(own._bytes) or add(own, *a))
    instance = generators.uniform(12, 4, 1, 4)
    assert_solves(instance, formulation="milp", solver="highs", steps=bnb.Steps.plain())
    assert len(sizes) > 20
    assert max(sizes) <= 3000


def test_a_checkpoint_resumes_without_its_bases(tmp_path):
    instance, recording = generators.uniform(12, 4, 1, 4), bnb.Recording(checkpoint=tmp_path / "c")
    how = {"node_limit": 5, "steps": bnb.Steps.plain(), "recording": recording}
    assert bnb.solve(instance, "milp", "highs", **how).status == "feasible"
    result = bnb.resume(tmp_path / "c")
    assert (result.status, result.revenue) == ("optimal", pytest.approx(optimum(instance)))
    assert "bound_tightening" not in result.steps_run


@pytest.mark.slow
def test_workers_each_keep_a_model():
    pytest.importorskip("distributed")
    instance, how = generators.uniform(13, 4, 1, 4), {"parallel": bnb.Parallel(2)}
    assert_solves(instance, formulation="milp", solver="highs", steps=bnb.Steps.plain(), **how)


def test_a_stop_between_rounds_of_tangents_keeps_the_last_rounds_bound(monkeypatch):
    def stops_in_the_fourth(linear, *limits):
        if len(values) == 3:
            linear._highs.clearSolver()
            return "stopped"
        outcome = run(linear, *limits)
        values.append(linear.program.unit * linear.program.objective.at(linear.solution()[0])[0])
        return outcome

    values, run, basis = [], LinearProgram.run, LinearProgram.basis
    monkeypatch.setattr(LinearProgram, "run", stops_in_the_fourth)
    monkeypatch.setattr(
        LinearProgram, "basis", lambda own, p: run(own, -np.inf, 9, bool) and basis(own, p)
    )
    model = Model(published_problem(GRAPH), Conic())
    assert HighsRelaxer().relax(model, Goal()).safe.bound <= values[-1] + 1e-6
