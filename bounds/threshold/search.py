"""The kernels' arrays for one instance, and the calls that a node makes on them."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Demand, Fixings, Flags, Floats, Indices, Rows, Singles
from bounds.threshold import levels as dive
from bounds.threshold.branching import list_candidates
from bounds.threshold.convergence import converge
from bounds.threshold.pairs import pairs_by_product
from bounds.threshold.row_roles import NO_ROW, row_roles
from bounds.threshold.stack import BRANCHING, new_choice, new_stack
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


class ThresholdSearch:
    """One node at a time: `load` it, and `advance` until that has bounded or searched it."""

    def __init__(self, demand: Demand, fixed_cost: Floats, fixing: bool) -> None:
        self.pairs = pairs_by_product(demand, fixed_cost)
        self._classes = len(demand.base_weight)
        self.stack = new_stack(self.pairs)
        self.counters, self.levels = self.stack.counters[0], self.stack.levels
        self.counters["is_fixing"] = fixing

    def set_rows(self, rows: Rows, only_propagated: int) -> None:
        self.roles = row_roles(rows, len(self.pairs.work), only_propagated)
        self.choice = new_choice(self.roles)

    def load(self, fixings: Fixings, start: WarmStart | None) -> None:
        arrays = self.pairs, self.roles, self.stack, self.choice
        dive.load(*arrays, fixings, *(start or _COLD))

    def advance(self, cutoff: float, work: float, levels: int) -> int:
        """For about this much more work, on so many levels. Returns why it stopped: see `dive`."""
        arrays, until = (self.pairs, self.roles, self.stack, self.choice), self.work + work
        return dive.dive(*arrays, cutoff / self.pairs.unit, until, levels)

    def converge(self, cutoff: float, steps: range, share: float, tolerance: float) -> int:
        """Of level 0, once it is BOUNDED. See `convergence.converge`."""
        arrays, unit = (self.pairs, self.roles, self.stack, self.choice), self.pairs.unit
        return converge(*arrays, 0, cutoff / unit, steps.start, steps.stop, share, tolerance / unit)

    def shorten_steps(self, stride: float) -> None:
        self.counters["stride"] = stride

    @property
    def work(self) -> float:
        """Since the node was loaded."""
        return float(self.counters["work"])

    @property
    def nodes(self) -> int:
        """Since the node was loaded."""
        return int(self.counters["nodes"])

    @property
    def room(self) -> int:
        """How many more products level 0 can take."""
        return int(self.levels[0]["room"])

    @property
    def pass_work(self) -> float:
        """Of a pass over the pairs that are free at level 0."""
        return float(self.pairs.work[self.stack.free[0, : self.levels[0]["free"]]].sum()) + 1

    @property
    def depth(self) -> int:
        """How many products the dive has put in."""
        return int(self.counters["level"])

    @property
    def bound(self) -> float:
        """On the products that level 0 has not dropped."""
        return float(self.levels[0]["bound"]) * self.pairs.unit

    @property
    def revenue(self) -> float:
        """Of the products that are in at the top level, rounded up."""
        return float(self.levels[self.depth]["revenue"]) * self.pairs.unit

    @property
    def is_waiting_to_branch(self) -> bool:
        return bool(self.counters["phase"] == BRANCHING and self.levels[self.depth]["free"])

    def path(self) -> np.ndarray:
        """The products that the dive has put in."""
        return self.levels["product"][: self.depth]

    def kept(self, level: int) -> Flags:
        """The products that a level has neither dropped nor branched out."""
        kept = np.zeros(len(self.pairs.work), bool)
        kept[self.stack.free[level, : self.levels[level]["free"]]] = True
        kept[self.path()[level : level + 1]] = True
        return kept

    def warm_start(self, level: int, kept: Flags) -> WarmStart:
        stack = self.stack
        target: Singles = (stack.earned[level] + stack.root[level] ** 2).astype(np.float32)
        x = np.where(kept, stack.x[level], 0.0).astype(np.float32)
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
        return self.pairs.unit * reduced, self.pairs.unit * rows[:-1]

    def scores(self) -> Scores:
        """Of level 0, once it has been bounded and while no dive is under way."""
        stack, unit = self.stack, self.pairs.unit
        products = stack.free[0, : list_candidates(self.pairs, stack, 0)]
        reduced = self.choice.reduced[products] - self.levels[0]["weakest"]
        money = stack.gain[0, products], stack.by_product[0, products], reduced
        return Scores(products, stack.x[0, products], *(unit * each for each in money))
