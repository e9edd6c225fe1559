"""A search on threads, which here start at once and take even the lightest nodes."""

import json
import os
import random
import signal
import threading
import time

import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.node.problem import AssortmentProblem
from bnb.node.work import Verdict
from bnb.parallel import tuning
from bnb.solving.solve import run_of
from bnb.solving.steps import StepBuilder
from bnb.support import threads as cores
from experiments.generators import graph, mixed_logit
from tests.bnb.test_best_few import assert_are_the_best
from tests.bnb.test_race import BARE, LONG, Turns, hard, instances
from tests.support import EXAMPLES, Events, assert_one_record_each, assert_solves, optimum

EVERY_NUMBER = pytest.mark.parametrize("threads", [2, 3, 8])
FORMULATIONS = None, "threshold", "marginal", "compact", "sliced"
ENDLESS = mixed_logit(200, 200, 40, 2.0, leave_share=0.01)


@pytest.fixture
def eager(monkeypatch, tiny_turns):
    monkeypatch.setattr(tuning, "WORK_ALONE", 0)
    monkeypatch.setattr(tuning, "LIGHT_NODE_WORK", 0)
    monkeypatch.setattr("bnb.node.tuning.THREAD_DIVE_SHARE", 0)


def watched(threads, *observers, **recording):
    return {
        "parallel": bnb.Parallel(threads),
        "recording": bnb.Recording(observers=observers, **recording),
    }


def on_threads(events):
    return sum(str(node.worker).startswith("thread") for node in events.nodes)


def assert_whole(events):
    assert_one_record_each([(node.id, node.parent, node.outcome) for node in events.nodes])


