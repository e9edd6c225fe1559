"""What a reader must know before any figure of a campaign: contradictions, and failed runs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from experiments.measures import has_failed, original_of
from experiments.runs import PEER, Record

# The share by which a revenue may be over another run's bound. Peers' bounds are less exact.
TOLERANCE, PEER_TOLERANCE = 1e-9, 1e-5


class Alert(NamedTuple):
    """One line of `text` about the run of a `variant` on an `instance`."""

    instance: str
    variant: str
    text: str


def contradictions(records: Sequence[Record]) -> Iterator[Alert]:
    """Yield each run whose bound is under the revenue that another run has found."""
    by_original = defaultdict(list)
    for record in records:
        by_original[original_of(record)].append(record)
    for runs in by_original.values():
        if not (found := [run for run in runs if run.get("revenue") is not None]):
            continue
        best = max(found, key=lambda run: run["revenue"])
        for run in runs:
            bound = -math.inf if run["status"] == "infeasible" else run.get("bound")
            share = PEER_TOLERANCE if run.get("kind") == PEER else TOLERANCE
            if bound is not None and best["revenue"] > bound + share * abs(best["revenue"]):
                text = (
                    f"CONTRADICTION {run['instance']}: {best['variant']} found a revenue of "
                    f"{best['revenue']:.9g}, over the bound {bound:.9g} of {run['variant']}"
                )
                yield Alert(run["instance"], run["variant"], text)


def alerts_of(records: Sequence[Record]) -> list[Alert]:
    """Return the contradictions, and then the failed runs."""
    failures = [
        Alert(r["instance"], r["variant"], f"FAILED {r['instance']}, {r['variant']}: {r['error']}")
        for r in filter(has_failed, records)
    ]
    every = *contradictions(records), *failures
    return [alert._replace(text=" ".join(alert.text.split())) for alert in every]
