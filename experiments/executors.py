"""Where runs are done: in local processes, or on a Dask cluster."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import bnb
from bnb.toolkit import connect
from experiments.runs import PEER, Record, Run, Variant, execute, failure

Finished = Iterator[tuple[Run, Record]]

# Peers can ignore their time limit. One is ended at twice that, plus this for building its model.
PEER_GRACE_SECONDS = 30.0


def _follow_parent() -> None:
    """Leave Ctrl-C to the campaign, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Lane:
    """One process with one run at a time, so that a crash is known to be that run's."""

    def __init__(self) -> None:
        self._pool: ProcessPoolExecutor | None = None
        self._variant: Variant | None = None
        self._deadline = math.inf

    def submit(self, run: Run) -> Future[Record]:
        if self._pool is None or run.variant != self._variant:
            self.close()
            spawn = multiprocessing.get_context("spawn")
            self._pool, self._variant = ProcessPoolExecutor(1, spawn, _follow_parent), run.variant
        limit = run.variant.options.get("time_limit") if run.variant.kind == PEER else None
        self._deadline = time.monotonic() + 2 * (limit or math.inf) + PEER_GRACE_SECONDS
        return self._pool.submit(execute, run.case.build(), run.variant)

    def is_overdue(self) -> bool:
        return time.monotonic() > self._deadline

    def close(self) -> None:
        if self._pool is not None:
            for process in list(self._pool._processes.values()):
                process.kill()
            self._pool.shutdown(cancel_futures=True)
        self._pool = None


def run_locally(runs: Sequence[Run], jobs: int) -> Finished:
    waiting, lanes = deque(runs), [_Lane() for _ in range(jobs)]
    idle = list(lanes)
    busy: dict[Future[Record], tuple[_Lane, Run]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                lane, run = idle.pop(), waiting.popleft()
                busy[lane.submit(run)] = lane, run
            done = wait(busy, 1.0, FIRST_COMPLETED).done
            for future in [each for each in busy if each in done or busy[each][0].is_overdue()]:
                lane, run = busy.pop(future)
                try:
                    record = future.result(timeout=0)
                except TimeoutError:
                    record = {"status": "unknown", "reason": "it overran its time limit"}
                    lane.close()
                except (BrokenProcessPool, SystemExit):
                    record = {"status": "failed", "error": "its process died"}
                    lane.close()
                yield run, record
                idle.append(lane)
    finally:
        for lane in lanes:
            lane.close()


def run_on_cluster(runs: Sequence[Run], address: str) -> Finished:
    """Instances are sent along, so no disk is shared. Dask repeats a lost worker's run."""
    waiting = deque(runs)
    with connect(address) as client:
        import distributed

        busy: dict[Any, Run] = {}
        while waiting or busy:
            threads = max(1, sum(client.nthreads().values()))
            while waiting and len(busy) < 2 * threads:
                run = waiting.popleft()
                busy[client.submit(execute, run.case.build(), run.variant, pure=False)] = run
            for future in _first_finished(client, list(busy), address):
                try:
                    record = future.result()
                except distributed.KilledWorker:
                    record = {"status": "failed", "error": "it killed each worker that tried it"}
                except Exception as error:
                    record = failure(error)
                yield busy.pop(future), record


def _first_finished(client: Any, futures: list[Any], address: str) -> list[Any]:
    """Those that are done within a few seconds, after which workers may have joined."""
    deadline = time.monotonic() + 5
    while not (done := [each for each in futures if each.done()]) and time.monotonic() < deadline:
        time.sleep(0.02)
    if client.status != "running" or any(each.cancelled() for each in done):
        raise bnb.InputError(f"scheduler: lost {address}; run the command again to go on")
    return done
