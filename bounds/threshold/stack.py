"""The storage of the threshold bound. Level 0 is the engine's node; a dive adds further levels."""

from typing import Any, NamedTuple

import numpy as np

from bounds.arrays import Flags, Floats, Indices, Singles
from bounds.by_reference import by_reference
from bounds.dual_simplex import Workspace, workspace
from bounds.phases import COUNTERS
from bounds.threshold import tuning
from bounds.threshold.pairs import Pairs
from bounds.threshold.row_roles import RowRoles

NO_PRODUCT = -1

LEVEL = np.dtype(
    [
        ("revenue", "f8"),  # Σ R_i, rounded up: what the products that are in earn by themselves
        ("paid", "f8"),  # their fixed costs, which `revenue` is net of
        ("magnitude", "f8"),  # the size of that sum's terms
        ("constant", "f8"),  # Σ (R_i + θ_i), for the thresholds at which `gain` was found
        ("value", "f8"),  # the bound of those thresholds
        ("bound", "f8"),  # the least bound so far
        ("free", "i8"),  # how many products are
        ("room", "i8"),  # the most that can still be added
        ("outs", "i8"),  # products branched out since the thresholds were last improved
        ("improved_at", "f8"),  # the work done by then
        ("terms_end", "i8"),  # 0 if its terms have been overwritten
        ("reach", "i8"),  # how far down the sorted free products the last selection looked
        ("weakest", "f8"),  # the least reduced gain that it took, if it used all the room
        ("next_best", "f8"),  # the greatest that it left
        ("forced", "i8"),  # a product that cannot stay out, or NO_PRODUCT
        ("product", "i8"),  # the one that the next level has put in
    ],
    align=True,
)


@by_reference
class Stack(NamedTuple):
    levels: Any  # records of the type LEVEL
    counters: Any  # one record of the type COUNTERS
    # Levels × classes:
    attraction: Floats  # W_i
    earned: Floats  # R_i
    root: Singles  # √θ_i
    drift: Singles  # how the thresholds of the level's last few nodes had to be moved
    # Levels × products:
    free: Indices  # the first `free` of them, the best ones first
    gain: Floats  # H_j, by product
    x: Floats  # the relaxed point, by product
    first_term: np.ndarray  # by product
    terms: Singles  # for each level and free product: √d with the sign of d, u, and d u / (1 + u)
    by_class: Singles  # scratch rows
    by_product: Floats  # scratch rows


@by_reference
class Choice(NamedTuple):
    """The rows' state along the stack, and the last selection of products."""

    room_before: Floats  # per entry of a product that is in
    # Per row:
    room: Floats  # its limit, less the products that are in
    relief: Floats  # what its free negative entries can add to its room
    taken: Floats  # how many products of its group are selected
    last_taken: Floats  # the least reduced gain among those
    multiplier: Floats  # its multiplier in the projection of x
    use: Floats  # by x
    curvature: Floats  # how fast that use falls with the multiplier
    # Per product:
    reduced: Floats  # H_j, less the prices of its rows
    is_taken: Flags
    # The linear program of the priced rows, with the limit on the count last.
    prices: Floats
    old_prices: Floats
    new_prices: Floats
    lp_gain: Floats
    lp_rows: Floats
    lp_room: Floats
    simplex: Workspace


def new_stack(pairs: Pairs) -> Stack:
    """Memory that a search never reaches is never touched, and so costs nothing."""
    m, n = pairs.classes, len(pairs.work)
    depth = min(n + 1, tuning.MOST_LEVELS)
    copies = min(max(tuning.TERM_BYTES // (12 * len(pairs.price) + 1), 2), depth)
    return Stack(
        levels=np.zeros(depth, LEVEL),
        counters=np.zeros(1, COUNTERS),
        attraction=np.empty((depth, m)),
        earned=np.empty((depth, m)),
        root=np.empty((depth, m), np.float32),
        drift=np.empty((depth, m), np.float32),
        free=np.empty((depth, n), np.uint32),
        gain=np.zeros((depth, n)),
        x=np.zeros((depth, n)),
        first_term=np.empty((depth, n), np.int64),
        terms=np.empty(copies * 3 * len(pairs.price), np.float32),
        by_class=np.zeros((8, m), np.float32),
        by_product=np.zeros((2, n)),
    )


def new_choice(roles: RowRoles) -> Choice:
    n, priced = len(roles.group), len(roles.priced_rows) + 1
    room, relief, taken, last_taken, multiplier, use, curvature = np.zeros((7, len(roles.limit)))
    return Choice(
        np.zeros(len(roles.row)),
        *(room, relief, taken, last_taken, multiplier, use, curvature),
        reduced=np.zeros(n),
        is_taken=np.zeros(n, bool),
        prices=np.zeros(priced),
        old_prices=np.zeros(priced),
        new_prices=np.zeros(priced),
        lp_gain=np.zeros(n),
        lp_rows=np.zeros((priced, n)),
        lp_room=np.zeros(priced),
        simplex=workspace(priced, n),
    )
