"""The cores that this process may use, and one BLAS thread while any search runs."""

import math
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from threadpoolctl import ThreadpoolController

CGROUP = Path("/sys/fs/cgroup")
# Where a container's quota and its period stand, in each version of control groups.
QUOTA_FILES = ("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us")

_lock = threading.Lock()
_searches = 0
_shared: dict[Any, int] = {}  # the libraries whose limit all threads share, and what it was


def usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for names in QUOTA_FILES:
        with suppress(OSError, ValueError):  # there is no such file, or it says "max"
            quota, period = map(int, " ".join((CGROUP / e).read_text() for e in names).split())
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


@cache
def blas_libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """The matrices are small, so threads cost more than they give, and change the rounding.

    Most libraries have one limit for the process, which the last search to end gives back. One that
    a second search still finds above 1 has a limit for each thread, which each gives back itself.
    """
    global _searches, _shared
    with _lock:
        found = {each: each.num_threads or 1 for each in blas_libraries().lib_controllers}
        _shared = {e: n for e, n in _shared.items() if found[e] == 1} if _searches else found
        _searches += 1
        _set_limits({each: 1 for each in found if found[each] != 1})
    try:
        yield
    finally:
        with _lock:
            _searches -= 1
            own = {each: limit for each, limit in found.items() if each not in _shared}
            _set_limits({e: n for e, n in (own if _searches else own | _shared).items() if n != 1})


def join_a_search() -> None:
    """For a thread that a search starts. What limit it has of its own ends with it."""
    _set_limits({e: 1 for e in blas_libraries().lib_controllers if (e.num_threads or 1) != 1})


def _set_limits(limits: Mapping[Any, int]) -> None:
    for library, limit in limits.items():
        library.set_num_threads(limit)
    if limits:
        # Since threadpoolctl 3.8, no other thread can set a limit until this one leaves a block.
        with blas_libraries().limit():
            pass
