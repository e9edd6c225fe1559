"""What the rows say by themselves: forced products, and which rows are worth dense treatment."""

import numpy as np

from bounds.arrays import FREE, IN, OUT, Fixings, Flags, Floats, Indices, Rows, signed
from bounds.jit import kernel
from bounds.rounding import margin


@kernel
def propagate(rows: Rows, fixings: Fixings) -> int:
    """Fix, in place, each product that has only one value left that its rows allow.

    Returns how many were fixed, or -1 if some row cannot be met.
    """
    fixed, sweep = 0, 0
    while True:
        before = fixed
        for k in range(len(rows.limit)):
            # Alternating directions settle a chain of implications in two sweeps.
            r = k if sweep % 2 == 0 else len(rows.limit) - 1 - k
            room = rows.limit[r]
            for e in range(rows.start[r], rows.start[r + 1]):
                state, a = fixings[rows.product[e]], rows.coefficient[e]
                if state == IN or (state == FREE and a < 0):
                    room -= a
            if room < 0:
                return -1
            for e in range(rows.start[r], rows.start[r + 1]):
                j, a = rows.product[e], rows.coefficient[e]
                if fixings[j] == FREE and abs(a) > room:
                    fixings[j] = OUT if a > 0 else IN
                    fixed += 1
        if fixed == before:
            return fixed
        sweep += 1


@kernel
def widest_rows(rows: Rows, products: int, most: int) -> tuple[Indices, Floats]:
    """The `most` rows with the most entries: their numbers, and their dense coefficients.

    If there are more rows than that, the ones that touch few products are left out as well.
    """
    count = len(rows.limit)
    width = np.empty(count, np.int64)
    for r in range(count):
        width[r] = signed(rows.start[r + 1]) - signed(rows.start[r])
    chosen = np.empty(min(most, count), np.uint32)
    found = 0
    while found < len(chosen):
        r = signed(np.argmax(width))
        if count > most and 2 * most * width[r] < products:
            break
        chosen[found], width[r] = r, -1
        found += 1
    dense = np.zeros((found, products))
    for k in range(found):
        for e in range(rows.start[chosen[k]], rows.start[chosen[k] + 1]):
            dense[k, rows.product[e]] = rows.coefficient[e]
    return chosen[:found], dense


@kernel
def lenient_limits(a: Floats, limit: Floats) -> Floats:
    """The room of each dense row a x ≤ limit when its negative entries are all in, rounded up."""
    lenient, share = limit.copy(), margin(a.shape[1])
    for r in range(len(limit)):
        for j in range(a.shape[1]):
            lenient[r] += share * abs(a[r, j]) - min(a[r, j], 0.0)
    return lenient


@kernel
def add_weighted_rows(rows: Rows, weights: Floats, factor: float, total: Floats) -> None:
    """total += factor · weights·A."""
    for r in range(len(rows.limit)):
        for e in range(rows.start[r], rows.start[r + 1]):
            total[rows.product[e]] += factor * weights[r] * rows.coefficient[e]


@kernel
def transposed(start: Indices, column: Indices, columns: int) -> tuple[Indices, Indices, Indices]:
    """Column starts, and for each entry in column order its row and its old position."""
    column_start = np.zeros(columns + 1, np.uint32)
    for j in column:
        column_start[j + 1] += 1
    for j in range(columns):
        column_start[j + 1] += column_start[j]
    filled = column_start.copy()
    row, source = np.empty(len(column), np.uint32), np.empty(len(column), np.uint32)
    for r in range(len(start) - 1):
        for e in range(start[r], start[r + 1]):
            row[filled[column[e]]], source[filled[column[e]]] = r, e
            filled[column[e]] += 1
    return column_start, row, source


def taken_rows(rows: Rows, which: np.ndarray) -> Rows:
    width = np.diff(rows.start).astype(int)[which]
    start = np.cumsum([0, *width], dtype=np.uint32)
    entries = np.repeat(rows.start[which].astype(int) - start[:-1], width) + np.arange(start[-1])
    return Rows(start, rows.product[entries], rows.coefficient[entries], rows.limit[which])


@kernel
def free_moves(rows: Rows, fixings: Fixings) -> tuple[Flags, Flags]:
    """The products that can be added to, and dropped from, every feasible assortment of a node.

    The limits must not have been eased.
    """
    may_add, may_drop = np.ones(len(fixings), np.bool_), np.ones(len(fixings), np.bool_)
    for r in range(len(rows.limit)):
        entries = range(rows.start[r], rows.start[r + 1])
        room = rows.limit[r]
        for e in entries:
            state, a = fixings[rows.product[e]], rows.coefficient[e]
            room -= a if state == IN or (state == FREE and a > 0) else 0.0
        for e in entries:
            j, a = rows.product[e], rows.coefficient[e]
            is_counted = fixings[j] == FREE or (fixings[j] == IN) == (a > 0)
            if room < (0.0 if is_counted else abs(a)):
                (may_add if a > 0 else may_drop)[j] = False
    return may_add, may_drop


@kernel
def meets(rows: Rows, x: Floats, share: float) -> bool:
    """Whether x misses no limit by more than this share of the size of the row's terms."""
    for r in range(len(rows.limit) - 1, -1, -1):  # the newest is the likeliest to be broken
        use, size = 0.0, 0.0
        for e in range(rows.start[r], rows.start[r + 1]):
            term = rows.coefficient[e] * x[rows.product[e]]
            use, size = use + term, size + abs(term)
        if use - share * size > rows.limit[r]:
            return False
    return True
