import json
import os
import signal
import socket
import subprocess
import sys
import threading

import pytest

import bnb
from bnb.parallel import cluster as clusters
from experiments.generators import graph, mixed_logit, uniform
from tests.support import Events, assert_one_record_each, start_bnb, wait_until

pytestmark = pytest.mark.slow

pytest.importorskip("distributed")

INSTANCE = graph(60, capacity=10)
SLOW = {"solver": "native", "branching": "tests.plug_ins:Slow", "heuristics": False}


@pytest.fixture(scope="module")
def best():
    return bnb.solve(INSTANCE, solver="native", gap=1e-8).revenue


def check(result, events, best):
    assert (result.status, result.revenue) == ("optimal", pytest.approx(best, rel=1e-4))
    assert min(result.bound, *(event.global_bound for event in events)) >= best
    assert_one_record_each([(node.id, node.parent, node.outcome) for node in events.nodes])


def on(cluster, *observers, **options):
    recording, parallel = (
        bnb.Recording(observers=observers),
        bnb.Parallel(scheduler=cluster.address),
    )
    return bnb.solve(INSTANCE, **{**SLOW, **options}, recording=recording, parallel=parallel)


class KillsAfterNodes:
    def __init__(self, process, worker):
        self.process, self.worker, self.seen = process, worker, 0

    def observe(self, event):
        self.seen += getattr(event, "worker", None) == self.worker
        if self.seen == 5:
            threading.Timer(0.1, self.process.kill).start()


def test_on_a_cluster(cluster, best, tmp_path):
    doomed, _ = cluster.add_worker("doomed"), cluster.add_worker("other")
    cluster.client.wait_for_workers(2, timeout=120)

    limited = on(cluster, events := Events(), node_limit=17)
    assert (limited.reason, limited.nodes, limited.bound >= best) == ("node limit", 17, True)
    assert_one_record_each([(node.id, node.parent, node.outcome) for node in events.nodes])
    assert on(cluster, time_limit=0.5).reason == "time limit"
    with pytest.raises(ZeroDivisionError):
        on(cluster, branching="tests.plug_ins:FailsBelowTheRoot")

    with pytest.warns(UserWarning, match="the worker .* is gone"):
        check(on(cluster, events := Events(), KillsAfterNodes(doomed, "doomed")), events, best)
    assert doomed.poll() is not None
    assert {node.worker for node in events.nodes} == {"coordinator", "doomed", "other"}
    left = cluster.client.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any("assortment" in name for names in left.values() for name in names)


def test_losing_the_scheduler_costs_only_time(cluster, best, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 3)
    cluster.add_worker("only")
    cluster.client.wait_for_workers(1, timeout=120)
    cluster.client.close()
    with pytest.warns(UserWarning, match="scheduler is gone"):
        result = on(cluster, events := Events(), KillsAfterNodes(cluster.scheduler, "only"))
    check(result, events, best)


def test_a_worker_with_another_version(cluster):
    cluster.add_worker("old", before="import bnb; bnb.__version__ = '0.0.1'")
    cluster.client.wait_for_workers(1, timeout=120)
    with pytest.raises(bnb.InputError, match=r"has assortment-bnb 0\.0\.1, and this run needs"):
        on(cluster)


def test_a_scheduler_is_needed_only_once_the_root_branches(monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        parallel = bnb.Parallel(scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
        assert bnb.solve(uniform(10, 2), solver="native", parallel=parallel).status == "optimal"
        with pytest.raises(bnb.InputError, match="scheduler: cannot reach"):
            bnb.solve(INSTANCE, "compact", "native", parallel=parallel)


def test_ctrl_c_with_local_workers_and_resuming_with_any_number(tmp_path, best):
    bnb.write_instance(INSTANCE, tmp_path / "in.json")
    trace, saved = tmp_path / "trace", tmp_path / "saved"
    flags = (
        "--solver",
        "native",
        "--branching",
        SLOW["branching"],
        "--workers",
        2,
        "--json",
        "--quiet",
    )
    kept = "--trace", trace, "--checkpoint", saved
    process = start_bnb(
        "solve", tmp_path / "in.json", *flags, *kept, start_new_session=True, stderr=subprocess.PIPE
    )
    wait_until(lambda: trace.exists() and all(f'"worker":"{k}"' in trace.read_text() for k in "01"))
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    out, err = process.communicate(timeout=120)
    assert (json.loads(out)["reason"], "Traceback" in err) == ("interrupted", False)
    assert_one_record_each(
        [(n["id"], n["parent"], n["outcome"]) for n in bnb.read_trace(trace).nodes]
    )
    nodes = bnb.resume(saved, node_limit=json.loads(out)["nodes"] + 3).nodes
    result = bnb.resume(saved, parallel=bnb.Parallel(workers=3))
    assert (result.status, result.revenue) == ("optimal", pytest.approx(best, rel=1e-4))
    assert result.nodes > nodes


def test_a_script_needs_no_main_guard_for_its_own_plug_in(tmp_path):
    (tmp_path / "script.py").write_text(
        "import bnb\nfrom experiments.generators import graph\n"
        "class First:\n    def scores(self, d): return [c.fractionality for c in d.candidates]\n"
        "instance, two = graph(60, capacity=10), bnb.Parallel(2)\n"
        "print(bnb.solve(instance, None, 'native', First(), parallel=two).status)"
    )
    assert (
        subprocess.check_output([sys.executable, tmp_path / "script.py"], timeout=300)
        == b"optimal\n"
    )


def test_threshold_nodes_on_workers(cluster):
    cluster.add_worker("a")
    cluster.client.wait_for_workers(1, timeout=120)
    instance, events = mixed_logit(200, 50, 20), Events()
    how = {
        "steps": bnb.Steps(dive=False),
        "recording": bnb.Recording(observers=[events]),
        "parallel": bnb.Parallel(scheduler=cluster.address),
    }
    result = bnb.solve(instance, "threshold", "native", **how)
    check(result, events, bnb.solve(instance, solver="native", gap=1e-8).revenue)
    assert {node.worker for node in events.nodes} > {"coordinator"}


def test_a_race_on_workers(cluster):
    cluster.add_worker("a"), cluster.add_worker("b")
    cluster.client.wait_for_workers(2, timeout=120)
    instance, events = mixed_logit(150, 60, 40, 2.0, leave_share=0.01), Events()
    result = bnb.solve(
        instance,
        solver="native",
        recording=bnb.Recording(observers=[events]),
        parallel=bnb.Parallel(scheduler=cluster.address),
    )
    check(result, events, bnb.solve(instance, "threshold", "native", gap=1e-8).revenue)
    assert len({node.tree for node in events.nodes if node.worker != "coordinator"}) > 1
