"""A simple depth-first branch and bound, whose every deduction is written down as a witness.

The solver's threshold kernels only propose thresholds, prices and a product to branch on. What is
closed or fixed is decided from the witness as it is stored, in the way that the checker decides it.
"""

import math
from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from bnb.certificates.rows import ExactRows
from bnb.certificates.thresholds import ThresholdProposer
from bnb.certificates.witnesses import Market, Node, Witness
from bnb.certificates.writer import TreeWriter
from bnb.model.instance import Instance
from bounds.arrays import FREE, IN, OUT, Fixings, Flags, Floats
from bounds.threshold.warm_start import WarmStart

# The cutoff uses this share of the gap, so that the exact revenue's gap is within it too.
USED_GAP = 0.999
# Where the best revenue is 0, the gap is this share of the largest that a revenue can be.
GAP_AT_ZERO = 1e-12
# An assortment replaces the best one only if it earns this share more, which is beyond rounding.
LEAST_IMPROVEMENT = 1e-12
# Marginal witnesses are dear, and pay only if the rows hardly bind. So they are tried only if at
# most this share of the products would add to the best assortment, were it not for the rows.
MOST_WANTED_SHARE = 0.05
# After a marginal witness has fixed nothing, none is tried for this many levels.
MARGINAL_PAUSE = 6
# A fractional x counts as whole within this, and as breaking a row beyond it.
LP_TOLERANCE = 1e-7


class Waiting(NamedTuple):
    """A node that is still to be searched."""

    fixings: Fixings
    depth: int = 0
    start: WarmStart | None = None
    marginal_depth: float = 0  # the depth from which marginal witnesses are tried


class Outcome(Enum):
    """What a witness did to its node."""

    CLOSED = auto()
    FIXED_IN = auto()  # and perhaps out too
    FIXED_OUT = auto()
    NOTHING = auto()


