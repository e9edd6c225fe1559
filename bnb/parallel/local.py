"""A cluster of local processes that starts in the background."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from importlib.machinery import ModuleSpec
from typing import Any

# A native root that takes this long will probably branch, so the workers start meanwhile.
# The other solvers import in a forked child, which is not safe while this thread imports.
HEAD_START_AFTER = 2.0
DASK_SETTINGS = {
    # Dask has glibc return freed memory at once, and then every node faults its arrays in anew.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 2**30,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 2**25,
    # Its profiler and frequent ticks would take a share of the cores.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
}


class LocalWorkers:
    """`client()` waits for the workers. `close()` does not."""

    def __init__(self, count: int, warm_up: Callable[[], None], may_start_early: bool) -> None:
        self._count, self._warm_up, self._may_start_early = count, warm_up, may_start_early
        self._client: Future[Any] = Future()
        self._called, self._closed = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def client(self, seconds: float) -> Any:
        """The client, or None if it is not there within `seconds`."""
        self._called.set()
        try:
            return self._client.result(seconds)
        except TimeoutError:
            if self._client.done():
                raise
            return None

    def close(self) -> None:
        self._closed.set()
        self._called.set()
        if self._client.done():
            self._thread.join()

    def _serve(self) -> None:
        self._called.wait(HEAD_START_AFTER if self._may_start_early else None)
        if self._closed.is_set():
            return
        with ExitStack() as stack:
            try:
                self._client.set_result(self._start(stack))
            except BaseException as error:
                self._client.set_exception(error)
            self._closed.wait()

    def _start(self, stack: ExitStack) -> Any:
        import dask
        import distributed

        # With this name, a new process does not run the user's script a second time.
        main = sys.modules["__main__"]
        stack.callback(setattr, main, "__spec__", getattr(main, "__spec__", None))
        main.__spec__ = ModuleSpec("__main__", None)
        stack.enter_context(dask.config.set(DASK_SETTINGS))
        cluster = distributed.LocalCluster(
            n_workers=self._count,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        if not self._closed.is_set():
            client.run(_prepare, self._warm_up)
        return client


def _prepare(warm_up: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the coordinator's
    os.dup2(2, 1)  # standard output belongs to the answer
    warm_up()
