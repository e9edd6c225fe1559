"""Asking the solver's threshold kernels for good thresholds. Nothing that they say is trusted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from bnb.model.instance import Instance
from bnb.node import tuning
from bnb.node.encoding import full_problem
from bounds import phases
from bounds.arrays import Fixings, Floats
from bounds.threshold.pairs import pairs_by_product
from bounds.threshold.score import branching_score
from bounds.threshold.search import ThresholdSearch
from bounds.threshold.warm_start import WarmStart

# Frank–Wolfe steps are taken so many at a time, so that a limit is seen.
STEPS_AT_A_TIME = 20


class Proposal(NamedTuple):
    """What the kernels suggest for a node."""

    roots: Floats  # √θ for each class
    prices: Floats | None  # for each row, or None if the count is the only limit
    ranking: list[int]  # the products that are worth branching on, the best one first
    start: WarmStart  # for the node's children


class ThresholdProposer:
    """Runs the threshold bound on one node at a time, with its own fixing switched off.

    With fixing, the last thresholds would suit only the products that the kernels had kept.
    """

    def __init__(self, instance: Instance, should_stop: Callable[[], bool]) -> None:
        whole, self._should_stop = full_problem(instance, round_limits=False), should_stop
        pairs, self._classes = pairs_by_product(whole.demand, whole.fixed_cost), len(whole.classes)
        self._search = ThresholdSearch(pairs, self._classes, fixing=False)
        self._search.set_rows(whole.rows, 0)
        # The kernels' rows are in the certificate's order, each divided by its largest entry.
        _, sizes, lower, upper = instance.arrays.rows
        constraint = np.nonzero(np.isfinite(np.column_stack([upper, lower])))[0]
        largest = sizes.max(axis=1).toarray().ravel()[constraint] if len(lower) else np.zeros(0)
        # A row that only limits the count needs no price, since a witness names that row itself.
        is_priced = self._search.roles.is_steering & (largest > 0)
        self._price_unit = np.divide(1.0, largest, out=np.zeros(len(largest)), where=is_priced)

    def propose(
        self, fixings: Fixings, start: WarmStart | None, depth: int, cutoff: float
    ) -> Proposal:
        """Return thresholds, prices and branching products for the node with these `fixings`."""
        search, status = self._search, phases.PAUSED
        search.load(fixings, start)
        while status == phases.PAUSED:
            status = search.advance(cutoff, tuning.SLICE_WORK, levels=1)
            if self._should_stop():
                break
        if status == phases.BOUNDED and depth <= tuning.CONVERGED_DEPTH:
            status = self._converge(depth, cutoff)
        roots = search.stack.root[0, : self._classes].astype(float) * np.sqrt(search.unit)
        prices, ranking = None, []
        if self._price_unit.any():
            prices = np.nan_to_num(search.duals(search.prices())[1] * self._price_unit).clip(0)
        if status == phases.BOUNDED:
            listed = search.scores()
            figures: Any = listed.cannibalisation, listed.gain, listed.x
            ranking = listed.products[np.argsort(-branching_score(*figures))].tolist()
        return Proposal(roots, prices, ranking, search.warm_start(0))

    def _converge(self, depth: int, cutoff: float) -> int:
        """Take Frank–Wolfe steps as the solver does near its root. Return the kernels' status."""
        search, before, step = self._search, self._search.bound, tuning.FIRST_STEP
        for_root = min(tuning.ROOT_STEPS, tuning.STEPS_BY_ROOM * search.room**2)
        most, tolerance = (
            tuning.NODE_STEPS if depth else int(for_root),
            tuning.CONVERGED * abs(before),
        )
        while 0 < step < most and not self._should_stop():
            steps = range(step, min(step + STEPS_AT_A_TIME, most))
            step = search.converge(cutoff, steps, tuning.CONVERGED_SHARE, tolerance)
        if step < 0 or not search.is_waiting_to_branch:
            return phases.CLOSED
        if depth == 0 and cutoff < search.bound < before:
            # Primal-dual steps that missed the root's best bound are too long for this model.
            # They are shortened as in the solver, by the rule at `tuning.SHORTENING`.
            missed = (before - search.bound) / (search.bound - cutoff)
            stride = (1 + tuning.SHORTENING * missed) ** -0.5
            search.shorten_steps(max(stride, tuning.SHORTEST_STRIDE))
        return phases.BOUNDED
