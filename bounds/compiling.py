"""While kernels compile: the user sees progress, and the search's clock stands still."""

import gc
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from bounds.numba_internals import event

CACHED = "Compiling kernels. They are cached, so this happens once."
NO_CACHE = "Compiling kernels. To keep them, set NUMBA_CACHE_DIR to a folder that can be written."
SECONDS_BETWEEN_LINES = 5.0
# The compiler makes millions of objects. Collecting at the usual rate takes a tenth of its time.
RARE_COLLECTIONS = 50_000, 20, 100


class _Progress(event.Listener):
    """Numba tells it of each function that is not in the cache, under the compiler's lock."""

    def __init__(self) -> None:
        self.kernels: set[Any] = set()  # their Python functions
        self.notice: str | None = CACHED  # None for silence
        self.compiled = 0
        self._depth, self._has_said, self._last_line = 0, False, 0.0
        self._usual_collections = gc.get_threshold()

    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func not in self.kernels:
            return
        if self._depth == 0:
            self._usual_collections = gc.get_threshold()
            if self._usual_collections[0]:
                gc.set_threshold(*RARE_COLLECTIONS)
        self._depth += 1
        if not self._has_said:
            self._has_said = True
            self._say(self.notice)

    def on_end(self, compilation: Any) -> None:
        if (function := compilation.data["dispatcher"].py_func) not in self.kernels:
            return
        self._depth, self.compiled = self._depth - 1, self.compiled + 1
        if self._depth == 0:
            gc.set_threshold(*self._usual_collections)
        seconds = time.perf_counter() - clock()
        if seconds >= self._last_line + SECONDS_BETWEEN_LINES:
            self._last_line = seconds
            self._say(f"{seconds:5.0f} s  {self.compiled} done, now in {function.__module__}")

    def _say(self, line: str | None) -> None:
        if self.notice and sys.stderr:
            with suppress(OSError, ValueError):  # nobody reads it
                print(line, file=sys.stderr)


class _Stopwatch(event.Listener):
    """It stops while any thread has numba's compiler lock, which also covers loading the cache."""

    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        self._state: tuple[float, float | None] = 0.0, None  # seconds lost, and where it stands

    def on_start(self, lock: Any) -> None:
        with self._lock:
            self._depth += 1
            self._state = self._state[0], self.reading()

    def on_end(self, lock: Any) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._state = time.perf_counter() - self.reading(), None

    def reading(self) -> float:
        lost, stands_at = self._state
        return time.perf_counter() - lost if stands_at is None else stands_at


progress, _stopwatch = _Progress(), _Stopwatch()
event.register("numba:compile", progress)
event.register("numba:compiler_lock", _stopwatch)


def clock() -> float:
    """Wall-clock seconds that stand still during compilation."""
    return _stopwatch.reading()
