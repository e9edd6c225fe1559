"""A search with a coordinator, on local Dask workers or on a cluster."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from bnb.engine.driver import Driver
from bnb.engine.outcome import Outcome
from bnb.parallel.cluster import connect
from bnb.parallel.coordinator import Coordinator
from bnb.parallel.local import local_cluster
from bnb.parallel.worker import Job


def run_on_dask(
    driver: Driver,
    build: Callable[[], Driver],
    warm_up: Callable[[], None],
    count: int | None,
    scheduler: str | None,
) -> Outcome:
    """Run a `driver` with workers that `build` their own. They start once a root has branched."""
    with ExitStack() as stack:

        def join() -> Any:
            give_up = driver.shared.should_stop
            if count is None:
                return stack.enter_context(connect(str(scheduler), give_up))
            return stack.enter_context(local_cluster(count, warm_up, give_up))

        coordinator = Coordinator(driver, Job(build), join)
        try:
            return driver.run(coordinator.advance)
        finally:
            coordinator.close()
