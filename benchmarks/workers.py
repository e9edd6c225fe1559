"""The default solver alone and on two Dask workers, and the coordinator's cost per task."""

import time

import bnb
from experiments.generators import mixed_logit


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


instance, seen = mixed_logit(60, 20, 10, 2.0, leave_share=0.01), Nodes()
bnb.solve(instance, "compact", node_limit=2)
one = bnb.solve(instance, "compact", time_limit=120)
watched = {"parallel": bnb.Parallel(workers=2), "recording": bnb.Recording(observers=[seen])}
two = bnb.solve(instance, "compact", time_limit=120, **watched)
cost = (seen.cpu_at_last - seen.cpu_at_first) / len(seen.reports)
print(
    f"{one.seconds:.1f} s ({one.nodes} nodes), with two workers {two.seconds:.1f} s ({two.nodes}): "
    f"{one.seconds / two.seconds:.2f}x; {len(seen.reports)} tasks at {1000 * cost:.0f} ms of CPU"
)
