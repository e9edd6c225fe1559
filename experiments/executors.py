"""Where runs are done: in local processes, or on a Dask cluster."""

import math
import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import bnb
from bnb.toolkit import connect
from experiments.runs import PEER, Record, Run, execute, failure

Finished = Iterator[tuple[Run, Record]]

# Peers can ignore their time limit. One is ended at twice that, plus this for building its model.
PEER_GRACE_SECONDS = 30.0
# A job keeps processes for at most this many variants. Each takes 250 MB or more.
MOST_PROCESSES = 12


def _follow_parent() -> None:
    """Leave Ctrl-C to the campaign, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _Lane:
    """Does one run at a time, so that a crash is known to be that run's.

    Each variant has a process of its own, so that its peak memory and its plug-ins' state are its
    own too. The processes of the other variants wait for their turns.
    """

    def __init__(self) -> None:
        self._pools: dict[str, ProcessPoolExecutor] = {}  # by the variant's key
        self._running = ""
        self._deadline = math.inf

    def submit(self, run: Run, waiting: Iterable[Run]) -> Future[Record]:
        """Start a `run`. The runs that are `waiting` decide which other processes are kept."""
        self._running = run.variant.key
        coming = dict.fromkeys([self._running, *(each.variant.key for each in waiting)])
        soonest = [key for key in coming if key in self._pools or key == self._running]
        for key in self._pools.keys() - soonest[:MOST_PROCESSES]:
            self._end(key)
        if self._running not in self._pools:
            spawn = multiprocessing.get_context("spawn")
            self._pools[self._running] = ProcessPoolExecutor(1, spawn, _follow_parent)
        limit = run.variant.options.get("time_limit") if run.variant.kind == PEER else None
        self._deadline = time.monotonic() + 2 * (limit or math.inf) + PEER_GRACE_SECONDS
        return self._pools[self._running].submit(execute, run.case.build(), run.variant)

    def is_overdue(self) -> bool:
        return time.monotonic() > self._deadline

    def end_run(self) -> None:
        """End the process of the run that was submitted last."""
        self._end(self._running)

    def close(self) -> None:
        for key in list(self._pools):
            self._end(key)

    def _end(self, key: str) -> None:
        pool = self._pools.pop(key)
        for process in list(pool._processes.values()):
            process.kill()
        pool.shutdown(cancel_futures=True)


def run_locally(runs: Sequence[Run], jobs: int) -> Finished:
    waiting, lanes = deque(runs), [_Lane() for _ in range(jobs)]
    idle = list(lanes)
    busy: dict[Future[Record], tuple[_Lane, Run]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                lane, run = idle.pop(), waiting.popleft()
                busy[lane.submit(run, waiting)] = lane, run
            done = wait(busy, 1.0, FIRST_COMPLETED).done
            for future in [each for each in busy if each in done or busy[each][0].is_overdue()]:
                lane, run = busy.pop(future)
                try:
                    record = future.result(timeout=0)
                except TimeoutError:
                    record = {"status": "unknown", "reason": "it overran its time limit"}
                    lane.end_run()
                except (BrokenProcessPool, SystemExit):
                    record = {"status": "failed", "error": "its process died"}
                    lane.end_run()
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
