"""How kernels are compiled: cached on disk, announced once, and timed apart from solving."""

import hashlib
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "arcp", "nsz"}
_NO_CACHE = "Compiling kernels. To keep them, set NUMBA_CACHE_DIR to a folder that can be written."
_kernels: set[Any] = set()


def kernel(function: Function) -> Function:
    """Compile with strict floating point: every operation is done as written, and in order."""
    return _compile(function, fastmath=False)


def fastmath_kernel(function: Function) -> Function:
    """Compile with reordered sums, which vectorise. Infinities and NaN keep their meaning."""
    return _compile(function, fastmath=_REORDER)


def allocating_kernel(function: Function) -> Function:
    """A kernel that may allocate although a noalloc kernel calls it. It returns numbers only."""
    return _compile(function, fastmath=False, _nrt=True)


def noalloc_kernel(
    function: Any = None, *, from_python: bool = False, finite_math: bool = False
) -> Any:
    """A fastmath kernel that counts no references to arrays, which in inner loops costs the most.

    It must not allocate an array, nor call a kernel that returns one. Only kernels can call it,
    unless it is `from_python` and returns numbers only. With `finite_math` it must meet no
    infinity or NaN, and its minima and maxima vectorise too.
    """
    flags = _REORDER | {"nnan", "ninf"} if finite_math else _REORDER
    decorate = partial(_compile, fastmath=flags, _nrt=False, no_cpython_wrapper=not from_python)
    return decorate if function is None else decorate(function)


def inline_kernel(function: Function) -> Function:
    """A small noalloc kernel. A call would copy the description of every array in its tuples."""
    return _compile(
        function, fastmath=_REORDER, _nrt=False, no_cpython_wrapper=True, forceinline=True
    )


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no folder that it can write to
        compiled, _Notice.text = numba.njit(**options)(function), _NO_CACHE
    _kernels.add(compiled)
    # Numba would keep a cached kernel when only a kernel or a constant that it uses has changed.
    with suppress(AttributeError):
        index = compiled._cache._cache_file
        index._source_stamp = source_stamp(function.__module__)
        index._load_index = partial(_index_or_nothing, index._load_index)
    return cast(Function, compiled)


def _index_or_nothing(load: Callable[[], dict[Any, Any]]) -> dict[Any, Any]:
    """The cache of an earlier release can name types that have since moved."""
    try:
        return load()
    except (AttributeError, ImportError):
        return {}


@cache
def source_stamp(name: str) -> str:
    """A hash of a module's source, and of all that it imports from its own package or this one."""
    packages, digest, waiting, seen = (
        {name.split(".")[0], "bounds"},
        hashlib.sha256(),
        [name],
        {name},
    )
    while waiting:
        source, imported = _source_of(waiting.pop())
        digest.update(source)
        new = {each for each in imported - seen if each.split(".")[0] in packages}
        waiting += sorted(new)
        seen |= new
    return digest.hexdigest()


@cache
def _source_of(name: str) -> tuple[bytes, frozenset[str]]:
    """A module's source, and the modules that it imports at its top."""
    path = getattr(sys.modules.get(name), "__file__", None)
    source = Path(path).read_bytes() if path else b""
    names = set(re.findall(r"(?m)^import ([\w.]+)", source.decode()))
    for module, members in re.findall(r"(?m)^from ([\w.]+) import (\([^)]*|.*)", source.decode()):
        inner = {f"{module}.{each}" for each in re.findall(r"\w+", members)} & sys.modules.keys()
        names |= inner or {module}
    return source, frozenset(names)


class _Notice(event.Listener):
    """Explains the wait, the first time that a kernel is not in the cache."""

    shown = False
    text = "Compiling kernels. They are cached, so this happens once."

    def on_start(self, compilation: Any) -> None:
        if not self.shown and compilation.data["dispatcher"] in _kernels:
            self.shown = True
            print(self.text, file=sys.stderr)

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
