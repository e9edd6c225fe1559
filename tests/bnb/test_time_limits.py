"""Long steps run where they can be ended, and a stopped search starts no more of them."""

import itertools
import math
import os
import signal
import subprocess
import sys
import time

import pytest

import bnb
from bnb.node import root
from bnb.node.relaxators import conic
from bnb.node.steps import bound_tightening
from experiments.generators import mixed_logit, uniform
from relaxations import cvxpy_solver, subproblem
from relaxations.isolation import call_stoppably
from relaxations.native import solver as native
from relaxations.native import stopping
from tests.support import ROOT, Events, assert_solves, random_instance

pytestmark = pytest.mark.slow

CONIC = {"solver": "native", "steps": bnb.Steps(threshold=False)}
needs_fork = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its solvers")


@pytest.fixture
def every_model_is_large(monkeypatch):
    monkeypatch.setattr("relaxations.native.tuning.LARGE_LAYOUT", 0)
    monkeypatch.setattr("relaxations.tuning.LARGE_MODEL", 0)


def assert_is_ended_when_hanging(solver, monkeypatch, owner, name):
    instance, parent, function = uniform(), os.getpid(), getattr(owner, name)
    best = bnb.solve(instance, **CONIC).revenue

    def hanging(*arguments, **settings):
        return function(*arguments, **settings) if os.getpid() == parent else time.sleep(3600)

    monkeypatch.setattr(owner, name, hanging)
    whole = {"steps": bnb.Steps(threshold=False, working_set=False)}
    result = bnb.solve(instance, solver=solver, time_limit=0.5, **whole)
    assert (result.status, result.reason) == ("feasible", "time limit")
    assert result.bound >= best


@needs_fork
def test_a_solver_that_hangs_is_ended_at_the_time_limit(monkeypatch):
    assert_is_ended_when_hanging("clarabel", monkeypatch, cvxpy_solver.CvxpySolver, "_solve")


@needs_fork
@pytest.mark.parametrize(
    ("solver", "owner", "name"),
    [("clarabel", cvxpy_solver, "Program"), ("native", stopping, "advance")],
)
def test_so_is_a_long_step_on_a_large_model(solver, owner, name, monkeypatch, every_model_is_large):
    assert_is_ended_when_hanging(solver, monkeypatch, owner, name)


@pytest.mark.parametrize(
    ("solver", "formulation"), [("native", "compact"), ("native", "sliced"), ("clarabel", None)]
)
def test_answers_from_a_child_agree_with_enumeration(solver, formulation, every_model_is_large):
    for seed in range(3):
        instance = random_instance(seed, (4, 7))
        assert_solves(instance, solver=solver, formulation=formulation, heuristics=False)


def test_a_working_set_solved_in_a_child_gives_the_same_search(request):
    here = bnb.solve(uniform(), **CONIC)
    request.getfixturevalue("every_model_is_large")
    there = bnb.solve(uniform(), **CONIC)
    assert (there.assortment, there.bound, there.nodes) == (here.assortment, here.bound, here.nodes)


def test_a_plug_in_formulation_on_a_large_model_still_raises(every_model_is_large):
    class Broken:
        def rows(self, model):
            if len(model.subproblem.products) > 2:
                raise ZeroDivisionError
            return []

    with pytest.raises(ZeroDivisionError):
        bnb.solve(uniform(), formulation=Broken())


@needs_fork
def test_a_child_has_no_child_of_its_own():
    def both(_):
        return os.getpid(), call_stoppably(lambda _: os.getpid(), lambda: False)

    child, nested = call_stoppably(both, lambda: False)
    assert child == nested != os.getpid()


def in_the_fifth_iteration_of_a_child(monkeypatch, happen):
    parent, advance, count = os.getpid(), stopping.advance, itertools.count(1)

    def troubled(*arguments):
        if os.getpid() != parent and next(count) == 5:
            happen()
        return advance(*arguments)

    monkeypatch.setattr(stopping, "advance", troubled)


@needs_fork
def test_ctrl_c_keeps_the_bound_that_a_child_had_reached(monkeypatch, every_model_is_large):
    instance = uniform(60, 10, 5, 6)
    best = bnb.solve(instance, **CONIC).revenue
    monkeypatch.setattr("relaxations.tuning.DRAFTS_SHARE", math.inf)

    def interrupt():
        time.sleep(0.2)
        os.kill(os.getppid(), signal.SIGINT)
        time.sleep(3600)

    in_the_fifth_iteration_of_a_child(monkeypatch, interrupt)
    result = bnb.solve(instance, **CONIC)
    assert (result.status, result.reason) == ("feasible", "interrupted")
    assert best <= result.bound < 1.1 * best


