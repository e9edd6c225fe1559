"""The compiler's short cuts, and what they rely on in numba."""

import gc
import os
import pickle
import re
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from bounds import compiling, numba_internals
from bounds.by_reference import by_reference
from bounds.numba_internals import compiled
from bounds.rounding import margin
from tests.support import ROOT

CHANGED = f"numba {numba.__version__} has changed what bounds/numba_internals.py relies on"


class Inner(NamedTuple):
    values: np.ndarray
    scale: float


@by_reference
class Outer(NamedTuple):
    inner: Inner
    out: np.ndarray


def in_a_process(code, cache):
    settings = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(cache)}, "cwd": ROOT}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stderr
    return done


def test_numba_has_the_private_members_that_we_use():
    assert numba_internals.missing_members() == [], CHANGED


def test_only_one_file_uses_numbas_private_interface():
    paths = [p for top in ("bnb", "bounds", "relaxations") for p in (ROOT / top).rglob("*.py")]
    private = re.compile(r"numba\.core|_nrt\b|\._cache\b|no_cpython_wrapper")
    assert [p.name for p in paths if private.search(p.read_text())] == ["numba_internals.py"]


def test_a_callee_is_translated_once_and_gets_no_machine_code_of_its_own():
    times = compiled(lambda x, k: x * k, False, True)
    entry = compiled(lambda x: times(x, 2) + times(x, 3), False, True)
    assert (times(1.5, 4), len(times.part.overloads)) == (6.0, 0), CHANGED
    times.part.compile("(float64, int64)")
    (part,) = times.part.overloads.values()
    engine = part.target_context.codegen()._engine
    assert not engine.is_symbol_defined(part.fndesc.llvm_func_name), CHANGED
    assert (entry(1.5), len(times.part.overloads)) == (7.5, 1), CHANGED


@pytest.mark.parametrize("allocates", [True, False])
def test_a_tuple_by_reference_is_read_and_let_go(allocates):
    def scaled(inner, k):
        return inner.scale * inner.values[k]

    part = compiled(scaled, False, False)

    def fill(given):
        for k in range(len(given.out)):
            given.out[k] = part(given.inner, k)

    given, fill = Outer(Inner(np.arange(3.0), 2.0), np.zeros(3)), compiled(fill, False, allocates)
    fill(given)
    held = sys.getrefcount(given.out), sys.getrefcount(given.inner.values)
    fill(given)
    assert given.out.tolist() == [0, 2, 4], CHANGED
    assert (sys.getrefcount(given.out), sys.getrefcount(given.inner.values)) == held, CHANGED


def test_a_users_own_kernel_can_call_ours_and_pickle_them():
    assert numba.njit(lambda n: 2 * margin(n))(5) == 2 * margin(5)
    assert pickle.loads(pickle.dumps(margin))(5) == margin(5)


@pytest.mark.slow
def test_each_signature_has_a_cache_file_that_no_other_process_would_take(tmp_path):
    """Two that compile at once each start from an empty index."""
    names = []
    for folder, argument in (("a", "3"), ("b", "3.0")):
        in_a_process(f"from bounds.rounding import margin; margin({argument})", tmp_path / folder)
        names += [path.name for path in (tmp_path / folder).rglob("*.nbc")]
    assert len(set(names)) == len(names) == 2, CHANGED


@pytest.mark.slow
def test_kernels_still_run_if_numba_has_changed(tmp_path):
    code = """
import bounds.numba_internals as internals
internals.RELIED_ON[object] = "gone"
from bounds.ranges import empty_ranges
print(len(empty_ranges(2, 3).low_in), hasattr(empty_ranges, "part"))
"""
    assert in_a_process(code, tmp_path).stdout == "3 False\n"


@pytest.mark.slow
def test_a_kernel_compiles_once_with_a_notice_and_progress(tmp_path):
    code = """
import bounds.compiling
bounds.compiling.SECONDS_BETWEEN_LINES = 0
from bounds.ranges import empty_ranges
empty_ranges(1, 1)
"""
    first, second = (in_a_process(code, tmp_path).stderr for _ in range(2))
    assert (first.count("Compiling kernels"), second) == (1, "")
    assert re.search(r"\d s  1 done, now in bounds.ranges", first)


def test_compiling_stops_the_clock_and_leaves_the_collector_as_it_was(monkeypatch):
    def double(x):
        return 2 * x

    readings, usual = [], gc.get_threshold()
    monkeypatch.setattr(compiling.progress, "kernels", {double})
    monkeypatch.setattr(compiling.progress, "notice", None)

    class Reader(numba_internals.event.Listener):
        def on_start(self, _):
            readings.append(compiling.clock())

        on_end = on_start

    with numba_internals.event.install_listener("numba:compile", Reader()):
        assert compiled(double, False, True)(2) == 4
    assert (len(readings), len(set(readings)), gc.get_threshold()) == (2, 1, usual), CHANGED
    assert compiling.clock() > readings[0]
