"""The progress log, in the style of a MIP solver."""

import math
import threading
from collections.abc import Callable

from bnb.engine.records import OPEN, Event, IncumbentRecord, TurnRecord
from bnb.solving.result import relative_gap
from bnb.support.text import say

SECONDS_BETWEEN_LINES = 1.0
LINES_BETWEEN_HEADINGS = 25
SLOW_SECONDS = 10.0
LAYOUT = "{:1} {:>8} {:>8} {:>5} {:>13} {:>13} {:>8} {:>8}  {}"


class ProgressLog:
    """An observer that prints a line a second, and one marked * for each new incumbent."""

    def __init__(self, solved: int, open_nodes: int) -> None:
        self._lines, self._printed_at = 0, -math.inf
        self._solved, self._open = solved, open_nodes
        self._leader: str | None = None

    def observe(self, event: Event) -> None:
        if isinstance(event, IncumbentRecord):
            self._print("*", "", event.value, event, event.source)
        elif event.outcome != OPEN:
            self._solved, self._open = event.solved_nodes, event.open_nodes
            due = event.time - self._printed_at >= SECONDS_BETWEEN_LINES
            if due or event.parent is None or event.open_nodes == 0:
                note = f"{event.outcome} ({event.tree})" if event.tree else event.outcome
                self._print("", event.depth, event.incumbent, event, note)

    def observe_turn(self, record: TurnRecord) -> None:
        if self._leader not in (None, record.leader):
            say(LAYOUT.format(*[""] * 7, f"{record.time:.2f}s", f"{record.leader} leads"))
        self._leader = record.leader

    def _print(
        self, mark: str, depth: int | str, incumbent: float, event: Event, note: str
    ) -> None:
        if self._lines % LINES_BETWEEN_HEADINGS == 0:
            names = "nodes", "open", "depth", "incumbent", "bound", "gap", "time", ""
            say(LAYOUT.format("", *names).rstrip())
        gap = relative_gap(event.global_bound, incumbent)
        values = [
            f"{each:.8g}" if math.isfinite(each) else "-"
            for each in (incumbent, event.global_bound)
        ]
        values += [f"{gap:.3%}" if gap < 10 else "-", f"{event.time:.2f}s"]
        line = LAYOUT.format(mark, self._solved, self._open, depth, *values, note)
        say(line)
        self._lines, self._printed_at = self._lines + 1, event.time


class NativeAdvice:
    """Points to the native solver, once. A thread watches, as a relaxation can take minutes."""

    def __init__(self, seconds: Callable[[], float]) -> None:
        self._seconds, self._is_due = seconds, threading.Lock()
        self._has_ended = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> "NativeAdvice":
        self._watcher.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._has_ended.set()
        self._watcher.join()

    def give(self) -> None:
        if self._is_due.acquire(blocking=False):
            say("Note: --solver native is usually far quicker.")

    def _watch(self) -> None:
        while (left := SLOW_SECONDS - self._seconds()) > 0:
            if self._has_ended.wait(left + 0.01):
                return
        self.give()
