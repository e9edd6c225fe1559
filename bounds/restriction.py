"""Folding fixed products into constants."""

import numpy as np

from bounds.arrays import FREE, IN, Demand, Fixings, Floats, Indices, Ranges, Rows, signed
from bounds.jit import kernel
from bounds.rounding import add_exactly


@kernel
def number_free_products(fixings: Fixings) -> tuple[Indices, Indices]:
    """The free products, and each product's position among them."""
    free = np.empty(len(fixings), np.uint32)
    position = np.zeros(len(fixings), np.uint32)
    count = 0
    for j in range(len(fixings)):
        if fixings[j] == FREE:
            free[count], position[j] = j, count
            count += 1
    return free[:count], position


@kernel
def restrict_demand(
    demand: Demand, fixings: Fixings, position: Indices
) -> tuple[Demand, Indices, Indices, float]:
    """The demand for the free products.

    Also returns the classes and pairs that remain, and the revenue of the classes that have no
    free product left.
    """
    classes, pairs = len(demand.base_weight), 0
    for p in range(len(demand.product)):
        pairs += fixings[demand.product[p]] == FREE
    start = np.zeros(classes + 1, np.uint32)
    product, kept_pairs = np.empty(pairs, np.uint32), np.empty(pairs, np.uint32)
    preference, gain = np.empty(pairs), np.empty(pairs)
    base_weight, base_gain = np.empty(classes), np.empty(classes)
    kept_classes = np.empty(classes, np.uint32)
    settled_revenue, lost, m, q = 0.0, 0.0, 0, 0
    for i in range(classes):
        attraction, earned = demand.base_weight[i], demand.base_gain[i]
        # Later margins do not know how many products were folded in, so these sums are exact.
        attraction_lost, earned_lost = 0.0, 0.0
        for p in range(demand.start[i], demand.start[i + 1]):
            j = demand.product[p]
            if fixings[j] == FREE:
                product[q], kept_pairs[q] = position[j], p
                preference[q], gain[q] = demand.preference[p], demand.gain[p]
                q += 1
            elif fixings[j] == IN:
                attraction, attraction_lost = add_exactly(
                    attraction, attraction_lost, demand.preference[p]
                )
                earned, earned_lost = add_exactly(earned, earned_lost, demand.gain[p])
        attraction, earned = attraction + attraction_lost, earned + earned_lost
        if q == start[m]:
            settled_revenue, lost = add_exactly(settled_revenue, lost, earned / attraction)
        else:
            base_weight[m], base_gain[m], kept_classes[m] = attraction, earned, i
            m += 1
            start[m] = q
    restricted = Demand(start[: m + 1], product, preference, gain, base_weight[:m], base_gain[:m])
    return restricted, kept_classes[:m], kept_pairs, settled_revenue + lost


@kernel
def restrict_rows(rows: Rows, fixings: Fixings, position: Indices) -> tuple[Rows, Indices]:
    """The rows over the free products, and which they are. Rows that cannot bind are left out."""
    start = np.zeros(len(rows.start), np.uint32)
    product, coefficient = np.empty(len(rows.product), np.uint32), np.empty(len(rows.product))
    limit, kept = np.empty(len(rows.limit)), np.empty(len(rows.limit), np.uint32)
    count = 0
    for r in range(len(rows.limit)):
        room, most, q = rows.limit[r], 0.0, signed(start[count])
        for e in range(rows.start[r], rows.start[r + 1]):
            j = rows.product[e]
            if fixings[j] == FREE:
                product[q], coefficient[q] = position[j], rows.coefficient[e]
                most += max(rows.coefficient[e], 0.0)
                q += 1
            elif fixings[j] == IN:
                room -= rows.coefficient[e]
        if most > room:
            limit[count], kept[count] = room, r
            count += 1
            start[count] = q
    entries = start[count]
    restricted = Rows(start[: count + 1], product[:entries], coefficient[:entries], limit[:count])
    return restricted, kept[:count]


@kernel
def _take(values: Floats, which: Indices) -> Floats:
    taken = np.empty(len(which))
    for k in range(len(which)):
        taken[k] = values[which[k]]
    return taken


@kernel
def restrict_ranges(ranges: Ranges, classes: Indices, pairs: Indices) -> Ranges:
    """The ranges of the classes and pairs that remain."""
    return Ranges(
        _take(ranges.low, classes),
        _take(ranges.high, classes),
        _take(ranges.low_in, pairs),
        _take(ranges.high_in, pairs),
        _take(ranges.low_out, pairs),
        _take(ranges.high_out, pairs),
    )