@EVERY_NUMBER
@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(formulation, threads, eager):
    handed_out = 0
    for k, instance in enumerate(instances(8 if formulation in ("compact", "sliced") else 24)):
        seen, best = Events(), optimum(instance)
        strategy = bnb.Strategy(["best-bound", "depth-first", "plunge"][(k + threads) % 3])
        how = {"formulation": formulation, "strategy": strategy, "heuristics": k % 5 == 4}
        assert_solves(
            instance, [1e-9, 1e-9, 0.05][k // 3 % 3], **BARE | how, **watched(threads, seen)
        )
        least = min((event.global_bound for event in seen), default=np.inf)
        assert least >= best - 1e-12 * abs(best) or best == -np.inf
        assert_whole(seen)
        handed_out += on_threads(seen)
    assert handed_out >= 20


@EVERY_NUMBER
@pytest.mark.slow
def test_the_best_few(threads, eager):
    for seed, instance in enumerate(instances(10)):
        wanted, formulation = [2, 7][seed % 2], FORMULATIONS[seed % 4]
        how = {"gap": 0, "strategy": bnb.Strategy(solutions=wanted), **BARE, **watched(threads)}
        assert_are_the_best(instance, bnb.solve(instance, formulation, **how), wanted)


@pytest.mark.filterwarnings("ignore:most-fractional")
@pytest.mark.parametrize("rule", ["strong", "reliability", "most-fractional"])
@pytest.mark.slow
def test_every_rule_with_the_debugger_watching(rule, eager):
    for seed in range(6):
        best = bnb.solve(hard(seed), gap=0, **BARE).assortment
        how = {"formulation": FORMULATIONS[seed % 4], "branching": rule, **BARE}
        assert_solves(hard(seed), **how, **watched(3, debug_assortment=best))


@pytest.fixture
def uneven_threads(monkeypatch):
    """Nodes take random times, so that they end in another order, and on other threads."""
    evaluate = AssortmentProblem.evaluate

    def late(*arguments):
        time.sleep(random.choice([0, 0, 0.003]))
        return evaluate(*arguments)

    monkeypatch.setattr(AssortmentProblem, "evaluate", late)


def course_of(instance, formulation, threads, **options):
    seen = Turns()
    result = bnb.solve(instance, formulation, "native", **options, **watched(threads, seen))
    assert on_threads(seen) > 10
    nodes = [(n.id, n.tree, n.branch, n.outcome, n.bound_after) for n in seen.nodes]
    turns = [(turn.tree, turn.bounds, turn.work) for turn in seen.turns]
    return nodes, turns, result.dive_nodes, result.bound, result.assortment


@pytest.mark.parametrize("formulation", FORMULATIONS[:4])
@pytest.mark.slow
def test_it_repeats(formulation, eager, uneven_threads):
    instance = mixed_logit(60, 20, 15, 2.5, leave_share=0.01)
    for threads in (2, 8):
        first, second = (course_of(instance, formulation, threads, node_limit=80) for _ in "12")
        assert first == second


@pytest.mark.parametrize("formulation", FORMULATIONS[:2])
@pytest.mark.slow
def test_it_repeats_as_it_is_tuned(formulation):
    first, second = (course_of(ENDLESS, formulation, 2, node_limit=150) for _ in "12")
    assert first == second


@EVERY_NUMBER
@pytest.mark.slow(keep=1)
def test_a_node_limit_is_met_exactly(threads, eager):
    for limit in (1, 2, 5, 17, 40):
        result = bnb.solve(LONG, node_limit=limit, **BARE, **watched(threads, seen := Events()))
        assert (result.reason, result.nodes) == ("node limit", limit)
        assert_whole(seen)


def test_a_checkpoint_resumes_with_any_number(eager, tmp_path):
    saved = tmp_path / "saved"
    for seed in range(8):
        instance, wanted, numbers = hard(seed), 1 + seed % 2 * 2, [8, 1, 2, 3]
        how = {"gap": 0, "strategy": bnb.Strategy(solutions=wanted), **BARE}
        kept = watched(3, StopsAfter(4), checkpoint=saved)
        result = bnb.solve(instance, FORMULATIONS[seed % 4], **how, **kept)
        while result.status != "optimal":
            assert result.bound >= optimum(instance) - 1e-12
            numbers.append(numbers.pop(0))
            result = bnb.resume(saved, **watched(numbers[0], StopsAfter(9)))
            assert result.plan.workers == numbers[0]
        assert_are_the_best(instance, result, wanted)


class StopsAfter(Events):
    """With tasks still out."""

    def __init__(self, count):
        self.count = count

    def observe(self, event):
        super().observe(event)
        return len(self.nodes) >= self.count


def test_a_checkpoint_in_mid_search_has_the_nodes_that_are_out(eager, tmp_path):
    saved, copies = tmp_path / "saved", []

    class Copies:
        def observe(self, event):
            copies.extend([saved.read_bytes()] if saved.exists() else [])

    for seed in (0, 4):
        copies.clear()
        bnb.solve(
            hard(seed), **BARE, **watched(3, Copies(), checkpoint=saved, checkpoint_interval=0)
        )
        assert len(copies) > 10
        for content in copies[:: len(copies) // 8]:
            saved.write_bytes(content)
            assert bnb.resume(saved).revenue == pytest.approx(optimum(hard(seed)), rel=1e-4)
        saved.unlink()


class Interrupts(Events):
    def observe(self, event):
        super().observe(event)
        if hasattr(event, "outcome") and on_threads(self) == 5:
            os.kill(os.getpid(), signal.SIGINT)
            self.observe = super().observe


@pytest.mark.parametrize("reason", ["time limit", "interrupted"])
@pytest.mark.slow(keep=1)
def test_a_stop_leaves_a_whole_trace_and_no_thread(reason, tmp_path):
    before = set(threading.enumerate())
    seen, seconds = (Events(), 1.5) if reason == "time limit" else (Interrupts(), 100)
    how = watched(2, seen, trace=tmp_path / "trace")
    result = bnb.solve(ENDLESS, "threshold", "native", time_limit=seconds, **how)
    assert (result.status, result.reason) == ("feasible", reason)
    assert_whole(seen)
    trace = bnb.read_trace(tmp_path / "trace")
    assert [node["worker"] for node in trace.nodes] == [node.worker for node in seen.nodes]
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()


def test_an_error_on_a_thread_reaches_the_caller(eager, monkeypatch):
    evaluate = AssortmentProblem.evaluate

    def failing(*arguments):
        assert threading.current_thread() is threading.main_thread(), "on a thread"
        return evaluate(*arguments)

    monkeypatch.setattr(AssortmentProblem, "evaluate", failing)
    with pytest.raises(AssertionError, match="on a thread"):
        bnb.solve(LONG, **BARE, **watched(2, seen := Events()))
    assert_whole(seen)


def test_an_easy_instance_starts_no_thread(monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread started"))
    for instance in (graph(60, capacity=10), hard(0), bnb.read_instance(EXAMPLES / "shop.json")):
        for formulation in FORMULATIONS[:2]:
            assert bnb.solve(instance, formulation, "native", **watched(8)).status == "optimal"


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--solver native --workers 3", "3 threads"),
        ("--solver native --workers 3 --branching strong", "3 threads"),
        ("--solver native --workers 3 --branching tests.plug_ins:Slow", "a plug-in holds"),
        ("--workers 3", "3 Dask processes"),
        ("--solver native --scheduler tcp://127.0.0.1:1", "a Dask cluster"),
    ],
)
def test_the_plan_says_which_kind_of_worker(flags, said, capsys):
    pytest.importorskip("distributed")
    assert main(["solve", str(EXAMPLES / "shop.json"), "--explain", *flags.split()]) == 0
    assert said in capsys.readouterr().out


def test_all_means_the_usable_cores(monkeypatch, tmp_path, capsys):
    def workers(*flags):
        main(["solve", str(EXAMPLES / "shop.json"), "--solver", "native", "--json", *flags])
        plan = json.loads(capsys.readouterr().out)["plan"]
        return plan["parallel"], plan["workers"]

    monkeypatch.setattr(cores, "CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    assert (workers(), workers("--workers", "all")) == ((None, 1), ("threads", 6))
    (tmp_path / "cpu").mkdir()
    (tmp_path / "cpu/cpu.cfs_period_us").write_text("100000\n")
    for name, quota, count in [
        ("cpu.max", "max 100000", 6),
        ("cpu/cpu.cfs_quota_us", "-1", 6),
        ("cpu/cpu.cfs_quota_us", "400000", 4),
        ("cpu.max", "250000 100000", 3),
    ]:
        (tmp_path / name).write_text(quota + "\n")
        assert workers("--workers", "all") == ("threads", count)


@pytest.mark.parametrize("workers", ["many", 0, 1.5, True])
def test_a_wrong_number_of_workers(workers):
    with pytest.raises(bnb.InputError, match="workers"):
        bnb.Parallel(workers)


class KeepsState:
    """A step that knows of no convention. It notes its threads, and learns a fact at each node."""

    name, timer = "state", None

    def __init__(self):
        self.threads = set()

    def run(self, node):
        self.threads.add(threading.get_ident())
        node.context.learnt += [["node", node.context.node], ["the same at every node"]]
        return Verdict.UNCHANGED


def test_each_thread_has_its_own_steps_and_what_they_learn_is_kept(eager, monkeypatch):
    made = []

    def with_the_step(*arguments, build=StepBuilder.build, **more):
        made.append(KeepsState())
        return [made[-1], *build(*arguments, **more)]

    monkeypatch.setattr(StepBuilder, "build", with_the_step)
    run = run_of(LONG, "threshold", node_limit=60, **BARE, **watched(3, seen := Events()))
    run.to_the_end()
    assert max(len(step.threads) for step in made) == 1
    assert len({thread for step in made for thread in step.threads}) > 2
    solved = {node.id for node in seen.nodes if node.details}
    assert {fact[1] for fact in run.driver.shared.learnt if fact[0] == "node"} == solved
    assert run.driver.shared.learnt.count(["the same at every node"]) <= 60 - on_threads(seen)
