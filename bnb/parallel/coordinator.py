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

from bnb.engine.nodes import Node
from bnb.engine.records import COORDINATOR, Event, IncumbentRecord, NodeRecord
from bnb.engine.search import Search
from bnb.engine.tree import Snapshot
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
    """`advance` takes the place of `Search.step`."""

    def __init__(self, search: Search, job: Job, connect: Callable[[], Any]) -> None:
        self.search, self.tree = search, search.tree
        self._job, self._job_name = job, f"assortment-bnb-{uuid.uuid4().hex}"
        self._connect = connect
        self._client: Any = None
        self._threads: dict[str, int] = {}
        self._next_roster = 0.0
        self._loans: dict[Any, _Loan] = {}
        self._lost: Counter[int] = Counter()
        self._facts: set[Any] = set()  # those of `tree.learnt`, to find repeats
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.tree.observers.insert(0, self)

    def observe(self, event: Event) -> None:
        if isinstance(event, NodeRecord) and event.worker is None:
            event.worker = COORDINATOR

    def advance(self) -> None:
        if self.tree.solved == 0:
            return self.search.step()
        if self._client is None:
            return self._join_cluster()
        if time.monotonic() >= self._next_roster:
            self._update_roster()
        if not self._threads:
            return self.search.step()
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

    def _join_cluster(self) -> None:
        self._client = self._connect()
        if self._client is not None:
            self._send_job()

    def _send_job(self) -> None:
        send = partial(self._client.register_plugin, self._job, name=self._job_name)
        call_until(send, self.tree.should_stop)

    def _update_roster(self) -> None:
        """Note the workers that have joined, and take back the nodes of those that are gone."""
        self._next_roster, found = time.monotonic() + ROSTER_SECONDS, None
        if self._client.status == "running":
            with suppress(OSError):
                found = call_until(self._client.nthreads, self.tree.should_stop)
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
        self.tree.open.add(node)

    def _lend_nodes(self) -> None:
        tree, busy = self.tree, Counter(loan.worker for loan in self._loans.values())
        idle = list((Counter(self._threads) - busy).elements())
        while idle and tree.open.waiting and (most_nodes := self._node_quota()) > 0:
            node = tree.take()
            if node.bound <= tree.cutoff or self._lost[node.id] > 2:
                # Nothing to send, or it seems to kill workers, which is better seen here.
                tree.open.add(node, first=True)
                return self.search.step()
            self._lend(_Loan(node, idle.pop(), most_nodes))

    def _node_quota(self) -> int:
        """A share of what the node limit leaves, after all that was promised."""
        limit = self.tree.limits.nodes
        if limit is None:
            return 10**9
        left = limit - self.tree.solved - sum(loan.most_nodes for loan in self._loans.values())
        return math.ceil(left / sum(self._threads.values()))

    def _lend(self, loan: _Loan) -> None:
        tree = self.tree
        costs = tree.pseudo_costs_for(loan.node).entries()
        start = Snapshot([loan.node], tree.next_id, tree.value, tree.solution, pseudo_costs=costs)
        start = replace(start, runners_up=tree.runners_up, learnt=tree.learnt, memory=tree.memory)
        start = replace(start, work=tree.work)
        limits = replace(tree.limits, seconds=tree.seconds_left(), nodes=loan.most_nodes)
        # While open nodes are few, each comes back at once, so that the tree spreads.
        few = len(tree.open_beside(loan.node)) < 2 * sum(self._threads.values())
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
        """In an order that leaves the books right whenever an observer looks."""
        tree, end = self.tree, report.end
        records = [event for event in report.events if isinstance(event, NodeRecord)]
        created = {each.id for each in records} | {each.id for each in end.open_nodes}
        ids: dict[Any, Any] = {None: None, node.parent: node.parent, node.id: node.id}
        ids |= {local: tree.new_id() for local in sorted(created - {node.id})}
        for event in report.events:
            if isinstance(event, IncumbentRecord):
                tree.offer(event.value, event.solution, event.source, ids[event.node])
        for value, solution in end.runners_up:
            tree.offer(value, solution, "worker")
        self._facts.update(tree.learnt[len(self._facts) :])
        tree.learnt += [fact for fact in end.learnt if fact not in self._facts]
        tree.discard(end.discarded)
        for each in end.open_nodes:
            tree.open.add(replace(each, id=ids[each.id], parent=ids[each.parent]))
        if all(each.id != node.id for each in end.open_nodes):
            tree.open.close(node)
        tree.solved += end.solved
        tree.counts.update(end.counts)
        tree.charge(node, end.work)
        tree.memory.update(end.memory)
        tree.pseudo_costs_for(node).merge(end.pseudo_costs)
        for record in records:
            tree.publish(replace(record, id=ids[record.id], parent=ids[record.parent]))
