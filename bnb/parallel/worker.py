"""What a worker does: the ordinary search, from one node, for a short while."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

import cloudpickle
from distributed import WorkerPlugin, get_worker

from bnb.engine.limits import Limits
from bnb.engine.pseudo_costs import PseudoCosts
from bnb.engine.records import OPEN, Event, NodeRecord
from bnb.engine.search import Search
from bnb.engine.tree import Snapshot
from bnb.parallel.cluster import check_worker
from bnb.support import version
from bnb.support.threads import single_blas_thread
from bounds.compiling import clock


class Job(WorkerPlugin):
    """How to build the search. Dask gives a plugin to each worker once, late ones included."""

    def __init__(self, build: Callable[[], Search]) -> None:
        self.payload = cloudpickle.dumps(build)
        self.searches: dict[int, Search] = {}

    def template(self) -> Search:
        """A search for this thread alone, whose problem and rules every task reuses."""
        thread = threading.get_ident()
        if thread not in self.searches:
            self.searches[thread] = cloudpickle.loads(self.payload)()
        return self.searches[thread]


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
    def __init__(self, budget: float, worker: str) -> None:
        self.budget, self.worker = budget, worker
        self.events: list[Event] = []

    def observe(self, event: Event) -> bool:
        if not isinstance(event, NodeRecord):
            self.events.append(event)
            return False
        if event.outcome != OPEN:  # those go back to the coordinator
            event.worker = self.worker
            self.events.append(event)
        return event.time >= self.budget


def explore(wanted: str, job: str, packed_task: bytes) -> Report:
    worker = get_worker()
    check_worker(worker.address, version.VERSION, wanted)
    if job not in worker.plugins:
        raise JobMissing
    task: Task = cloudpickle.loads(packed_task)
    template, collector = worker.plugins[job].template(), _Collector(task.budget, str(worker.name))
    rules = template.problem, template.branching, template.selection
    search = Search(*rules, task.limits, [collector], start=task.start, clock=clock)
    search.keep_scores = template.keep_scores
    with single_blas_thread():
        search.run()
    costs = search.tree.pseudo_costs.entries(since=PseudoCosts(task.start.pseudo_costs))
    learnt = search.tree.learnt[len(task.start.learnt) :]
    memory = dict(search.tree.memory.items() - task.start.memory.items())
    end = replace(search.tree.snapshot(), pseudo_costs=costs, learnt=learnt, memory=memory)
    end = replace(end, work=end.work - task.start.work)
    return Report(end, collector.events)