@needs_fork
def test_an_error_in_a_child_reaches_the_user(monkeypatch, every_model_is_large):
    in_the_fifth_iteration_of_a_child(monkeypatch, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        bnb.solve(uniform(), **CONIC, heuristics=False)


@needs_fork
def test_so_does_the_death_of_a_native_child(monkeypatch, every_model_is_large):
    in_the_fifth_iteration_of_a_child(monkeypatch, lambda: os.kill(os.getpid(), signal.SIGKILL))
    with pytest.raises(bnb.InputError, match="died"):
        bnb.solve(uniform(), **CONIC, heuristics=False)


@needs_fork
def test_a_child_ends_with_its_killed_parent():
    code = (
        "import time; from relaxations.isolation import call_stoppably\n"
        "call_stoppably(lambda _: print('solving', flush=True) or time.sleep(120), lambda: False)"
    )
    parent = subprocess.Popen([sys.executable, "-c", code], cwd=ROOT, stdout=subprocess.PIPE)
    assert parent.stdout.readline() == b"solving\n"
    parent.kill()
    parent.communicate(timeout=30)  # the pipe stays open while the child lives


def test_a_stopped_search_runs_no_further_heuristic_or_tightener():
    class Never:
        def propose(self, node):
            raise AssertionError

    class Slow:
        calls = 0

        def tighten(self, node):
            self.calls += 1
            time.sleep(1.1)

    slow = Slow()
    options = {"heuristics": ["greedy", Never()], "steps": bnb.Steps(tighteners=[slow, slow])}
    result = bnb.solve(uniform(), "compact", "native", time_limit=1, **options)
    assert (result.status, result.reason, slow.calls) == ("feasible", "time limit", 1)


def delay(monkeypatch, owner, name, seconds):
    step = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *parts: time.sleep(seconds) or step(*parts))


def assert_stops_between(monkeypatch, slow_step, next_step):
    """The limit passes during `slow_step`. Each step is an owner and a name."""
    delay(monkeypatch, *slow_step, 1.1)
    monkeypatch.setattr(*next_step, lambda *_: pytest.fail("it went on"))
    result = bnb.solve(uniform(), **CONIC, time_limit=1)
    assert (result.status, result.reason) == ("feasible", "time limit")
    return result


def test_the_set_up_counts_towards_the_limit(monkeypatch, tmp_path):
    instance, saved = mixed_logit(30, 5, 4), tmp_path / "saved"
    bnb.solve(instance, node_limit=0, recording=bnb.Recording(checkpoint=saved))
    delay(monkeypatch, root, "full_problem", 0.6)
    for result in bnb.solve(instance, time_limit=0.5), bnb.resume(saved, time_limit=0.5):
        assert (result.status, result.reason, result.nodes) == ("unknown", "time limit", 0)


def test_ranges_that_arrive_after_the_limit_are_not_merged(monkeypatch):
    assert_stops_between(monkeypatch, (bound_tightening, "lp_ranges"), (subproblem, "intersect"))


def test_a_working_set_built_after_the_limit_is_not_lifted(monkeypatch):
    best = bnb.solve(uniform(), **CONIC).revenue
    result = assert_stops_between(
        monkeypatch, (native, "RestrictedLayout"), (native.RestrictedLayout, "lift")
    )
    assert result.bound >= best


def test_a_search_stopped_while_it_builds_a_model_does_not_relax_it(monkeypatch):
    assert_stops_between(monkeypatch, (conic, "Model"), (conic, "relax"))


def test_a_root_with_nothing_fixed_copies_no_pair(monkeypatch):
    for name in ("restrict_demand", "intersect"):
        monkeypatch.setattr(subproblem, name, lambda *_: pytest.fail("it copied"))
    monkeypatch.setattr(bound_tightening, "lp_ranges", lambda *_: 1 / 0)  # the step after
    with pytest.raises(ZeroDivisionError):
        bnb.solve(uniform(), **CONIC)


def test_slices_are_not_tried_beyond_a_size(monkeypatch):
    def blocks_at_the_root():
        events, instance = Events(), mixed_logit(100, 20, 10)
        recording = bnb.Recording(observers=[events])
        bnb.solve(instance, **CONIC, node_limit=1, recording=recording)
        return events.nodes[0].details["blocks"]

    assert blocks_at_the_root() > 20
    monkeypatch.setattr("bnb.node.tuning.MOST_COPIES", 0)
    assert blocks_at_the_root() <= 20


def test_a_dive_that_keeps_finding_assortments_sees_a_stop():
    class AtTheFirstDive:
        def observe(self, event):
            return getattr(event, "source", None) == "dive"

    options = {"strategy": bnb.Strategy(solutions=500), "heuristics": False}
    recording = bnb.Recording(observers=[AtTheFirstDive()])
    result = bnb.solve(
        mixed_logit(60, 20, 8), "threshold", "native", **options, recording=recording
    )
    assert result.reason == "observer"
    assert len(result.alternatives) <= 2
