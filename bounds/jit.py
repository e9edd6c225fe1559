"""How kernels are compiled: cached on disk, announced once, and timed apart from solving."""

import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_kernels: set[Any] = set()


def kernel(function: Function) -> Function:
    """Compile with strict floating point, as everything that a bound rests on must be."""
    return _compile(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """Compile with reordered sums, which vectorise. Infinities and NaN keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract", "arcp", "nsz"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    compiled = numba.njit(cache=True, error_model="numpy", fastmath=fastmath)(function)
    _kernels.add(compiled)
    return cast(Function, compiled)


class _Notice(event.Listener):
    """Explains the wait, the first time that a kernel is not in the cache."""

    shown = False

    def on_start(self, compilation: Any) -> None:
        if not self.shown and compilation.data["dispatcher"] in _kernels:
            self.shown = True
            print("Compiling kernels. They are cached, so this happens once.", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


class _Stopwatch(event.Listener):
    """Adds up the time under numba's compiler lock, which also covers loading the cache."""

    seconds = 0.0
    _depth = 0
    _started = 0.0

    def on_start(self, lock: Any) -> None:
        if self._depth == 0:
            self._started = time.perf_counter()
        self._depth += 1

    def on_end(self, lock: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.seconds += time.perf_counter() - self._started


_stopwatch = _Stopwatch()
event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _stopwatch)


def compile_seconds() -> float:
    """Time that this process has spent compiling or loading kernels."""
    return _stopwatch.seconds


def clock() -> float:
    """Wall-clock seconds that stand still during compilation."""
    return time.perf_counter() - _stopwatch.seconds
