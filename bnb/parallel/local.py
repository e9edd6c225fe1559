"""A Dask cluster on this machine. Its scheduler and workers each run this module as a program.

So Dask's settings change only in them, and none of them runs the user's script again.
"""

import asyncio
import logging
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from bnb.parallel.cluster import call_until, connect
from bnb.support.errors import InputError
from bnb.support.processes import program

SCHEDULER, LOOPBACK = "scheduler", "127.0.0.1"
ENVIRONMENT = {  # where the user has set none
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS")},
    "PYTHONHASHSEED": "1",
    # By default glibc returns freed memory at once, and then every node faults its arrays in anew.
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    # Dask's profiler and frequent ticks would take a share of the cores.
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "5s",
}


@contextmanager
def local_cluster(
    count: int, warm_up: Callable[[], None], give_up: Callable[[], bool]
) -> Iterator[Any]:
    """A client for `count` workers that have warmed up. None if it was time to `give_up` first."""
    with ExitStack() as stack:
        folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        scheduler, *workers = (
            stack.enter_context(program(__name__, name, folder, environment=ENVIRONMENT))
            for name in (SCHEDULER, *map(str, range(count)))
        )

        def start() -> str:
            address = _answer_of(scheduler)
            for worker in workers:
                pickle.dump((address, warm_up), worker.stdin)
                worker.stdin.flush()
            for worker in workers:
                _answer_of(worker)
            return address

        address = call_until(start, give_up)
        yield address and stack.enter_context(connect(address, give_up))


def _answer_of(process: Any) -> str:
    if not (line := process.stdout.readline()):
        raise InputError(f"workers: a local process ended with the status {process.wait()}")
    return str(line.decode().strip())


async def _serve(name: str, folder: str) -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a plug-in may print
    import distributed

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    where = {"host": LOOPBACK, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    if name == SCHEDULER:
        _end_with_parent()
        server = distributed.Scheduler(port=0, **where)
    else:
        address, warm_up = pickle.load(sys.stdin.buffer)
        _end_with_parent()
        warm_up()
        own = {"name": name, "nthreads": 1, "memory_limit": 0, "local_directory": folder}
        server = distributed.Worker(address, **own, **where)
    async with server:
        print(server.address, file=answers, flush=True)
        await server.finished()


def _end_with_parent() -> None:
    def watch() -> None:
        os.read(0, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    asyncio.run(_serve(*sys.argv[1:]))
