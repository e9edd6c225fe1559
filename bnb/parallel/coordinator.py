"""The coordinator keeps the tree, hands out subtrees, and takes back what is still open.

A node stays open in the tree until its report is in, so the bound covers it all the while, and a
lost worker costs only time.
"""

import math
import queue
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import cloudpickle
import distributed

from bnb.engine.driver import Driver
from bnb.engine.nodes import Node
from bnb.engine.records import BRANCHED, COORDINATOR, IncumbentRecord, NodeRecord
from bnb.engine.shared import Snapshot
from bnb.parallel.cluster import call_until
from bnb.parallel.worker import Job, JobMissing, Report, Task, explore
from bnb.support.version import VERSION

BUDGET_SECONDS = 0.3
POLL_SECONDS, ROSTER_SECONDS, PARTING_SECONDS = 0.05, 1.0, 1.0


class _Loan(NamedTuple):
    node: Node
    worker: str
    most_nodes: int


class Coordinator:
    """Has a driver's nodes solved on Dask workers. `advance` takes the place of `Driver.step`."""

    def __init__(self, driver: Driver, job: Job, connect: Callable[[], Any]) -> None:
        self._driver, self._shared = driver, driver.shared
        self._job, self._job_name = job, f"assortment-bnb-{uuid.uuid4().hex}"
        self._connect = connect
        self._client: Any = None
        self._threads: dict[str, int] = {}
        self._next_roster = 0.0
        self._loans: dict[Any, _Loan] = {}
        self._lost: Counter[int] = Counter()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._shared.worker = COORDINATOR

    def advance(self) -> None:
        if self._shared.solved == 0:
            return self._driver.step()
        if self._client is None:
            self._client = self._connect()  # it gives None once it is time to stop
            return None if self._client is None else self._send_job()
        if time.monotonic() >= self._next_roster:
            self._update_roster()
        if not self._threads:
            return self._driver.step()
        self._lend_nodes()
        if self._loans:
            with suppress(queue.Empty):
                self._collect(self._finished.get(timeout=POLL_SECONDS))

    def close(self) -> None:
        client, deadline = self._client, time.monotonic() + PARTING_SECONDS

        def part() -> None:
            client.cancel(list(self._loans))
            client.unregister_worker_plugin(self._job_name)

        if client is not None and client.status == "running":
            with suppress(OSError, ValueError):  # a restarted scheduler does not know the job
                call_until(part, lambda: time.monotonic() > deadline)

    def _send_job(self) -> None:
        send = partial(self._client.register_plugin, self._job, name=self._job_name)
        call_until(send, self._shared.should_stop)

    def _update_roster(self) -> None:
        """Note the workers that have joined, and take back the nodes of those that are gone."""
        self._next_roster, found = time.monotonic() + ROSTER_SECONDS, None
        if self._client.status == "running":
            with suppress(OSError):
                found = call_until(self._client.nthreads, self._shared.should_stop)
        for gone in () if found is None else self._threads.keys() - found:
            warnings.warn(f"the worker {gone} is gone; the search goes on", stacklevel=1)
        self._threads = found or {}
        if self._client.status == "closed":
            warnings.warn("the scheduler is gone; the search goes on in this process", stacklevel=1)
            self._next_roster = math.inf
        for future, loan in list(self._loans.items()):
            if loan.worker not in self._threads:
                self._take_back(self._loans.pop(future).node)

    def _take_back(self, node: Node) -> None:
        self._lost[node.id] += 1
        self._shared.trees[node.tree].add(node)

    def _lend_nodes(self) -> None:
        shared, busy = self._shared, Counter(loan.worker for loan in self._loans.values())
        idle = list((Counter(self._threads) - busy).elements())
        while idle and shared.waiting_nodes and (most_nodes := self._node_quota()) > 0:
            search = self._driver.next_search()
            if (node := search.take()) is None:
                return
            if self._lost[node.id] > 2:  # it seems to kill workers, which is better seen here
                search.tree.add(node, first=True)
                return search.step()
            self._lend(_Loan(node, idle.pop(), most_nodes))

    def _node_quota(self) -> int:
        """A share of what the node limit leaves, after all that was promised."""
        limit = self._shared.limits.nodes
        if limit is None:
            return 10**9
        left = limit - self._shared.solved - sum(loan.most_nodes for loan in self._loans.values())
        return math.ceil(left / sum(self._threads.values()))

    def _lend(self, loan: _Loan) -> None:
        shared, tree = self._shared, self._shared.trees[loan.node.tree]
        start = Snapshot([loan.node], shared.next_id, shared.value, shared.solution)
        start = replace(start, runners_up=shared.runners_up, learnt=shared.learnt, work=shared.work)
        start = replace(start, memory=shared.memory, pseudo_costs=tree.pseudo_costs.entries())
        limits = replace(shared.limits, seconds=shared.seconds_left(), nodes=loan.most_nodes)
        # While open nodes are few, each comes back at once, so that the tree spreads.
        few = len(tree.open) < 2 * sum(self._threads.values())
        task = cloudpickle.dumps(Task(start, limits, 0.0 if few else BUDGET_SECONDS))
        future = self._client.submit(
            explore, VERSION, self._job_name, task, workers=[loan.worker], pure=False
        )
        self._loans[future] = loan
        future.add_done_callback(self._finished.put)

    def _collect(self, future: Any) -> None:
        loan = self._loans.pop(future, None)
        if loan is None:
            return
        try:
            if future.cancelled():
                raise TimeoutError
            error = future.exception(timeout=ROSTER_SECONDS) if future.status == "error" else None
            report = None if error else future.result(timeout=ROSTER_SECONDS)
        except (OSError, distributed.CancelledError):
            error = report = None
        if isinstance(error, JobMissing):
            self._send_job()
        elif error is not None and not isinstance(error, distributed.KilledWorker):
            raise error
        if report is None:
            self._next_roster = 0.0
            return self._take_back(loan.node)
        self._merge(loan.node, report)

    def _merge(self, node: Node, report: Report) -> None:
        """Take in a worker's `report`, in an order that keeps the bound valid for observers."""
        shared, tree, end = self._shared, self._shared.trees[node.tree], report.end
        records = [event for event in report.events if isinstance(event, NodeRecord)]
        created = {each.id for each in records} | {each.id for each in end.open_nodes}
        ids: dict[Any, Any] = {None: None, node.parent: node.parent, node.id: node.id}
        ids |= {local: shared.new_id() for local in sorted(created - {node.id})}
        for event in report.events:
            if isinstance(event, IncumbentRecord):
                shared.offer(event.value, event.solution, event.source, ids[event.node])
        for value, solution in end.runners_up:
            shared.offer(value, solution, "worker")
        shared.learn(end.learnt)
        shared.discard(end.discarded)
        for each in end.open_nodes:
            tree.add(replace(each, id=ids[each.id], parent=ids[each.parent]))
        if all(each.id != node.id for each in end.open_nodes):
            tree.open.close(node)
        shared.solved += end.solved
        shared.counts.update(end.counts)
        shared.charge(tree, end.work)
        shared.memory.update(end.memory)
        tree.pseudo_costs.merge(end.pseudo_costs)
        for record in records:
            if record.outcome == BRANCHED:
                tree.count_branching()
            shared.publish(replace(record, id=ids[record.id], parent=ids[record.parent]))
