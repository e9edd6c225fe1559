"""Two threads against one, and an estimate for more threads than this machine has cores.

    python benchmarks/threads.py DATA [--estimate]

The tree depends only on the number of threads. So the estimate runs the tasks of 8 or 32 one after
the other, times each, and replays them on so many cores. Only the time in the dive's kernels and in
perturbation counts as parallel; all else waits for Python's lock. Memory bandwidth is ignored.
"""

import argparse
import heapq
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from itertools import count
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple
from unittest.mock import patch

import bnb
import bnb.heuristics.constructions
import bounds.dive
from bnb.parallel.threads import Threads

CASES = (
    ("blp_cars_1971_price", 20),
    ("ev_conjoint_us_price", 10),
    ("hm14_800x100_beta1_alpha0.1", 20),
)
KERNELS = (bounds.dive, "dive"), (bnb.heuristics.constructions, "iterated_search")


class Event(NamedTuple):
    """A step of the coordinator. It may hand out a task, or wait for one and merge it."""

    seconds: float
    handed_out: int | None
    merged: int | None
    postponed: int | None


class Recorder:
    """It stands in for the pool, and runs each task at once."""

    def __init__(self, *_: Any) -> None:
        self.events: list[Event] = []
        self.tasks: list[tuple[float, float]] = []  # seconds in Python, and in kernels
        self.in_kernels = 0.0
        self.merged: int | None = None

    def timed(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started, found = time.perf_counter(), kernel(*arguments)
            self.in_kernels += time.perf_counter() - started
            return found

        return call

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        answer: Future[Any] = Future()
        self.in_kernels, started = 0.0, time.perf_counter()
        answer.set_result(work(*arguments))
        self.tasks.append((time.perf_counter() - started - self.in_kernels, self.in_kernels))
        return answer

    def shutdown(self, wait: bool) -> None:
        pass


def record(instance: bnb.Instance, formulation: str | None, threads: int) -> Recorder:
    recorder, step, merge = Recorder(), Threads.step, Threads._merge

    def timed_step(search: Threads) -> None:
        before, recorder.merged, started = len(recorder.tasks), None, time.perf_counter()
        first = search._tasks[0].number if search._tasks else None
        step(search)
        seconds, new = time.perf_counter() - started, recorder.tasks[before:]
        own = seconds - sum(map(sum, new))
        waited = None if new or recorder.merged is not None else first
        recorder.events.append(Event(own, before if new else None, recorder.merged, waited))

    def noted_merge(search: Threads, task: Any) -> None:
        recorder.merged = task.number
        merge(search, task)

    def stand_in(_threads: int, _name: str, prepare_thread: Callable[[], None]) -> Recorder:
        prepare_thread()  # the calling thread runs the tasks, so it needs their step objects
        return recorder

    patches = [patch.object(at, name, recorder.timed(getattr(at, name))) for at, name in KERNELS]
    patches += [
        patch("bnb.parallel.threads.ThreadPoolExecutor", stand_in),
        patch.multiple(Threads, step=timed_step, _merge=noted_merge),
    ]
    for each in patches:
        each.start()
    solve(instance, formulation, threads)
    patch.stopall()
    return recorder


def replay(recorder: Recorder, threads: int) -> float:
    """Each actor yields how long it holds the lock and then runs free, or None while it waits."""
    queue: list[int] = []
    done: set[int | None] = {None}
    announced: set[int | None] = {None}

    def coordinator() -> Iterator[tuple[float, float] | None]:
        for event in recorder.events:
            while event.merged not in done or event.postponed not in announced:
                yield None
            yield event.seconds, 0.0
            queue.extend([] if event.handed_out is None else [event.handed_out])

    def thread() -> Iterator[tuple[float, float] | None]:
        while True:
            while not queue:
                yield None
            python, kernels = recorder.tasks[task := queue.pop(0)]
            yield python, 0.0
            announced.add(task)
            yield 0.0, kernels
            done.add(task)

    order, lock_free_at = count(), 0.0
    ready, waiting = [(0.0, next(order), coordinator())], [thread() for _ in range(threads)]
    while True:
        now, _, actor = heapq.heappop(ready)
        actors, waiting = [actor, *waiting], []
        for each in actors:
            if (needs := next(each, False)) is False:
                return now
            if needs is None:
                waiting.append(each)
            else:
                if needs[0]:
                    lock_free_at = max(lock_free_at, now) + needs[0]
                ends = lock_free_at if needs[0] else now + needs[1]
                heapq.heappush(ready, (ends, next(order), each))


def solve(instance: bnb.Instance, formulation: str | None, threads: int) -> float:
    started = time.perf_counter()
    result = bnb.solve(instance, formulation, "native", parallel=bnb.Parallel(threads))
    assert result.status == "optimal"
    return time.perf_counter() - started


def measure(instance: bnb.Instance, formulation: str | None) -> dict[int, float]:
    pairs = [[solve(instance, formulation, threads) for threads in (1, 2)] for _ in range(3)]
    print(f"  one thread: {median(one for one, _ in pairs):.1f} s")
    return {2: median(one / two for one, two in pairs)}


def estimate(instance: bnb.Instance, formulation: str | None) -> dict[int, float]:
    one, ratios = solve(instance, formulation, 1), {}
    for threads in (2, 8, 32):
        recorder = record(instance, formulation, threads)
        ratios[threads] = one / replay(recorder, threads)
        alone = sum(e.seconds for e in recorder.events if e[1:] == (None, None, None))
        merging = sum(e.seconds for e in recorder.events) - alone
        python, kernels = map(sum, zip(*recorder.tasks, strict=True))
        print(
            f"  {threads:2} threads, of {one:.1f} s: {alone:.2f} s alone, {merging:.2f} s to hand "
            f"out and merge, {python:.2f} s of Python and {kernels:.1f} s of kernels in "
            f"{len(recorder.tasks)} tasks"
        )
    return ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--estimate", action="store_true")
    parser.add_argument("--race", action="store_true", help="in place of the threshold bound")
    given, found = parser.parse_args(), []
    formulation = None if given.race else "threshold"
    for name, shelf in CASES:
        instance = bnb.read_instance(given.data / f"field/{name}.npz")
        instance = instance.constrained(bnb.at_most(shelf))
        bnb.solve(instance, formulation, "native", time_limit=3)  # loads the kernels
        print(f"{name}, {shelf} products")
        found.append((estimate if given.estimate else measure)(instance, formulation))
        print("  " + ", ".join(f"{k} threads: {ratio:.2f}x" for k, ratio in found[-1].items()))
    means = {threads: geometric_mean(each[threads] for each in found) for threads in found[0]}
    print("geometric mean: " + ", ".join(f"{k} threads: {e:.2f}x" for k, e in means.items()))


if __name__ == "__main__":
    main()