class CertifyingSearch:
    """Proves that no assortment earns more than `bound`, and keeps the best `assortment`.

    Once `should_stop`, each waiting node is closed by its next witness, however high that is.
    """

    def __init__(self, instance: Instance, gap: float, should_stop: Callable[[], bool]) -> None:
        self._instance, self._gap, self._should_stop = instance, gap, should_stop
        self._market, self._rows = Market(instance), ExactRows(instance)
        self._proposer = ThresholdProposer(instance, should_stop)
        self.assortment: list[int] | None = None
        self.revenue, self.bound, self.nodes = -math.inf, -math.inf, 1
        # Until there is an assortment, only a node that is proved to be empty is closed.
        self.cutoff = -3 * self._market.size - 2 * self._market.underflow

    def offer(self, is_in: Flags) -> None:
        """Keep an assortment if it is the best so far, and meets every row exactly."""
        revenue = self._instance.arrays.revenue_at(is_in.astype(float))
        if self._improves(revenue) and self._rows.are_met_by(is_in):
            self.assortment, self.revenue = np.flatnonzero(is_in).tolist(), revenue
            allowed = USED_GAP * self._gap * abs(revenue) or GAP_AT_ZERO * self._market.size
            self.cutoff = revenue + max(allowed, 2 * self._market.underflow)

    def run(self, tree: TreeWriter, on_node: Callable[[], None]) -> None:
        """Search the whole instance, and write each step to the `tree`."""
        self._tree, everything = tree, np.full(len(self._instance.products), FREE, np.int8)
        with np.errstate(all="ignore"):
            marginal_depth = 0 if self._has_loose_rows() else math.inf
            waiting = [Waiting(everything, marginal_depth=marginal_depth)]
            while waiting:
                on_node()
                if (split := self._bound(waiting.pop())) is None:
                    continue
                node, product = split
                tree.branch(product)
                self.nodes += 2
                for value in (OUT, IN):
                    fixings = node.fixings.copy()
                    fixings[product] = value
                    waiting.append(node._replace(fixings=fixings, depth=node.depth + 1))

    def _bound(self, waiting: Waiting) -> tuple[Waiting, int] | None:
        """Close a node, or return it with its new fixings and the product to branch on."""
        fixings = waiting.fixings
        while self._propagate(fixings):
            node, count = Node(self._market, fixings), self._rows.most_additions(fixings)
            if self._improves(node.revenue):
                self.offer(fixings == IN)
            prices: Floats | None = None
            if count[0] <= 1:
                witness = node.last_product()
                ranking = self._offer_the_best_addition(node, witness, fixings)
            elif self.assortment is None and len(self._rows) and not self._should_stop():
                witness, prices, ranking = self._look_for_any_assortment(node, fixings, count[0])
            elif waiting.depth >= waiting.marginal_depth and not self._should_stop():
                if (outcome := self._use(node.marginal(), node, fixings, count)) is Outcome.CLOSED:
                    return None
                if outcome is Outcome.NOTHING:
                    waiting = waiting._replace(marginal_depth=waiting.depth + MARGINAL_PAUSE)
                continue
            else:
                proposal = self._proposer.propose(
                    fixings, waiting.start, waiting.depth, self.cutoff
                )
                witness, prices = node.threshold(proposal.roots), proposal.prices
                waiting = waiting._replace(start=proposal.start)
                ranking = proposal.ranking or [node.free[np.argmax(witness.gain)]]
            if (outcome := self._use(witness, node, fixings, count, prices)) is Outcome.CLOSED:
                return None
            # A product that goes in changes every gain, so the node is then bounded again.
            choices = (j for j in ranking if fixings[j] == FREE and outcome is not Outcome.FIXED_IN)
            if (product := next(choices, None)) is not None:
                return waiting, int(product)
        return None

    def _propagate(self, fixings: Fixings) -> bool:
        """Fix what single rows force. Return False if a row closes the node."""
        has_changed = True
        while has_changed:
            has_changed = False
            for row, go_out, go_in in self._rows.deductions(fixings):
                self._tree.row(row)
                if go_out is None or go_in is None:
                    self._tree.close_node()
                    return False
                is_free, has_changed = fixings == FREE, True
                self._tree.fix(go_out[is_free], go_in[is_free])
                fixings[go_out], fixings[go_in] = OUT, IN
        return True

    def _use(
        self,
        witness: Witness,
        node: Node,
        fixings: Fixings,
        count: tuple[int, int],
        prices: Floats | None = None,
    ) -> Outcome:
        """Close the node or fix products by a `witness`, and write it down if it was of use.

        `count` is how many products can be added at most, and the row that shows it.
        """
        value, if_in, if_out = self._values(witness, node, fixings, count[0], prices)
        must_close = witness.kind != b"M" and (len(node.free) == 0 or self._should_stop())
        if value <= self.cutoff or must_close:
            self.bound = max(self.bound, value)
            self._tree.witness(witness, count[1], prices)
            self._tree.close_node()
            return Outcome.CLOSED
        go_out, go_in = if_in <= self.cutoff, if_out <= self.cutoff
        go_in &= ~go_out
        self.bound = max(if_in[go_out].max(initial=self.bound), if_out[go_in].max(initial=-np.inf))
        if witness.always_add is not None and witness.never_add is not None:
            is_left = ~(go_out | go_in)
            go_out |= is_left & witness.never_add & self._rows.may_move(fixings, -1)[node.free]
            go_in |= is_left & witness.always_add & self._rows.may_move(fixings, 1)[node.free]
        if not (go_out.any() or go_in.any()):
            return Outcome.NOTHING
        self._tree.witness(witness, count[1], prices)
        self._tree.fix(go_out, go_in)
        fixings[node.free[go_out]], fixings[node.free[go_in]] = OUT, IN
        return Outcome.FIXED_IN if go_in.any() else Outcome.FIXED_OUT

    def _values(
        self, witness: Witness, node: Node, fixings: Fixings, most: int, prices: Floats | None
    ) -> tuple[float, Floats, Floats]:
        """Return the node's bound, and its bound with each free product in, and with each out."""
        constant, gain, size = witness.constant, witness.gain, 0.0
        if prices is not None:
            worth, charges, size = self._rows.priced(prices, fixings)
            constant, gain = constant + worth, gain + charges[node.free]
        ranked = np.concatenate([[np.inf], np.sort(np.maximum(gain, 0.0))[::-1], [0.0]])
        taken, margin = float(ranked[1 : most + 1].sum()), self._market.margin
        value = constant + taken + margin * (abs(constant) + taken + size)
        value = math.inf if math.isnan(value) else value
        if_in, if_out = np.minimum([gain - ranked[most], ranked[most + 1] - gain], 0.0)
        return value, value + (1 - margin) * if_in, value + (1 - margin) * if_out

    def _offer_the_best_addition(self, node: Node, witness: Witness, fixings: Fixings) -> list[int]:
        """Offer the node's products with the one that adds most. Return that one, in a list."""
        if len(node.free) == 0:
            return []
        best = int(np.argmax(witness.gain))
        if self._improves(node.revenue + witness.gain[best]):
            self.offer((fixings == IN) | (np.arange(len(fixings)) == node.free[best]))
        return [node.free[best]]

    def _look_for_any_assortment(
        self, node: Node, fixings: Fixings, most: int
    ) -> tuple[Witness, Floats | None, list[int]]:
        """Solve the rows' linear program. Return a witness, prices, and a product to branch on.

        If the program is infeasible, its prices are made so large that they close the node.
        """
        witness = node.threshold(np.zeros(len(self._instance.classes)))
        if (found := self._rows.nearest_point(fixings, most)) is None:
            return witness, None, [node.free[0]]
        (x, prices), rows_alone = found, witness._replace(constant=0.0, gain=0 * witness.gain)
        self.offer(x > 0.5)
        ranking = [node.free[np.argmax(np.minimum(x, 1 - x)[node.free])]]
        shortfall = -self._values(rows_alone, node, fixings, most, prices)[0]
        if shortfall < LP_TOLERANCE:
            return witness, None, ranking
        excess = self._values(witness, node, fixings, most, None)[0] - self.cutoff
        return witness, np.nan_to_num(prices * (2 * abs(excess) / shortfall)), ranking

    def _has_loose_rows(self) -> bool:
        """Return whether few products are kept out of the best assortment only by the rows."""
        fixings = np.full(len(self._instance.products), FREE, np.int8)
        fixings[self.assortment or []] = IN
        wanted = np.count_nonzero(Node(self._market, fixings).last_product().gain > 0)
        return bool(wanted <= MOST_WANTED_SHARE * len(fixings))

    def _improves(self, revenue: float) -> bool:
        return revenue - LEAST_IMPROVEMENT * abs(revenue) > self.revenue
