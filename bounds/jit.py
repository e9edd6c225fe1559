"""The kinds of kernel. Each releases Python's lock, and is cached on disk."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

from bounds.compiling import NO_CACHE, progress
from bounds.numba_internals import cache_on_disk, compiled

Function = TypeVar("Function", bound=Callable[..., Any])

_REORDER = {"reassoc", "contract", "arcp", "nsz"}


def kernel(function: Function) -> Function:
    """Compile with strict floating point: every operation is done as written, and in order."""
    return _compile(function, fastmath=False, allocates=True)


def fastmath_kernel(function: Function) -> Function:
    """Compile with reordered sums, which vectorise. Infinities and NaN keep their meaning."""
    return _compile(function, fastmath=_REORDER, allocates=True)


def noalloc_kernel(function: Any = None, *, finite_math: bool = False) -> Any:
    """A fastmath kernel that counts no references to arrays, which in inner loops costs the most.

    It must not allocate an array, call a kernel that returns one, or return one to Python. With
    `finite_math` it must meet no infinity or NaN, and its minima and maxima vectorise too.
    """
    flags = _REORDER | {"nnan", "ninf"} if finite_math else _REORDER
    decorate = partial(_compile, fastmath=flags, allocates=False)
    return decorate if function is None else decorate(function)


def _compile(function: Function, fastmath: bool | set[str], allocates: bool) -> Function:
    made = compiled(function, fastmath, allocates)
    progress.kernels.add(function)
    # Numba would keep a cached kernel when only a kernel or a constant that it uses has changed.
    if not cache_on_disk(made, source_stamp(function.__module__ or "")):
        progress.notice = NO_CACHE
    return cast(Function, made)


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
