"""One worker against two on the given instance files, and the coordinator's cost per task."""

import sys
import time

import bnb
from experiments import generators


class Nodes:
    """Counts tasks: the records of one report come together, with the same `solved_nodes`."""

    def __init__(self) -> None:
        self.reports: set[int] = set()
        self.cpu_at_first = 0.0

    def observe(self, event: object) -> None:
        if getattr(event, "worker", None) not in (None, "coordinator"):
            self.cpu_at_first = self.cpu_at_first or time.process_time()
            self.cpu_at_last = time.process_time()
            self.reports.add(event.solved_nodes)


bnb.solve(generators.mixed_logit(60, 5, 4, 1.5), solver="native")
for path in sys.argv[1:]:
    instance, seen = bnb.read_instance(path), Nodes()
    one = bnb.solve(instance, "threshold", "native")
    watched = {"parallel": bnb.Parallel(workers=2), "recording": bnb.Recording(observers=[seen])}
    two = bnb.solve(instance, "threshold", "native", **watched)
    cost = (seen.cpu_at_last - seen.cpu_at_first) / len(seen.reports)
    print(
        f"{path}: {one.seconds:.1f} s ({one.nodes} nodes), with two workers {two.seconds:.1f} s "
        f"({two.nodes}): {one.seconds / two.seconds:.2f}x; {len(seen.reports)} tasks at "
        f"{1000 * cost:.0f} ms of CPU for coordinator and scheduler"
    )
