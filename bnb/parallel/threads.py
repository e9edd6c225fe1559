"""Bounding nodes on several threads, in a way that still repeats.

The calling thread keeps the trees. It hands out a window of nodes, each with a view of the shared
state as it is then. It merges the answers in an order that follows from counted work and never from
time: first out, first back, but a task that announces long work lets others pass. The threads go on
with the rest of the window meanwhile.
"""

import heapq
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from copy import copy
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from bnb.engine import Candidate, Evaluation, Node, Outcome, Problem
from bnb.engine.driver import Driver
from bnb.engine.pseudo_costs import Entry
from bnb.engine.records import COORDINATOR
from bnb.engine.search import Bounded, Search
from bnb.parallel import tuning
from bnb.parallel.thread_view import ThreadView
from bnb.support.threads import join_a_search
from relaxations.isolation import never_fork

# The longest wait for an answer before the limits are checked again.
POLL_SECONDS = 0.05
# How long a stopped search waits for its running tasks.
PARTING_SECONDS = 0.25


class Answer(NamedTuple):
    """What a thread has found out about a node."""

    evaluation: Evaluation
    candidate: Candidate | None  # if the node needs branching
    pseudo_costs: list[Entry]  # what the rule's probes have added
    seconds: float
    thread: str


class Task(NamedTuple):
    """A node that is out on a thread. Tasks are merged in the order of these tuples."""

    due: float  # the solve's work when the task was handed out, raised by what it has announced
    number: int
    first_due: float  # before the task announced anything
    expected: float  # the work that its tree is charged until the true figure is known
    node: Node
    view: ThreadView
    answer: Future[Answer | None]


class Threads:
    """Runs a `driver`'s searches on some `threads`. A node stays open until its task is merged.

    Each thread calls `own_problem` once for each search that it works for. So no step object is
    ever used by two threads, whatever state it keeps.
    """

    def __init__(
        self,
        driver: Driver,
        threads: int,
        own_problem: Callable[[Search], Problem],
    ) -> None:
        self._driver, self._shared, self._threads = driver, driver.shared, threads
        self._own_problem, self._thread = own_problem, threading.local()
        self._pool = ThreadPoolExecutor(threads, "thread", self._prepare)  # they start when needed
        self._tasks: list[Task] = []  # a heap
        self._numbers, self._is_over, self._is_left_running = count(), threading.Event(), False
        self._usual_work: dict[str | None, float] = {}  # of a node, in each tree
        self._shared.worker = COORDINATOR

    def run(self) -> Outcome:
        """Search until the gap closes or a limit is reached."""
        try:
            return self._driver.run(self._work_until_a_stop)
        finally:
            self._call_off()
            self._pool.shutdown(wait=not self._is_left_running)

    def _prepare(self) -> None:
        never_fork()
        join_a_search()
        self._thread.problems = {}

    def _work_until_a_stop(self) -> None:
        while (reason := self._shared.reason_to_stop()) is None:
            self.step()
        if reason in ("time limit", "interrupted"):  # what the threads have found is still wanted
            self._call_off()
            while self._tasks:
                self._merge(heapq.heappop(self._tasks))

    def step(self) -> None:
        """Solve a node here, hand one out, or wait for the first answer."""
        shared = self._shared
        is_light = shared.work < max(tuning.WORK_ALONE, tuning.LIGHT_NODE_WORK * shared.solved)
        if not self._tasks and (is_light or shared.waiting_nodes == 1):
            self._driver.step()
        elif not self._tasks or (self._has_room() and not is_light):
            self._hand_out(self._driver.next_search())
        else:
            self._await_first()

    def _has_room(self) -> bool:
        shared, out = self._shared, len(self._tasks)
        if shared.limits.nodes is not None and shared.solved + out >= shared.limits.nodes:
            return False
        # The other trees of a race may use idle threads, but must not queue ahead of the leader.
        per_thread = tuning.TASKS_PER_THREAD if self._driver.leader.tree.open.waiting else 1
        return out < self._threads * per_thread and shared.waiting_nodes > 0

    def _hand_out(self, search: Search) -> None:
        if (node := search.take()) is None:
            return
        twin, view = copy(search), ThreadView(self._shared, self._is_over)
        twin.view, twin.tree = view, copy(search.tree)
        twin.tree.pseudo_costs = copy(search.tree.pseudo_costs)
        twin.tree.progress = copy(search.tree.progress)
        answer = self._pool.submit(self._work_on, replace(node), twin)
        answer.add_done_callback(lambda _: view.has_news.set())
        due, expected = self._shared.work, self._usual_work.get(node.tree, 0.0)
        self._shared.charge(search.tree, expected)
        task = Task(due, next(self._numbers), due, expected, node, view, answer)
        heapq.heappush(self._tasks, task)

    def _work_on(self, node: Node, twin: Search) -> Answer | None:
        """Bound a copy of a `node` and choose its split, on a thread and with a `twin` search."""
        if (view := twin.view).should_stop():
            return None
        problems = self._thread.problems
        if node.tree not in problems:
            problems[node.tree] = self._own_problem(twin)
        twin.problem, known_costs = problems[node.tree], copy(twin.tree.pseudo_costs)
        started, inherited, candidate = view.seconds(), node.bound, None
        evaluation = twin.evaluate(node)
        node.bound = min(node.bound, evaluation.bound)
        node.state = node.state if evaluation.state is None else evaluation.state
        if evaluation.finished and evaluation.candidates and node.bound > view.cutoff:
            candidate = twin.choose(Bounded(node, evaluation, inherited, started))
        costs = twin.tree.pseudo_costs.entries(since=known_costs)
        name = threading.current_thread().name.replace("_", " ")
        return Answer(evaluation, candidate, costs, view.seconds() - started, name)

    def _await_first(self) -> None:
        """Wait for the first task and merge it. If it announces more work, move it back instead."""
        task = self._tasks[0]
        task.view.has_news.clear()
        is_back = task.answer.done()
        # While one thread does the announced work, each of the others does as much.
        if (due := task.first_due + (self._threads - 1) * task.view.announced) > task.due:
            heapq.heapreplace(self._tasks, task._replace(due=due))
        elif is_back:
            self._merge(heapq.heappop(self._tasks))
        else:
            task.view.has_news.wait(POLL_SECONDS)

    def _merge(self, task: Task) -> None:
        shared, node = self._shared, task.node
        search = self._driver.searches[node.tree]
        shared.charge(search.tree, -task.expected)
        if (answer := task.answer.result() if task.answer.done() else None) is None:
            return search.tree.add(node)
        evaluation = answer.evaluation
        task.view.write_back()
        search.tree.pseudo_costs.merge(answer.pseudo_costs)
        usual = self._usual_work.get(node.tree, evaluation.work)
        self._usual_work[node.tree] = usual + tuning.NEWEST_SHARE * (evaluation.work - usual)
        if node.bound == -math.inf:  # shared fixings have emptied the node meanwhile
            shared.charge(search.tree, evaluation.work)
            return shared.drop(node)
        shared.worker = answer.thread
        if bounded := search.settle(node, evaluation, shared.seconds() - answer.seconds):
            assert answer.candidate is not None  # the cutoff is no lower than the view's
            search.branch(bounded, answer.candidate)
        shared.worker = COORDINATOR

    def _call_off(self) -> None:
        """Tell all tasks to stop, and wait briefly. One in a long conic iteration runs on."""
        self._is_over.set()
        if wait([task.answer for task in self._tasks], PARTING_SECONDS).not_done:
            self._is_left_running = True
