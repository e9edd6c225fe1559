"""Ranges of w that need no constraint, and what follows from any ranges."""

import numpy as np

from bounds.arrays import FREE, IN, OUT, Demand, Fixings, Floats, Ranges, signed
from bounds.jit import fastmath_kernel, kernel
from bounds.rounding import ROUNDING, margin


@kernel
def empty_ranges(classes: int, pairs: int) -> Ranges:
    """Arrays of the right sizes, to be filled."""
    return Ranges(
        np.empty(classes),
        np.empty(classes),
        np.empty(pairs),
        np.empty(pairs),
        np.empty(pairs),
        np.empty(pairs),
    )


@kernel
def box_ranges(demand: Demand, low: Floats, high: Floats) -> Ranges:
    """The ranges of w over 0 ≤ x ≤ 1, within the known class ranges [low, high]."""
    ranges = empty_ranges(len(low), len(demand.product))
    for i in range(len(low)):
        most, pairs = demand.base_weight[i], signed(demand.start[i + 1] - demand.start[i])
        for p in range(demand.start[i], demand.start[i + 1]):
            most += demand.preference[p]
        least, most = demand.base_weight[i] * (1 - ROUNDING), most * (1 + margin(pairs))
        ranges.low[i], ranges.high[i] = max(least, low[i]), min(most, high[i])
        for p in range(demand.start[i], demand.start[i + 1]):
            ranges.low_in[p] = max(least + demand.preference[p] * (1 - ROUNDING), low[i])
            ranges.high_in[p] = ranges.high[i]
            ranges.low_out[p] = ranges.low[i]
            ranges.high_out[p] = min(most - demand.preference[p], high[i])
    return ranges


@kernel
def intersect(demand: Demand, first: Ranges, second: Ranges) -> Ranges:
    """What both say. A class's range also limits its conditional ranges, and they limit it."""
    both = empty_ranges(len(first.low), len(first.low_in))
    for i in range(len(first.low)):
        low, high = max(first.low[i], second.low[i]), min(first.high[i], second.high[i])
        for p in range(demand.start[i], demand.start[i + 1]):
            both.low_in[p] = max(first.low_in[p], second.low_in[p])
            both.high_in[p] = min(first.high_in[p], second.high_in[p])
            both.low_out[p] = max(first.low_out[p], second.low_out[p])
            both.high_out[p] = min(first.high_out[p], second.high_out[p])
            low = max(low, min(both.low_in[p], both.low_out[p]))
            high = min(high, max(both.high_in[p], both.high_out[p]))
        both.low[i], both.high[i] = low, high
        for p in range(demand.start[i], demand.start[i + 1]):
            both.low_in[p], both.high_in[p] = max(both.low_in[p], low), min(both.high_in[p], high)
            both.low_out[p] = max(both.low_out[p], low)
            both.high_out[p] = min(both.high_out[p], high)
    return both


@kernel
def forced_products(demand: Demand, ranges: Ranges, products: int) -> tuple[Fixings, int]:
    """The products that an empty conditional range fixes, and their count: -1 if nothing fits."""
    fixings = np.full(products, FREE, np.int8)
    count = 0
    for i in range(len(ranges.low)):
        if ranges.low[i] > ranges.high[i]:
            return fixings, -1
    for p in range(len(demand.product)):
        must_leave = ranges.low_in[p] > ranges.high_in[p]
        must_stay = ranges.low_out[p] > ranges.high_out[p]
        if must_leave or must_stay:
            j, value = demand.product[p], OUT if must_leave else IN
            if (must_leave and must_stay) or fixings[j] == 1 - value:
                return fixings, -1
            count += fixings[j] == FREE
            fixings[j] = value
    return fixings, count


@kernel
def revenue_span(demand: Demand) -> tuple[float, float]:
    """Revenues that no assortment is under or over: a class earns an average of its prices."""
    least, most, share = 0.0, 0.0, margin(len(demand.base_weight))
    for i in range(len(demand.base_weight)):
        lowest = highest = demand.base_gain[i] / demand.base_weight[i]
        for p in range(demand.start[i], demand.start[i + 1]):
            price = demand.gain[p] / demand.preference[p]
            lowest, highest = min(lowest, price), max(highest, price)
        least += lowest - share * abs(lowest)
        most += highest + share * abs(highest)
    return least, most


@kernel
def class_totals(demand: Demand, x: Floats) -> tuple[Floats, Floats]:
    """Each class's w and revenue at the point x, which may be fractional."""
    attraction, revenue = demand.base_weight.copy(), demand.base_gain.copy()
    for i in range(len(attraction)):
        for p in range(demand.start[i], demand.start[i + 1]):
            attraction[i] += demand.preference[p] * x[demand.product[p]]
            revenue[i] += demand.gain[p] * x[demand.product[p]]
        revenue[i] /= attraction[i]
    return attraction, revenue


@fastmath_kernel
def marginal_revenues(demand: Demand, x: Floats) -> Floats:
    """What each product that is not in the assortment x would add to its revenue."""
    attraction, revenue = class_totals(demand, x)
    added = np.zeros(len(x))
    for i in range(len(attraction)):
        for p in range(demand.start[i], demand.start[i + 1]):
            nu = demand.preference[p]
            added[demand.product[p]] += (demand.gain[p] - nu * revenue[i]) / (attraction[i] + nu)
    return added
