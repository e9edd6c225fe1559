"""The kernels' arrays for one instance, and the calls that a node makes on them."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import FREE, OUT, Fixings, Floats, Indices, Rows, Singles
from bounds.dive import DiveSearch
from bounds.phases import BRANCHING
from bounds.threshold.branching import list_candidates
from bounds.threshold.convergence import converge
from bounds.threshold.levels import Arrays, load
from bounds.threshold.pairs import Pairs
from bounds.threshold.row_roles import NO_ROW, row_roles
from bounds.threshold.stack import new_choice, new_stack
from bounds.threshold.warm_start import WarmStart

_COLD = WarmStart(np.zeros(0, np.float32), np.zeros(0, np.float32))


class Scores(NamedTuple):
    """The products worth branching on. Money is in the instance's units."""

    products: Indices
    x: Floats
    gain: Floats
    cannibalisation: Floats
    reduced_gain: Floats


class Prices(NamedTuple):
    """The last selection of level 0, in the kernels' units. `ThresholdSearch.duals` reads it."""

    reduced: Floats  # per product
    priced: Floats  # per priced row
    last_taken: Floats  # per row, if it is a full group
    weakest: float


class ThresholdSearch(DiveSearch):
    def __init__(self, pairs: Pairs, classes: int, fixing: bool) -> None:
        self.pairs, self._classes, self.unit = pairs, classes, pairs.unit
        self.stack = new_stack(self.pairs)
        super().__init__(self.stack.counters, self.stack.levels, fixing)

    @property
    def arrays(self) -> Arrays:
        return Arrays(self.pairs, self.roles, self.stack, self.choice)

    def set_rows(self, rows: Rows, only_propagated: int) -> None:
        self.roles = row_roles(rows, len(self.pairs.work), only_propagated)
        self.choice = new_choice(self.roles)

    def load(self, fixings: Fixings, start: WarmStart | None) -> None:
        load(*self.arrays, fixings, *(start or _COLD))

    def converge(self, cutoff: float, steps: range, share: float, tolerance: float) -> int:
        """Of level 0, once it is BOUNDED. See `convergence.converge`."""
        limits = steps.start, steps.stop, share, tolerance / self.unit
        return converge(*self.arrays, 0, cutoff / self.unit, *limits)

    def shorten_steps(self, stride: float) -> None:
        self.counters["stride"] = stride

    @property
    def room(self) -> int:
        """How many more products level 0 can take."""
        return int(self.levels[0]["room"])

    @property
    def pass_work(self) -> float:
        """Of a pass over the pairs that are free at level 0."""
        return float(self.pairs.work[self.stack.free[0, : self.levels[0]["free"]]].sum()) + 1

    @property
    def revenue(self) -> float:
        """Of the products that are in at the top level, rounded up."""
        return float(self.levels[self.depth]["revenue"]) * self.unit

    @property
    def is_waiting_to_branch(self) -> bool:
        return bool(self.counters["phase"] == BRANCHING and self.levels[self.depth]["free"])

    def fixings(self, level: int) -> Fixings:
        """It only drops products. Those that are in are OUT here too: they are no longer free."""
        fixings = np.full(len(self.pairs.work), OUT, np.int8)
        fixings[self.stack.free[level, : self.levels[level]["free"]]] = FREE
        fixings[self.path()[level : level + 1]] = FREE
        return fixings

    def found(self) -> np.ndarray:
        return self.path()

    def warm_start(self, level: int) -> WarmStart:
        stack = self.stack
        target: Singles = (stack.earned[level] + stack.root[level] ** 2).astype(np.float32)
        x = np.where(self.fixings(level) == FREE, stack.x[level], 0.0).astype(np.float32)
        return WarmStart(target[: self._classes], x, float(self.counters["stride"]))

    def prices(self) -> Prices:
        choice, weakest = self.choice, float(self.levels[0]["weakest"])
        last_taken = np.where(choice.taken + 1 > choice.room, choice.last_taken, weakest)
        return Prices(choice.reduced.copy(), choice.prices[:-1].copy(), last_taken, weakest)

    def duals(self, prices: Prices) -> tuple[Floats, Floats]:
        """The reduced gain of each product, and the price of each row."""
        roles, rows = self.roles, np.zeros(len(self.roles.limit) + 1)
        groups = roles.group[roles.group != NO_ROW]
        rows[groups] = np.maximum(prices.last_taken[groups] - prices.weakest, 0.0)
        reduced = prices.reduced - prices.weakest - rows[roles.group]
        rows[roles.priced_rows] = prices.priced
        counts = np.setdiff1d(roles.covering_rows, roles.priced_rows)
        rows[counts[np.argsort(roles.limit[counts])[:1]]] = prices.weakest
        return self.unit * reduced, self.unit * rows[:-1]

    def scores(self) -> Scores:
        """Of level 0, once it has been bounded and while no dive is under way."""
        stack, unit = self.stack, self.unit
        products = stack.free[0, : list_candidates(self.pairs, stack, 0)]
        reduced = self.choice.reduced[products] - self.levels[0]["weakest"]
        money = stack.gain[0, products], stack.by_product[0, products], reduced
        return Scores(products, stack.x[0, products], *(unit * each for each in money))
