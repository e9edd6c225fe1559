"""What is still possible at a node. Nothing leaves it but through `Domain`, with a `Reason`."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bnb.node.debugging import Remainder, Watch
from bnb.node.encoding import joined
from bnb.node.reason import Reason
from bnb.node.root import Root
from bnb.node.state import Cut, Hints, NodeState
from bounds.arrays import FREE, IN, Fixings, Floats, Indices, Ranges, Rows
from bounds.ranges import box_ranges
from bounds.rounding import ROUNDING
from bounds.rows import propagate
from relaxations.subproblem import Subproblem


class Domain:
    """A node's own copy of its state, which steps narrow through the methods of the second half.

    No assortment that is left earns more than `bound`. None that was removed is feasible and
    earns more than `discarded`, unless one as good stays in the tree.
    """

    def __init__(
        self, root: Root, state: NodeState, bound: float, cutoff: Callable[[], float]
    ) -> None:
        self._root, self._cutoff = root, cutoff
        self.fixings, self.low, self.high = state.fixings.copy(), state.low, state.high
        self.cut, self.rows = state.cut, state.rows
        self.bound, self.discarded = bound, -math.inf
        self.fixed_by: Counter[str] = Counter()
        self.lazy_rows: Rows | None = None
        self.lazy_rows_seen = 0  # how many were known when those were picked
        self.added_rows = self.rows  # the cuts and the lazy rows together
        self.watch: Watch | None = None
        self._subproblem: Subproblem | None = None

    @property
    def cutoff(self) -> float:
        return max(self._cutoff(), self._root.floor)

    @property
    def is_closed(self) -> bool:
        return self.bound <= self.cutoff

    @property
    def has_free_products(self) -> bool:
        return bool(self.fixings.min() == FREE)

    @property
    def subproblem(self) -> Subproblem:
        """The free products as of the last `restrict`. Later fixings do not renumber them."""
        return self._subproblem or self.restrict()

    def restrict(self) -> Subproblem:
        """Fold the fixings into a new subproblem, within the class ranges known so far."""
        full = self._root.subproblem
        if self.added_rows is not None:
            rows = joined(full.rows, self.added_rows)
            full = replace(full, rows=rows, row_numbers=np.arange(len(rows.limit), dtype=np.uint32))
        node = full.fixed(self.fixings)
        known = self.low[node.classes], self.high[node.classes]
        is_untouched = node.ranges is full.ranges and np.array_equal(known, node.ranges[:2])
        self._subproblem = node if is_untouched else node.narrowed(box_ranges(node.demand, *known))
        return self._subproblem

    def fold_in_fixings(self) -> None:
        """Like `restrict`, but the conditional ranges are kept."""
        fixings = self.fixings[self.subproblem.products]
        if np.any(fixings != FREE):
            self._subproblem = self.subproblem.fixed(fixings)

    def point(self, free_values: np.ndarray) -> Floats:
        """An x for the whole instance, from one for the subproblem's products."""
        x = (self.fixings == IN).astype(float)
        x[self.subproblem.products] = free_values
        return x

    def state(self, hints: Hints) -> NodeState:
        return NodeState(self.fixings, self.low, self.high, self.cut, self.rows, hints)

    def remainder(self) -> Remainder:
        return Remainder(self.state(Hints()), self.lazy_rows, self._subproblem, self.bound)

    # The ways to remove assortments. Each ends in `_removed`.

    def fix(self, products: np.ndarray, values: Fixings | int, reason: Reason) -> int:
        """Give products their values, where these are not FREE. Returns how many were fixed."""
        before = self.fixings[products]
        after = self.fixings[products] = np.where(before == FREE, values, before)
        count = int(np.count_nonzero(after != before))
        if count:
            self._removed(reason, count)
        return count

    def fix_all(self, values: Fixings, reason: Reason) -> int:
        return self.fix(np.arange(len(values)), values, reason)

    def propagate(self, rows: Rows, reason: Reason) -> int:
        """Fix what single rows force. Returns how many, or closes the node and returns -1."""
        count = propagate(rows, self.fixings)
        if count < 0:
            self.close(reason)
        elif count:
            self._removed(reason, count)
        return count

    def narrow(self, classes: Indices, low: Floats, high: Floats, reason: Reason) -> None:
        """Set these classes' ranges of w, which must lie within their old ones."""
        self.low, self.high = self.low.copy(), self.high.copy()
        self.low[classes], self.high[classes] = low, high
        self._removed(reason)

    def narrow_subproblem(self, ranges: Ranges, reason: Reason) -> None:
        """Intersect the subproblem's ranges, the conditional ones included, with these."""
        self._subproblem = node = self.subproblem.narrowed(ranges)
        self.narrow(node.classes, node.ranges.low, node.ranges.high, reason)

    def add_rows(self, rows: Rows, reason: Reason) -> None:
        self.rows = _both(self.rows, rows)
        self.added_rows = _both(self.rows, self.lazy_rows)
        self._removed(reason)

    def set_lazy_rows(self, rows: Rows, seen: int, reason: Reason) -> None:
        self.lazy_rows, self.lazy_rows_seen = rows if len(rows.limit) else None, seen
        self.added_rows = _both(self.rows, self.lazy_rows)
        self._removed(reason)

    def set_objective_cut(self, cut: Cut, reason: Reason) -> None:
        self.cut = cut
        self._removed(reason)

    def tighten_bound(self, bound: float, reason: Reason) -> None:
        self.bound = min(self.bound, bound)
        self._removed(reason)

    def tighten_subproblem_bound(self, bound: float, reason: Reason) -> None:
        """For a bound on the subproblem's classes alone."""
        settled = self.subproblem.settled_revenue
        self.tighten_bound(bound + settled + ROUNDING * abs(settled), reason)

    def close(self, reason: Reason) -> None:
        self.tighten_bound(-math.inf, reason)

    def _removed(self, reason: Reason, fixed: int = 0) -> None:
        if reason.breaks_ties:
            self._root.check_tie_break(reason.name)
        if fixed:
            self.fixed_by[reason.name] += fixed
        if reason.uses_cutoff:
            self.discarded = max(self.discarded, self._cutoff())
        if self.watch:
            self.watch.check(self.remainder(), reason)


def _both(first: Rows | None, second: Rows | None) -> Rows | None:
    return joined(first, second) if first and second else first or second
