"""Witnesses: the numbers that go into a certificate, and the linear bound that follows from them.

Each bound here is a little above the checker's for the same witness, so that the checker confirms
every deduction. docs/certificates.md has the formulas.
"""

import struct
from typing import NamedTuple

import numpy as np

from bnb.model.instance import Instance
from bounds.arrays import FREE, IN, Fixings, Flags, Floats
from bounds.witness_terms import last_gains, offered_totals, threshold_gains

# The checker's sums err by up to 2⁻⁵¹ for each term, and a bound passes through several sums.
SHARE_PER_TERM = 2.0**-48
# The checker rounds each 0 up to the smallest normal double. This covers any sum of those.
UNDERFLOW = 1e-290
# This covers one such rounding, in a price that a marginal witness multiplies by ν / W.
PRICE_UNDERFLOW = 1e-305
# A marginal witness's cells span about this ratio of W. Finer ones fix more, and cost more.
CELL_RATIO = 1.2
MOST_CELLS = 16
# The checker refuses a marginal witness with more slopes than this.
MOST_SLOPES = 4_000_000
LARGEST_CODE = 2**16 - 1  # of a threshold, which is stored in 16 bits


class Witness(NamedTuple):
    """Says that revenue ≤ constant + gain·x over the free products, before any rows are priced.

    `kind` and `content` are its record. A marginal witness also knows the free products that
    `always_add` to the revenue, and those that `never_add`.
    """

    kind: bytes
    content: bytes
    constant: float
    gain: Floats
    always_add: Flags | None = None
    never_add: Flags | None = None


class Market:
    """An instance's numbers as dense matrices, products × classes, in the checker's units."""

    def __init__(self, instance: Instance) -> None:
        self.preference = np.array(instance.preference.T, order="C")
        price = np.broadcast_to(instance.revenue, instance.preference.shape).T
        self.price = np.ascontiguousarray(price * instance.class_weight)
        self.no_purchase, self.fixed_cost = instance.no_purchase.copy(), instance.arrays.fixed_cost
        # Each sum is raised by this share of its terms, to stay above the checker's rounding.
        self.margin = SHARE_PER_TERM * (sum(self.preference.shape) + len(instance.constraints) + 20)
        # Fixed costs are subtracted from a bound, so their margin goes downwards.
        self.lowered_cost = self.fixed_cost - self.margin * np.abs(self.fixed_cost)
        # No revenue is further from 0 than this.
        self.size = float(np.abs(self.price).max(axis=0).sum() + np.abs(self.fixed_cost).sum())
        # A 0 that the checker has rounded up can be multiplied by a price, or divided by W.
        self.underflow = UNDERFLOW * max(self.size, 1 / float(self.no_purchase.min()), 1.0)


