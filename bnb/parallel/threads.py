"""A search whose nodes are bounded on several threads, and which still repeats.

The calling thread keeps the tree. It hands out a window of nodes, each with the books as they are
then, and merges the answers in an order that follows from counted work and never from time: first
out, first back, but a task that announces long work lets others pass. The threads go on with the
rest of the window meanwhile.
"""

import heapq
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

from bnb.engine.nodes import Node
from bnb.engine.problem import Candidate, Evaluation
from bnb.engine.records import COORDINATOR
from bnb.engine.search import Bounded, Outcome, Search
from bnb.parallel import tuning
from bnb.parallel.thread_view import ThreadView
from bnb.support.threads import join_a_search
from relaxations.isolation import never_fork

POLL_SECONDS, PARTING_SECONDS = 0.05, 0.25


class Answer(NamedTuple):
    evaluation: Evaluation
    candidate: Candidate | None  # if the node needs branching
    seconds: float
    thread: str


class Task(NamedTuple):
    due: float  # the search's work by which it should be back
    number: int
    first_due: float  # before it announced anything
    promised: float  # the work that it counts for until it is back
    node: Node
    draft: ThreadView
    answer: Future[Answer | None]


def _prepare() -> None:
    never_fork()
    join_a_search()


class ThreadedSearch(Search):
    """A node is open until its task is merged, so the bound is valid all the while."""

    def __init__(self, *arguments: Any, threads: int, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._threads, self._worker = threads, COORDINATOR
        self._pool = ThreadPoolExecutor(threads, "thread", _prepare)  # they start when needed
        self._tasks: list[Task] = []  # a heap
        self._numbers, self._promised = count(), 0.0
        self._usual_work: dict[str | None, float] = {}  # of a node, in each tree
        self._is_over, self._is_left_running = threading.Event(), False

    def run(self, advance: Callable[[], None] | None = None) -> Outcome:
        try:
            return super().run(advance)
        finally:
            self._call_off()
            self._pool.shutdown(wait=not self._is_left_running)

    def step(self) -> None:
        tree = self.tree
        is_light = tree.work < max(tuning.WORK_ALONE, tuning.LIGHT_NODE_WORK * tree.solved)
        if not self._tasks and (is_light or tree.open.waiting == 1):
            super().step()
        elif not self._tasks or (self._has_room() and not is_light):
            self._hand_out()
        else:
            self._await_first()

    def _reason_to_stop(self) -> str | None:
        """What the threads have found by a time limit or Ctrl-C is still wanted."""
        if self._tasks and self.tree.reason_to_stop() in ("time limit", "interrupted"):
            self._call_off()
            while self._tasks:
                self._merge(heapq.heappop(self._tasks))
        return self.tree.reason_to_stop()

    def _has_room(self) -> bool:
        tree, out = self.tree, len(self._tasks)
        if tree.limits.nodes is not None and tree.solved + out >= tree.limits.nodes:
            return False
        # A race's other trees may use idle threads, but must not queue ahead of its leader.
        leader_waits = tree.race is not None and not tree.race.leader_can_run
        window = self._threads * (1 if leader_waits else tuning.TASKS_PER_THREAD)
        return out < window and tree.open.waiting > 0

    def _hand_out(self) -> None:
        if (node := self._take()) is None:
            return
        draft = ThreadView(self.tree, node, self._is_over)
        answer = self._pool.submit(self._work_on, replace(node), draft)
        answer.add_done_callback(lambda _: draft.has_news.set())
        due, usual = self.tree.work + self._promised, self._usual_work.get(node.tree, 0.0)
        self._promise(node, usual)
        task = Task(due, next(self._numbers), due, usual, node, draft, answer)
        heapq.heappush(self._tasks, task)

    def _promise(self, node: Node, work: float) -> None:
        self._promised += work
        if self.tree.race is not None:
            self.tree.race.promise(node, work)

    def _work_on(self, node: Node, draft: ThreadView) -> Answer | None:
        """On a thread, with a copy of the node."""
        if draft.should_stop():
            return None
        started, inherited, candidate = draft.seconds(), node.bound, None
        evaluation = self.problem.evaluate(node.state, draft.context(node))
        node.bound = min(node.bound, evaluation.bound)
        node.state = node.state if evaluation.state is None else evaluation.state
        if evaluation.finished and evaluation.candidates and node.bound > draft.cutoff:
            candidate = self._choose(Bounded(node, evaluation, inherited, started), draft)
        name = threading.current_thread().name.replace("_", " ")
        return Answer(evaluation, candidate, draft.seconds() - started, name)

    def _await_first(self) -> None:
        """The first task is merged once it is back, and only if it has announced nothing more."""
        task = self._tasks[0]
        task.draft.has_news.clear()
        is_back = task.answer.done()
        # While one thread does the announced work, each of the others does as much.
        if (due := task.first_due + (self._threads - 1) * task.draft.announced) > task.due:
            heapq.heapreplace(self._tasks, task._replace(due=due))
        elif is_back:
            self._merge(heapq.heappop(self._tasks))
        else:
            task.draft.has_news.wait(POLL_SECONDS)

    def _merge(self, task: Task) -> None:
        tree, node = self.tree, task.node
        self._promise(node, -task.promised)
        if (answer := task.answer.result() if task.answer.done() else None) is None:
            return tree.open.add(node)
        evaluation = answer.evaluation
        task.draft.write_back()
        usual = self._usual_work.get(node.tree, evaluation.work)
        self._usual_work[node.tree] = usual + tuning.NEWEST_SHARE * (evaluation.work - usual)
        if node.bound == -math.inf:  # a race has had no more use for it
            tree.charge(node, evaluation.work)
            return self._drop(node)
        self._worker = answer.thread
        if bounded := self._settle(node, evaluation, tree.seconds() - answer.seconds):
            assert answer.candidate is not None  # the cutoff is no lower than the draft's
            self.branch(bounded, answer.candidate)
        self._worker = COORDINATOR

    def _call_off(self) -> None:
        """Tasks end within milliseconds. A huge conic iteration is left to end by itself."""
        self._is_over.set()
        if wait([task.answer for task in self._tasks], PARTING_SECONDS).not_done:
            self._is_left_running = True
