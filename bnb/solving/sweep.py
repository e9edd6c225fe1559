"""Revenue against capacity."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bnb.model.instance import Instance
from bnb.model.rules import at_most
from bnb.solving.options import Recording, Strategy
from bnb.solving.result import Result
from bnb.solving.solve import solve
from bnb.support.errors import InputError


def sweep(
    instance: Instance, capacities: Iterable[float], of: str | None = None, **options: Any
) -> dict[float, Result]:
    """Solve an `instance` with at most each of `capacities` products, or that much `of` a column.

    Capacities go in rising order, and each search starts from the last one's assortment.
    `options` are those of `solve`, and limits hold per search. Ctrl-C ends the whole sweep.
    """
    if isinstance(capacities, str) or not isinstance(capacities, Iterable):
        raise InputError("capacities: expected a list of numbers")
    recording = options.get("recording") or Recording()
    if recording.trace or recording.checkpoint:
        raise InputError("a sweep keeps no trace or checkpoint, since it is many searches")
    strategy = options.pop("strategy", None) or Strategy()
    limited = {each: instance.constrained(at_most(each, of)) for each in capacities}
    start: Any = None if strategy.start is None else list(strategy.start)
    results = {}
    for capacity in sorted(limited):
        fits = start is not None and limited[capacity].is_feasible(start)
        own = replace(strategy, start=start if fits else None)
        debug = recording.debug_assortment
        is_followed = debug is not None and limited[capacity].is_feasible(debug)
        options["recording"] = replace(recording, debug_assortment=debug if is_followed else None)
        result = results[capacity] = solve(limited[capacity], strategy=own, **options)
        if result.reason == "interrupted":
            break
        start = start if result.assortment is None else result.assortment
    return results
