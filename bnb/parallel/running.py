"""A search with a coordinator, on local workers or on a cluster."""

from contextlib import ExitStack
from typing import Any

from bnb.engine.search import Outcome, Search
from bnb.model.instance import Instance
from bnb.parallel.cluster import connect
from bnb.parallel.coordinator import Coordinator
from bnb.parallel.local import LocalWorkers
from bnb.parallel.worker import Job
from bnb.solving.options import Options, Parallel


def run_in_parallel(
    search: Search, instance: Instance, options: Options, parallel: Parallel
) -> Outcome:
    """The cluster is not asked for anything until the root has branched."""
    with ExitStack() as stack:

        def connect_to_scheduler(seconds: float) -> Any:
            return stack.enter_context(connect(str(parallel.scheduler)))

        join: Any = connect_to_scheduler
        if parallel.scheduler is None:
            workers = LocalWorkers(parallel.workers, options.solver)
            stack.callback(workers.close)
            join = workers.client
        coordinator = Coordinator(search, Job(instance, options, search.keep_scores), join)
        try:
            return search.run(coordinator.advance)
        finally:
            coordinator.close()
