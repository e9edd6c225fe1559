import os
import random
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import bnb
from bnb.engine import tuning as race_tuning
from bnb.node import tuning
from bnb.solving.exercises import EXERCISES
from tests.support import ROOT


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow")


def pytest_collection_modifyitems(config, items):
    """The cases that a slow test keeps are drawn, since a stride could fix a parameter."""
    if not config.getoption("quick"):
        return
    slow, left_out = {}, set()
    for item in items:
        if mark := item.get_closest_marker("slow"):
            slow.setdefault((item.function, mark.kwargs.get("keep", 0)), []).append(item)
    for (_, keep), cases in slow.items():
        left_out.update(random.Random(0).sample(cases, max(len(cases) - keep, 0)))
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """So that the tests which start processes do not each wait for the compiler.

    Two test workers begin with different kernels, and each then finds the other's in the cache.
    """
    first, *others = EXERCISES.values()
    is_second = os.environ.get("PYTEST_XDIST_WORKER") == "gw1"
    for exercise in [*others[:-1], first, others[-1]] if is_second else [first, *others]:
        exercise()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """ECOS is installed only where it has wheels."""
    try:
        return (yield)
    except bnb.InputError as error:
        if "needs ecos" in str(error):
            pytest.skip("ECOS is not installed")
        raise


@pytest.fixture
def short_dives(monkeypatch):
    """So that they are broken off, and hand their paths to the engine."""
    for name, rule in tuning.DIVING.items():
        monkeypatch.setitem(tuning.DIVING, name, rule._replace(root_work=1.0, node_work=1.0))
    monkeypatch.setattr(tuning, "LEAST_DIVE_MULTIPLE", 0.3)


@pytest.fixture
def tiny_turns(monkeypatch, short_dives):
    """Nobody waits, shares are nearly even, and a conic node costs no more than another."""
    for name in ("CHEAP_WAIT", "ENUMERATED_PRODUCTS"):
        monkeypatch.setattr(tuning, name, 0)
    for name in ("TURN_WORK", "SOLVE_WORK", "COPY_WORK", "SLICED_COPY_WORK", "CVXPY_HEAD_START"):
        monkeypatch.setattr(tuning, name, 1.0)
    monkeypatch.setattr(tuning, "CONIC_WAIT", 1e-6)
    monkeypatch.setattr(tuning, "CVXPY_SOLVE_WORK", 1.0)
    monkeypatch.setattr(tuning, "CVXPY_WORK", 0.1)
    monkeypatch.setattr(race_tuning, "TURN_SHARE", 0.0)
    monkeypatch.setattr(race_tuning, "LEAST_SHARE", 0.25)


@pytest.fixture
def data():
    if not os.environ.get("BNB_TEST_DATA"):
        pytest.skip("set BNB_TEST_DATA to the folder that has paper/, tafeng/ and hard/")
    return Path(os.environ["BNB_TEST_DATA"])


@pytest.fixture
def cluster():
    """A real Dask scheduler on loopback. `add_worker` starts a worker process."""
    distributed = pytest.importorskip("distributed")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, processes = f"tcp://127.0.0.1:{port}", []

    def start(*arguments, before=""):
        code = f"{before}\nfrom dask.__main__ import main; main()"
        command = [sys.executable, "-c", code, *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        processes.append(subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL))
        return processes[-1]

    def add_worker(name, before=""):
        return start(
            "worker", address, "--nthreads", "1", "--no-nanny", "--name", name, before=before
        )

    try:
        scheduler = start("scheduler", "--port", str(port))
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            yield SimpleNamespace(
                address=address, add_worker=add_worker, client=client, scheduler=scheduler
            )
    finally:
        for process in processes:
            process.kill()
            process.wait()
