"""What a run's record says of its effort, and how runs that stopped or failed are counted."""

import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import geometric_mean

from experiments.runs import Record

# Means and paired ratios are shifted by these, so that the noise of tiny runs does not dominate.
SHIFT_SECONDS, SHIFT_NODES = 0.01, 1
WALL, CPU = "seconds", "cpu_seconds"


def is_solved(record: Record) -> bool:
    """Return whether the run ended with a proof."""
    return record["status"] in ("optimal", "infeasible")


def has_failed(record: Record) -> bool:
    """Return whether the run raised an error or crashed. It then has no time and no node count."""
    return record["status"] == "failed"


def hit_time_limit(record: Record) -> bool:
    """Return whether the run would have needed more time than it was given."""
    has_limit = record["options"].get("time_limit") is not None
    is_stopped = not is_solved(record) and not has_failed(record)
    return has_limit and is_stopped and record.get("reason") not in ("node limit", "observer")


def charged_seconds(record: Record, clock: str = WALL) -> float:
    """Return the run's time on a `clock`, its limit if it hit that, or NaN if neither is known."""
    if WALL in record and clock not in record:  # an earlier release kept no CPU time
        return math.nan
    if hit_time_limit(record):
        return record["options"]["time_limit"]
    return max(record.get(clock, math.nan), 1e-6)


def all_nodes(record: Record) -> int:
    """Return the run's nodes with those inside its dives, so that diving hides no work."""
    return record["nodes"] + record.get("dive_nodes", 0)


def fair_clock(records: Iterable[Record]) -> str:
    """Return the key of the time by which these runs are best compared: `CPU`, or else `WALL`.

    Other programs disturb CPU time least. But old records lack it, and it would mislead for a run
    on several workers, whose aim is to save wall time.
    """
    for record in records:
        is_parallel = record["options"].get("workers", 1) != 1 or "scheduler" in record["options"]
        if is_parallel or (WALL in record and CPU not in record):
            return WALL
    return CPU


def shifted_mean(values: Iterable[float], shift: float) -> float:
    """Return the geometric mean of the `values` plus the `shift`, less the shift."""
    return geometric_mean(value + shift for value in values) - shift


def grouped(records: Iterable[Record], key: str) -> dict[str, list[Record]]:
    """Return the records by their value of a `key`, in the order in which the values appear."""
    groups = defaultdict(list)
    for record in records:
        groups[record[key]].append(record)
    return groups


def original_of(record: Record) -> str:
    """Return the label of the run's instance, which all of that instance's permutations share."""
    return record.get("original") or record["instance"]


def pairs_with(runs: Iterable[Record], base: Iterable[Record]) -> list[tuple[Record, Record]]:
    """Return each of the `runs` with the `base` variant's run on the same instance."""
    by_instance = {each["instance"]: each for each in base}
    return [(run, by_instance[run["instance"]]) for run in runs if run["instance"] in by_instance]


def short(value: float) -> str:
    """Return a number with three significant digits, and with no exponent if it is large."""
    return f"{value:.3g}" if value < 999.5 else f"{value:.0f}"
