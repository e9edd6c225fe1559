"""A search with a coordinator, on local Dask workers or on a cluster."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from bnb.engine.search import Outcome, Search
from bnb.parallel.cluster import connect
from bnb.parallel.coordinator import Coordinator
from bnb.parallel.local import local_cluster
from bnb.parallel.worker import Job


def run_on_dask(
    search: Search,
    build: Callable[[], Search],
    warm_up: Callable[[], None],
    count: int | None,
    scheduler: str | None,
) -> Outcome:
    """Workers `build` the same search. None is asked for anything until the root has branched."""
    with ExitStack() as stack:

        def join() -> Any:
            give_up = search.tree.should_stop
            if count is None:
                return stack.enter_context(connect(str(scheduler), give_up))
            return stack.enter_context(local_cluster(count, warm_up, give_up))

        coordinator = Coordinator(search, Job(build), join)
        try:
            return search.run(coordinator.advance)
        finally:
            coordinator.close()