class Node:
    """The products that are in and free at some `fixings`, and the witnesses for that node."""

    def __init__(self, market: Market, fixings: Fixings) -> None:
        self._market, self._margin = market, market.margin
        self.offered, self.free = np.flatnonzero(fixings == IN), np.flatnonzero(fixings == FREE)
        self._attraction, earned, size = offered_totals(
            market.preference, market.price, market.no_purchase, self.offered
        )
        self.revenue = float(earned.sum() - market.fixed_cost[self.offered].sum())
        self._earned_low = earned - self._margin * size
        self._earned_up = float(earned.sum() + self._margin * size.sum())

    def threshold(self, roots: Floats) -> Witness:
        """Return the witness for thresholds near roots², which are rounded to 16 bits first."""
        roots = np.where(np.isfinite(roots), roots, 0.0)
        scale = float(roots.max()) / LARGEST_CODE
        codes = np.rint(roots / (scale or 1.0)).astype("<u2")
        roots, market = scale * codes, self._market
        totals = self._attraction, self._earned_low, self.free
        gain = threshold_gains(market.preference, market.price, *totals, roots, self._margin)
        constant = self._earned_up + float(roots @ roots) * (1 + self._margin)
        return self._net(Witness(b"T", struct.pack("<d", scale) + codes.tobytes(), constant, gain))

    def last_product(self) -> Witness:
        """Return the witness for a node that has room for at most one more product."""
        market, totals = self._market, (self._attraction, self._earned_low, self.free)
        gain = last_gains(market.preference, market.price, *totals, self._margin)
        return self._net(Witness(b"L", b"", self._earned_up, gain))

    def marginal(self) -> Witness:
        """Return the witness that bounds each class's revenue on a grid of its attraction."""
        market, margin = self._market, self._margin
        nu, cost = market.preference[self.free], market.fixed_cost[self.free]
        low, high = self._attraction, self._attraction + nu.sum(axis=0)
        wanted = np.log(high / low).max() / np.log(CELL_RATIO)
        cells = int(max(min(MOST_CELLS, MOST_SLOPES / (2 * len(low)), 4 + wanted), 1))
        edges = low * (high / low) ** np.linspace(0, 1, cells + 1)[:, np.newaxis]
        rise = margin * np.abs(market.price) + PRICE_UNDERFLOW
        raised = {sign: sign * market.price + rise for sign in (1, -1)}
        slopes = {sign: self._best_slopes(price, edges) for sign, price in raised.items()}
        tops = {sign: self._tops(raised[sign], slopes[sign], edges) for sign in raised}

        # A product changes R by (price − R) · ν / (W + ν), which is extreme at an edge of a cell.
        is_negative = {}
        for sign, price in raised.items():
            most, own = np.full(nu.shape, -np.inf), price[self.free]
            for start, end, top in zip(edges, edges[1:], tops[-sign], strict=False):
                lead = own + top
                most = np.maximum(most, lead * (nu / (np.where(lead > 0, start, end) + nu)))
            most = (most + margin * np.abs(most)).sum(axis=1) - sign * cost + margin * np.abs(cost)
            is_negative[sign] = most + market.underflow < 0

        top = tops[1].max(axis=0)
        excess, coefficients = self._excess(raised[1], top)
        constant = float((top + margin * np.abs(top) + excess / high).sum())
        content = struct.pack("<I", cells - 1) + np.array([*slopes.values()], "<f8").tobytes()
        gain = (coefficients / high).sum(axis=1)
        return self._net(Witness(b"M", content, constant, gain, is_negative[-1], is_negative[1]))

    def _best_slopes(self, price: Floats, edges: Floats) -> Floats:
        """Return for each cell and class the slope that gives the exact highest R in the cell.

        R is highest if products are added in order of falling price. Where R still rises in a cell,
        the best slope is the price at the cell's upper edge. Where R falls, it is that at the lower
        edge, and in the cell of R's peak it is that peak.
        """
        nu, order = self._market.preference, np.argsort(-price[self.free], axis=0)
        own_price, own_nu = (np.take_along_axis(e[self.free], order, 0) for e in (price, nu))
        earned = (price[self.offered] * nu[self.offered]).sum(axis=0)
        attraction = edges[0] + np.cumsum(own_nu, axis=0)
        revenues = (earned + np.cumsum(own_price * own_nu, axis=0)) / attraction
        peak = np.maximum(revenues.max(axis=0), earned / edges[0])
        added = np.minimum((attraction < edges[:, np.newaxis]).sum(axis=1), len(self.free) - 1)
        at_edge = np.take_along_axis(own_price, added, 0)
        return np.nan_to_num(np.clip(peak, at_edge[1:], at_edge[:-1]))

    def _tops(self, price: Floats, slopes: Floats, edges: Floats) -> Floats:
        """Return the upper limit on R that the `slopes` give, for each cell and class."""
        excesses = (self._excess(price, slope) for slope in slopes)
        excess = np.array([fixed + np.maximum(free, 0).sum(axis=0) for fixed, free in excesses])
        most = np.maximum(excess / edges[:-1], excess / edges[1:])
        return slopes + most + self._margin * (np.abs(slopes) + np.abs(most))

    def _excess(self, price: Floats, slope: Floats) -> tuple[Floats, Floats]:
        """Return the constant and the coefficients of (R − slope) · W, a linear function of x."""
        market = self._market
        fixed, free = (market.preference[e] * (price[e] - slope) for e in (self.offered, self.free))
        nothing = -slope * market.no_purchase
        fixed, free, nothing = (e + self._margin * np.abs(e) for e in (fixed, free, nothing))
        return fixed.sum(axis=0) + nothing, free

    def _net(self, witness: Witness) -> Witness:
        """Return the `witness` less the fixed costs."""
        lowered = self._market.lowered_cost
        constant = witness.constant - lowered[self.offered].sum() + self._market.underflow
        return witness._replace(constant=constant, gain=witness.gain - lowered[self.free])
