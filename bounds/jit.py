"""How kernels are compiled: cached on disk, announced once, and timed apart from solving."""

import hashlib
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_kernels: set[Any] = set()


def kernel(function: Function) -> Function:
    """Compile with strict floating point: every operation is done as written, and in order."""
    return _compile(function, fastmath=False)


def fast_kernel(function: Function) -> Function:
    """Compile with reordered sums, which vectorise. Infinities and NaN keep their meaning."""
    return _compile(function, fastmath=_REORDER)


def inner_kernel(function: Function) -> Function:
    """A fast kernel for inner loops, where counting references to arrays would cost the most.

    It is inlined, since a call would copy the description of every array in its tuples.
    Only kernels can call it. It must not allocate an array, nor call a kernel that returns one.
    """
    return _compile(
        function, fastmath=_REORDER, _nrt=False, no_cpython_wrapper=True, forceinline=True
    )


def light_kernel(function: Function) -> Function:
    """An inner kernel that is too large to inline. The same limits hold."""
    return _compile(function, fastmath=_REORDER, _nrt=False, no_cpython_wrapper=True)


def entry_kernel(function: Function) -> Function:
    """A light kernel that Python can call. It must return numbers only."""
    return _compile(function, fastmath=_REORDER, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(
        cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
    )(function)
    _kernels.add(compiled)
    # Numba would keep a cached kernel when only a kernel that it calls has changed.
    with suppress(AttributeError):
        compiled._cache._cache_file._source_stamp = _source_stamp(function.__module__)
    return cast(Function, compiled)


@cache
def _source_stamp(name: str) -> str:
    """A hash of a module's source, and of the kernel modules that it imports from."""
    module = sys.modules[name]
    used = {
        value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", name)
        for value in vars(module).values()
    }
    ours = sorted(
        each for each in used - {name} if str(each).startswith(("bounds.", "relaxations."))
    )
    source = Path(str(module.__file__)).read_bytes()
    return hashlib.sha256(source + "".join(map(_source_stamp, ours)).encode()).hexdigest()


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
        if self._depth == 1:
            self.seconds += time.perf_counter() - self._started
        self._depth -= 1

    def reading(self) -> float:
        return (self._started if self._depth else time.perf_counter()) - self.seconds


_stopwatch = _Stopwatch()
event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _stopwatch)


def compile_seconds() -> float:
    """Time that this process has spent compiling or loading kernels."""
    return _stopwatch.seconds


def clock() -> float:
    """Wall-clock seconds that stand still during compilation."""
    return _stopwatch.reading()
