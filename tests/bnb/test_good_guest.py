"""The solver in other people's processes, and among faults that are not its own."""

import importlib.util
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
import threadpoolctl

import bnb
from bnb.cli import main
from bnb.solving.parts import relaxers_of
from bnb.solving.root_relaxation import _model
from bnb.support import disk, threads
from experiments.generators import graph, mixed_logit
from relaxations import backends
from relaxations.cvxpy_solver import CvxpyRelaxer
from relaxations.formulations import Compact
from relaxations.relax import Goal, SolverFailure
from tests.support import EXAMPLES, ROOT, assert_solves, start_bnb

pytestmark = pytest.mark.slow


def test_threads_leave_the_process_as_it_was():
    def state():
        return list(warnings.filters), blas_limits(), signal.getsignal(signal.SIGINT)

    def solve(k):
        return bnb.solve(mixed_logit(12, 3, 3), "conic-mc", ["clarabel", "ecos"][k % 2]).status

    solve(0), solve(1)
    with threadpoolctl.threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        before = state()
        assert set(pool.map(solve, range(12))) == {"optimal"}
        assert state() == before


def blas_limits():
    return [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]


def test_another_thread_can_set_the_blas_limit_after_a_solve():
    def under_a_limit_of_one():
        with threadpoolctl.threadpool_limits(1):
            return max(blas_limits())

    bnb.solve(bnb.Instance([[1.0, 0.4]], [4, 6]), solver="native")
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(under_a_limit_of_one).result() == 1


class Gate:
    """An observer that holds its search at the first node for which `holds` is true."""

    def __init__(self, holds=lambda node: True):
        self.holds, self.reached, self.opened = holds, threading.Event(), threading.Event()

    def observe(self, event):
        if hasattr(event, "outcome") and self.holds(event):
            self.reached.set()
            return self.opened.wait(300)


def overlap(solve, gates, meanwhile=lambda: None):
    """The first solve to start is also the first to end."""
    with ThreadPoolExecutor(len(gates)) as pool:
        solves = []
        for gate in gates:
            solves.append(pool.submit(solve, bnb.Recording(observers=[gate])))
            assert gate.reached.wait(300), solves[-1].result(0)
        for gate, each in zip(gates, solves, strict=True):
            seen = meanwhile()
            gate.opened.set()
            each.result()
    return seen


def test_overlapping_solves_give_the_blas_limit_back():
    def solve(recording):
        bnb.solve(graph(30, capacity=4), solver="native", recording=recording)

    solve(bnb.Recording())
    before = blas_limits()
    while_one_is_left = overlap(solve, [Gate(), Gate()], threads.blas_libraries().info)
    assert blas_limits() == before
    assert {each["num_threads"] for each in while_one_is_left} == {1}


def test_a_blas_with_a_limit_for_each_thread(monkeypatch):
    class Library(threading.local):
        num_threads = 4

        def set_num_threads(self, limit):
            self.num_threads = limit

    def solve(recording):
        with threads.single_blas_thread():
            recording.observers[0].observe(SimpleNamespace(outcome=None))
            limits.append(library.num_threads)
        limits.append(library.num_threads)

    library, limits = Library(), []
    found = SimpleNamespace(lib_controllers=[library], limit=nullcontext)
    monkeypatch.setattr(threads, "blas_libraries", lambda: found)
    overlap(solve, [Gate(), Gate(), Gate()])
    assert limits == [1, 4] * 3


def test_overlapping_solves_on_dask_leave_the_process_as_it_was():
    pytest.importorskip("distributed")
    import dask

    def state():
        config = json.dumps(dask.config.config, default=str, sort_keys=True)
        return sys.modules["__main__"].__spec__, config, dict(os.environ), blas_limits()

    def solve(recording):
        how = {"recording": recording, "parallel": bnb.Parallel(2)}
        bnb.solve(graph(60, capacity=10), "compact", "native", "tests.plug_ins:Slow", **how)

    before = state()
    overlap(solve, [Gate(lambda node: node.worker != "coordinator") for _ in "12"])
    assert state() == before


def test_an_ignored_sigchld():
    previous = signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    try:
        assert bnb.solve(mixed_logit(60, 10, 5), "conic-mc", node_limit=1, time_limit=60).nodes == 1
    finally:
        signal.signal(signal.SIGCHLD, previous)


