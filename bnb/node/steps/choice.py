"""How the native solver chooses between the threshold bound and the conic ones.

A threshold node costs about a thousandth of a conic one, but its bound weakens as the room grows.
So a small, full shelf takes it. Otherwise both are tried at the root, and their gaps decide.
All effort is counted work and never time, so that a run repeats.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnb.node.state import CONIC, THRESHOLD
from bnb.node.steps.conic_relaxation import COPY_WORK, SOLVE_WORK
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.arrays import FREE, IN
from bounds.rows import propagate

# On a tight shelf the conic bounds get a trial from this many products on, or where rows ask for
# products. From the second number on, they go first.
ROOM_FOR_A_TRIAL, MOST_ROOM = 40, 60
# Beyond this many pairs there is no trial, which takes about 600 bytes a pair.
MOST_PAIRS_ON_TRIAL = 1_000_000
# Before it, a dive may cost this many `compact` relaxations. Where the threshold gap is small,
# `compact` usually closes it. Elsewhere it takes slices, which cost far more.
SMALL_GAP, SHORT_START, LONG_START = 0.01, 0.5, 40.0
USUAL_ITERATIONS = 20
# The threshold bound is chosen while its gap is at most this multiple of the conic one.
TOLERATED_IF_TIGHT, TOLERATED_IF_LOOSE = 4.0, 1.25
# In a conic tree, a node whose threshold gap is within the first multiple gets a short dive.
WORTH_A_DIVE, DIVE_SHARE = 4.0, 0.5


@dataclass(frozen=True)
class BoundChoice:
    propagation: Step
    first_heuristics: Step
    threshold_bound: Step
    dive: Step  # it spends the node's `dive_budget`, if that is set
    threshold_node: Sequence[Step]
    conic: Step
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        if node.hints.bound == THRESHOLD:
            return run_steps(node, self.threshold_node)
        if node.hints.bound is None:
            if (verdict := run_steps(node, [self.propagation, self.first_heuristics])).ends_node:
                return verdict
            if (room := _room_if_tight(node)) is not None:
                return self._threshold_first(node, room)
        return self._conic_first(node)

    def _threshold_first(self, node: NodeWork, room: int) -> Verdict:
        full, domain = node.root.subproblem, node.domain
        node.hint(bound=THRESHOLD)
        if (verdict := run_steps(node, [self.threshold_bound])).ends_node:
            return verdict
        pairs, asks_for_products = len(full.demand.product), np.any(full.rows.limit < 0)
        if pairs > MOST_PAIRS_ON_TRIAL or (room < ROOM_FOR_A_TRIAL and not asks_for_products):
            return run_steps(node, [self.dive])
        is_small = domain.bound - domain.cutoff < SMALL_GAP * abs(domain.bound)
        node.dive_budget = SOLVE_WORK + USUAL_ITERATIONS * COPY_WORK * pairs
        node.dive_budget *= SHORT_START if is_small else LONG_START
        if (verdict := run_steps(node, [self.dive])).ends_node:
            return verdict
        threshold = domain.bound
        if (verdict := run_steps(node, [self.conic])).ends_node:
            return verdict
        if _gap_ratio(node, threshold) > TOLERATED_IF_TIGHT:
            node.hint(bound=CONIC, dive=())
            return verdict
        node.dive_budget = None
        return run_steps(node, [self.propagation, self.threshold_bound, self.dive])

    def _conic_first(self, node: NodeWork) -> Verdict:
        node.hint(bound=CONIC)
        if (verdict := run_steps(node, [self.conic])).ends_node:
            return verdict
        conic_work, conic = node.statistics.figures["work"], (node.x, node.list_candidates)
        if (verdict := run_steps(node, [self.propagation, self.threshold_bound])).ends_node:
            return verdict
        ratio = _gap_ratio(node, node.statistics.figures["threshold_bound"])
        if ratio <= TOLERATED_IF_LOOSE:
            node.hint(bound=THRESHOLD)
            return run_steps(node, [self.dive])
        if ratio <= WORTH_A_DIVE:
            node.dive_budget = DIVE_SHARE * conic_work
            verdict = run_steps(node, [self.dive])
            node.hint(dive=())
        node.x, node.list_candidates = conic
        return verdict


def _room_if_tight(node: NodeWork) -> int | None:
    """The size of the best assortment so far, if it is small and the rows bar most others."""
    if (best := node.offers.best) is None:
        return 0
    fixings = np.where(best > 0, IN, FREE).astype(np.int8)
    room, barred = int(best.sum()), propagate(node.root.subproblem.rows, fixings)
    return room if room <= MOST_ROOM and 2 * barred > len(best) - room else None


def _gap_ratio(node: NodeWork, threshold_bound: float) -> float:
    """The threshold bound's gap, as a multiple of the last conic one's."""
    if node.conic is None:
        return 0.0
    cutoff = node.domain.cutoff
    return (threshold_bound - cutoff) / (node.conic.relaxed.safe.bound - cutoff)
