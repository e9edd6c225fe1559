"""A second opinion on location models, which shares no code or bound with the solver."""

import math
import time

import numpy as np

import bnb


def most_captured(instance: bnb.Instance, time_limit: float = math.inf) -> float | None:
    """The optimum where every revenue is 1 and the one constraint limits the number of sites.

    The enumeration is implicit. A site adds less the more others are open, so a set is skipped
    with all its extensions if the largest gains of single sites, added up, do not take it past
    the best so far. Returns None at the time limit.
    """
    (limit,) = instance.constraints
    assert limit.upper and np.all(limit.coefficients == 1) and np.all(instance.revenue == 1)
    weight, best, deadline = instance.class_weight, 0.0, time.monotonic() + time_limit

    def extend(value: float, attraction: np.ndarray, sites: np.ndarray, room: int) -> None:
        nonlocal best
        if time.monotonic() > deadline:
            raise TimeoutError
        # Rivals have an attraction of 1, and so keep 1 / attraction of a customer.
        gains = (sites / (attraction + sites)) @ (weight / attraction)
        order = np.argsort(-gains)
        best = max(best, value + gains[order[0]])
        order = order[value + gains[order[: room - 1]].sum() + gains[order] > best]
        sites, gains = sites[order], gains[order]
        for k in range(len(sites) - 1 if room > 1 else 0):
            if value + gains[k : k + room].sum() <= best:
                break
            extend(value + gains[k], attraction + sites[k], sites[k + 1 :], room - 1)

    sites = instance.preference.T / instance.no_purchase
    try:
        extend(0.0, np.ones(len(weight)), sites, int(limit.upper))
    except TimeoutError:
        return None
    return float(best)
