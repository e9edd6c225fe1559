"""One BLAS thread while any search runs, and the caller's own number again afterwards."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_searches = 0
_limiter: Any = None


@cache
def thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """The matrices are small, so threads cost more than they give, and change the rounding.

    The setting is the whole process's: the first search to start makes it, the last undoes it.
    """
    global _searches, _limiter
    with _lock:
        if _searches == 0:
            _limiter = thread_pools().limit(limits=1, user_api="blas")
        _searches += 1
    try:
        yield
    finally:
        with _lock:
            _searches -= 1
            if _searches == 0:
                _limiter.restore_original_limits()
