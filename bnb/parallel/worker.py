"""What a worker does: the ordinary search, from one node, for a short while."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import cloudpickle
from distributed import WorkerPlugin, get_worker

from bnb.engine import Limits, PseudoCosts
from bnb.engine.driver import Driver
from bnb.engine.records import OPEN, Event, NodeRecord
from bnb.engine.search import Search
from bnb.engine.shared import SharedState, Snapshot
from bnb.engine.tree import Tree
from bnb.parallel.cluster import check_worker
from bnb.support import version
from bnb.support.threads import single_blas_thread
from bounds.compiling import clock


class Job(WorkerPlugin):
    """How to build the search. Dask gives a plugin to each worker once, late ones included."""

    def __init__(self, build: Callable[[], Driver]) -> None:
        self.payload = cloudpickle.dumps(build)
        self.drivers: dict[int, Driver] = {}

    def template(self) -> Driver:
        """Return a driver for this thread alone, whose problems and rules every task reuses."""
        thread = threading.get_ident()
        if thread not in self.drivers:
            self.drivers[thread] = cloudpickle.loads(self.payload)()
        return self.drivers[thread]


class JobMissing(Exception):
    """The worker has no instance, as after a restart of the scheduler."""


@dataclass(frozen=True)
class Task:
    start: Snapshot  # one node, the best solutions, and what has been learnt
    limits: Limits
    budget: float  # seconds, after which no further node is begun


@dataclass(frozen=True)
class Report:
    end: Snapshot  # its pseudo-costs, facts, memory and work are only what the task added
    events: list[Event]


class _Collector:
    def __init__(self, budget: float) -> None:
        self.budget = budget
        self.events: list[Event] = []

    def observe(self, event: Event) -> bool:
        if not isinstance(event, NodeRecord):
            self.events.append(event)
            return False
        if event.outcome != OPEN:  # those go back to the coordinator
            self.events.append(event)
        return event.time >= self.budget


def explore(wanted: str, job: str, packed_task: bytes) -> Report:
    worker = get_worker()
    check_worker(worker.address, version.VERSION, wanted)
    if job not in worker.plugins:
        raise JobMissing
    task: Task = cloudpickle.loads(packed_task)
    start, collector = task.start, _Collector(task.budget)
    template = worker.plugins[job].template().searches[start.open_nodes[0].tree]
    tree = Tree(template.tree.name, template.selection.priority)
    shared = SharedState([tree], start, task.limits, [collector], clock)
    search = Search(template.problem, template.branching, template.selection, tree, shared)
    search.keep_scores, shared.worker = template.keep_scores, str(worker.name)
    with single_blas_thread():
        search.run()
    end = replace(
        shared.snapshot(),
        pseudo_costs=tree.pseudo_costs.entries(since=PseudoCosts(start.pseudo_costs)),
        learnt=shared.learnt[len(start.learnt) :],
        memory=dict(shared.memory.items() - start.memory.items()),
        work=shared.work - start.work,
        race=None,
    )
    return Report(end, collector.events)
