"""A search with a coordinator, on local workers or on a cluster."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from bnb.engine.search import Outcome, Search
from bnb.parallel.cluster import connect
from bnb.parallel.coordinator import Coordinator
from bnb.parallel.local import LocalWorkers
from bnb.parallel.worker import Job


def run_in_parallel(
    search: Search,
    build: Callable[[], Search],
    warm_up: Callable[[], None],
    count: int,
    scheduler: str | None,
    may_start_early: bool,
) -> Outcome:
    """Workers `build` the same search. None is asked for anything until the root has branched."""
    with ExitStack() as stack:

        def connect_to_scheduler(seconds: float) -> Any:
            return stack.enter_context(connect(str(scheduler), search.tree.should_stop))

        join: Any = connect_to_scheduler
        if scheduler is None:
            workers = LocalWorkers(count, warm_up, may_start_early)
            stack.callback(workers.close)
            join = workers.client
        coordinator = Coordinator(search, Job(build), join)
        try:
            return search.run(coordinator.advance)
        finally:
            coordinator.close()
