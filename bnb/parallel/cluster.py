"""Reaching a Dask cluster, and making sure that its workers run this release."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

from bnb.support.errors import InputError, require
from bnb.support.version import VERSION

CONNECT_SECONDS, VERSION_SECONDS = 10, 60
# Sent as text, so that it also runs where this package is missing or different.
_ASK_VERSION = "__import__('bnb').__version__"


@contextmanager
def connect(address: str, give_up: Callable[[], bool] = lambda: False) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`. Silent workers are awaited until `give_up`."""
    distributed = require("distributed", "parallel", "a Dask cluster")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}") from None
    with client:
        deadline = time.monotonic() + VERSION_SECONDS
        ask = partial(client.run, eval, _ASK_VERSION, {}, on_error="return")
        versions = call_until(ask, lambda: give_up() or time.monotonic() > deadline)
        for worker, found in (versions or {}).items():  # each task checks its worker again
            check_worker(worker, found if isinstance(found, str) else None)
        yield client


def check_worker(worker: str, version: str | None, wanted: str = VERSION) -> None:
    if version != wanted:
        has = f"assortment-bnb {version}" if version else "no assortment-bnb"
        raise InputError(f"the worker {worker} has {has}, and this run needs {wanted}")


def call_until(call: Callable[[], Any], give_up: Callable[[], bool]) -> Any:
    """Dask's calls have no time limit, and wait for a frozen worker. None if given up."""
    answer: Future[Any] = Future()

    def run() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([answer], 0.05).done:
        if give_up():
            return None
    return answer.result()