def test_workers_inside_a_pool(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    instance, two = graph(30, capacity=4), bnb.Parallel(2)
    with pytest.warns(UserWarning, match="cannot start processes"):
        result = bnb.solve(instance, parallel=two)
    assert (result.status, result.plan.workers) == ("optimal", 1)
    assert bnb.solve(instance, solver="native", parallel=two).plan.parallel == "threads"


def test_a_frozen_worker_does_not_defeat_the_time_limit(cluster):
    frozen = cluster.add_worker("frozen")
    cluster.client.wait_for_workers(1, 120)
    frozen.send_signal(signal.SIGSTOP)
    options = {"time_limit": 1, "parallel": bnb.Parallel(scheduler=cluster.address)}
    assert bnb.solve(graph(60, capacity=10), "marginal", "native", **options).reason == "time limit"


def test_a_checkpoint_that_cannot_be_replaced_for_a_while(tmp_path, monkeypatch):
    replace, calls = os.replace, []

    def sometimes(*paths):
        calls.append(paths)
        if len(calls) in (1, *range(3, 8)):
            raise PermissionError(13, "in use")
        replace(*paths)

    monkeypatch.setattr(disk.os, "replace", sometimes)
    recording = bnb.Recording(checkpoint=tmp_path / "saved", checkpoint_interval=0)
    with pytest.warns(UserWarning, match="the checkpoint was not saved"):
        result = bnb.solve(graph(60, capacity=10), "compact", "native", recording=recording)
    assert bnb.resume(tmp_path / "saved").nodes == result.nodes


def test_the_output_is_written_if_nobody_reads_the_log(tmp_path):
    command = "solve", EXAMPLES / "shop.json", "--solver", "native", "--output", tmp_path / "r.json"
    process = start_bnb(*command, stderr=subprocess.PIPE)
    process.stderr.close()
    process.stdout.close()
    process.wait(300)
    assert json.loads((tmp_path / "r.json").read_text())["status"] == "optimal"


def test_running_out_of_memory_gets_one_line(monkeypatch, capsys):
    def fail(*arguments, **settings):
        raise MemoryError

    monkeypatch.setattr(disk, "read_bytes", fail)
    assert main(["solve", "any.csv"]) == 3
    assert capsys.readouterr().err.count("\n") == 1


def test_the_stand_in_does_without_ecos(monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == "ecos" else find(name)
    )
    monkeypatch.setattr(
        "bnb.solving.steps.relaxers_of", lambda *_: relaxers_of("clarabel", Compact())[1:]
    )
    assert bnb.solve(graph(12, 3, capacity=3), "compact").status == "optimal"
    monkeypatch.setitem(sys.modules, "ecos", None)
    with pytest.raises(bnb.InputError, match=r"pip install '\.\[ecos\]'"):
        relaxers_of("ecos", Compact())


def test_kernels_work_with_no_folder_for_their_cache():
    code = """
import numba.core.caching as caching
def refuse(self): raise PermissionError
for each in vars(caching).values():
    if hasattr(each, "ensure_cache_path"): each.ensure_cache_path = refuse
from bounds.ranges import empty_ranges
print(len(empty_ranges(2, 3).low_in))
"""
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.stdout, done.stderr.count("NUMBA_CACHE_DIR")) == ("3\n", 1)


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "highs", "gurobi"])
def test_ctrl_c_is_never_lost(solver):
    if solver == "gurobi":
        pytest.importorskip("gurobipy")
    options = {"heuristics": False, "steps": bnb.Steps(bounds="root", fixing=False)}
    instance = mixed_logit(30, 12, 8, taste_spread=2)
    for k in range(4):

        class Interrupter:
            def observe(self, event, seconds=0.01 + 0.007 * k):
                if getattr(event, "id", None) == 0:
                    threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT)).start()

        recording = bnb.Recording(observers=[Interrupter()])
        result = bnb.solve(instance, "milp", solver, time_limit=60, recording=recording, **options)
        assert result.reason == "interrupted"


def test_gurobi_gets_the_time_limit_once(monkeypatch):
    pytest.importorskip("gurobipy")
    run, limits = backends._run_gurobi, []
    monkeypatch.setattr(
        backends, "_run_gurobi", lambda *given: limits.append(given[-1]) or run(*given)
    )
    with pytest.raises(SolverFailure, match="time limit"):
        CvxpyRelaxer("gurobi").relax(
            _model(mixed_logit(30, 12, 8), "milp-mc"), Goal(seconds_left=1e-6)
        )
    assert len(limits) == 1


def test_the_default_solver_proves_rare_purchases():
    for no_purchase in (1e6, 1e9):
        assert_solves(
            mixed_logit(12, 4, 4).replace(no_purchase=no_purchase), heuristics=False, node_limit=30
        )
