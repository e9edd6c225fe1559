"""The paper's conditional bounds on w (its Propositions 3 and 4, and the rule of Table 4).

One cardinality limit, disjoint groups and a knapsack are all the same structure: a *family* of
knapsacks that share no product. Filling each greedily solves the family's linear program, and
is exact for cardinality limits.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Demand, Floats, Indices, Ranges, Rows
from bounds.jit import kernel
from bounds.ranges import box_ranges
from bounds.rounding import ROUNDING, margin
from bounds.tuning import MOST_FAMILIES


class Families(NamedTuple):
    """Knapsacks sorted into families. The last knapsack holds the products that have no limit."""

    knapsack: Indices  # families × products
    size: Floats  # families × products
    capacity: Floats  # per knapsack


@kernel
def find_families(rows: Rows, products: int) -> Families:
    """Put each row without negative coefficients into the first family that it does not overlap."""
    unlimited = len(rows.limit)
    knapsack = np.full((MOST_FAMILIES, products), unlimited, np.uint32)
    size = np.zeros((MOST_FAMILIES, products))
    capacity = np.zeros(unlimited + 1)
    count = 0
    for r in range(unlimited):
        members = rows.product[rows.start[r] : rows.start[r + 1]]
        sizes = rows.coefficient[rows.start[r] : rows.start[r + 1]]
        if len(members) == 0 or sizes.min() <= 0 or rows.limit[r] < 0:
            continue
        is_cardinality = sizes.min() == sizes.max()
        for family in range(MOST_FAMILIES):
            overlaps = False
            for j in members:
                overlaps |= knapsack[family, j] != unlimited
            if not overlaps:
                capacity[r] = rows.limit[r]
                if is_cardinality:
                    capacity[r] = np.floor(rows.limit[r] / sizes[0] * (1 + ROUNDING))
                for e in range(len(members)):
                    knapsack[family, members[e]] = r
                    size[family, members[e]] = 1.0 if is_cardinality else sizes[e]
                count = max(count, family + 1)
                break
    return Families(knapsack[:count], size[:count], capacity)


@kernel
def _fill(used: Floats, value: Floats, capacity: float) -> float:
    """The greedy value at `capacity`, from the running sizes and values of the sorted items."""
    whole = np.searchsorted(used, capacity, side="right") - 1
    if whole == len(used) - 1:
        return value[whole]
    share = (capacity - used[whole]) / (used[whole + 1] - used[whole])
    return value[whole] + share * (value[whole + 1] - value[whole])


@kernel
def _fill_without(used: Floats, value: Floats, capacity: float, item: int) -> float:
    """The same with one item left out: if it was reached, it frees its size and takes its value."""
    if capacity < used[item]:
        return _fill(used, value, capacity)
    size, worth = used[item + 1] - used[item], value[item + 1] - value[item]
    return _fill(used, value, capacity + size * (1 + ROUNDING)) - worth


@kernel
def _knapsack_losses(
    preference: Floats, size: Floats, items: np.ndarray, capacity: float, loss: Floats
) -> float:
    """The greedy value of the sorted `items`. Writes what forcing each out and in costs."""
    used, value = np.zeros(len(items) + 1), np.zeros(len(items) + 1)
    for k in range(len(items)):
        used[k + 1] = used[k] + size[items[k]]
        value[k + 1] = value[k] + preference[items[k]]
    capacity += margin(len(items)) * used[-1]
    best = _fill(used, value, capacity)
    for k in range(len(items)):
        p = items[k]
        loss[0, p] = best - _fill_without(used, value, capacity, k)
        loss[1, p] = np.inf
        if size[p] <= capacity:
            loss[1, p] = best - preference[p] - _fill_without(used, value, capacity - size[p], k)
    return best


@kernel
def _family_losses(
    preference: Floats, knapsack: Indices, size: Floats, capacity: Floats, loss: Floats
) -> float:
    """The most preference that one family lets a class gather, summed over its knapsacks."""
    order = np.argsort(size / preference, kind="mergesort")
    order = order[np.argsort(knapsack[order].astype(np.float64), kind="mergesort")]
    total, first = 0.0, 0
    for last in range(1, len(order) + 1):
        if last == len(order) or knapsack[order[last]] != knapsack[order[first]]:
            room = capacity[knapsack[order[first]]]
            total += _knapsack_losses(preference, size, order[first:last], room, loss)
            first = last
    return total


@kernel
def greedy_ranges(demand: Demand, families: Families) -> Ranges:
    """Upper ends of w: the smallest over the families. Lower ends: w0, and w0 + ν_ij if j is in."""
    classes = len(demand.base_weight)
    ranges = box_ranges(demand, np.zeros(classes), np.full(classes, np.inf))
    for i in range(classes):
        first, last = demand.start[i], demand.start[i + 1]
        products, preference = demand.product[first:last], demand.preference[first:last]
        base = demand.base_weight[i] + 2 * margin(len(products)) * ranges.high[i]
        loss = np.empty((2, len(products)))
        for family in range(len(families.size)):
            knapsack, size = families.knapsack[family][products], families.size[family][products]
            most = base + _family_losses(preference, knapsack, size, families.capacity, loss)
            ranges.high[i] = min(ranges.high[i], most)
            for k in range(len(products)):
                ranges.high_out[first + k] = min(ranges.high_out[first + k], most - loss[0, k])
                ranges.high_in[first + k] = min(ranges.high_in[first + k], most - loss[1, k])
    return ranges
