"""What is still possible at a node, and how rows and ranges narrow it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bnb.node.encoding import joined
from bnb.node.state import NodeState
from bounds.arrays import FREE, IN, OUT, Fixings, Floats
from bounds.ranges import box_ranges
from bounds.rows import propagate
from bounds.safe_bound import SafeBound
from relaxations.model import Model
from relaxations.subproblem import Subproblem

if TYPE_CHECKING:
    from bnb.node.problem import AssortmentProblem

MECHANISMS = ("rows", "ranges", "reduced_cost", "dominance", "cuts")


class Domain:
    """A node's own copy of its state, which it narrows in place."""

    subproblem: Subproblem  # set by `restrict`

    def __init__(self, problem: "AssortmentProblem", state: NodeState) -> None:
        self.problem = problem
        self.fixings, self.low, self.high = (
            state.fixings.copy(),
            state.low.copy(),
            state.high.copy(),
        )
        self.cut, self.rows, self.rung = state.cut, state.rows, state.rung
        self.fixed_by = dict.fromkeys(MECHANISMS, 0)

    def state(self) -> NodeState:
        return NodeState(self.fixings, self.low, self.high, self.cut, self.rows, self.rung)

    def point(self, free_values: np.ndarray) -> Floats:
        """An x for the whole instance, from one for the subproblem's products."""
        x = (self.fixings == IN).astype(float)
        x[self.subproblem.products] = free_values
        return x

    def propagate(self) -> bool:
        """Fix the products that single rows and dominance force. False if a row cannot be met."""
        problem = self.problem
        rules = {"rows": problem.whole.rows, "cuts": self.rows, "dominance": problem.dominance}
        active = {name: rows for name, rows in rules.items() if rows is not None}
        while True:
            changed = 0
            for mechanism, rows in active.items():
                count = propagate(rows, self.fixings)
                if count < 0:
                    return False
                self.fixed_by[mechanism] += count
                changed += count
            if not changed or len(active) == 1:
                return True

    def restrict(self) -> None:
        """Fold the fixings into a new subproblem, within the class ranges known so far."""
        whole = self.problem.whole
        if self.rows is not None:
            whole = replace(whole, rows=joined(whole.rows, self.rows))
        node = whole.fixed(self.fixings)
        known = self.low[node.classes], self.high[node.classes]
        is_untouched = node.ranges is whole.ranges and np.array_equal(known, node.ranges[:2])
        self.subproblem = node if is_untouched else node.narrowed(box_ranges(node.demand, *known))

    def keep_ranges(self) -> None:
        node = self.subproblem
        self.low[node.classes], self.high[node.classes] = node.ranges.low, node.ranges.high

    def fix(self, forced: Fixings, mechanism: str) -> int:
        """Apply fixings that go by the subproblem's products, and count them."""
        self.fixings[self.subproblem.products] = forced
        count = int(np.count_nonzero(forced != FREE))
        self.fixed_by[mechanism] += count
        return count

    def fix_by_cost(self, model: Model, safe: SafeBound, gap: float) -> bool:
        """Rule out each value of a product, and each slice, that costs more than the gap."""
        forced = np.full(len(safe.slope), FREE, np.int8)
        forced[safe.cost_in > gap], forced[safe.cost_out > gap] = OUT, IN
        fixed, dead = self.fix(forced, "reduced_cost"), safe.cost_block > gap
        if dead.any():
            classes, first = model.subproblem.classes, model.blocks.first_block[:-1]
            self.low[classes] = np.minimum.reduceat(np.where(dead, np.inf, model.slice_low), first)
            self.high[classes] = np.maximum.reduceat(np.where(dead, 0.0, model.slice_high), first)
        return bool(fixed or dead.any())
