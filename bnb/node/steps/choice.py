"""How the native solver chooses among its bounds: at the root, for the whole tree.

    a small, full shelf                      the threshold bound, with dives
    room to spare, and wide ranges of w      the marginal bound
    anything else                            the conic bounds

A conic node costs a hundred to a thousand of the others. Where the case is not clear, both bounds
are tried and their gaps decide. All effort is counted work and never time, so that a run repeats.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bnb.node import tuning
from bnb.node.relaxators import CONIC, MARGINAL, THRESHOLD
from bnb.node.relaxators.conic import conic_relaxation_of
from bnb.node.steps.dive import Dive
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.arrays import FREE, IN
from bounds.rows import free_moves, propagate


@dataclass(frozen=True, kw_only=True)
class BoundChoice:
    """It tries a bound by its rounds alone. Below the root, a node has all of its bound's steps."""

    first: Sequence[Step]  # at the root, before the choice
    threshold: Step
    marginal: Step
    conic: Step
    dive: Dive | None
    cheap_nodes: Mapping[str, Sequence[Step]]
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        if steps := self.cheap_nodes.get(node.hints.bound or ""):
            return run_steps(node, steps)
        if node.hints.bound is None:
            if (verdict := run_steps(node, self.first)).ends_node:
                return verdict
            room, is_full = _shelf(node)
            if not is_full:
                return self._marginal_first(node)
            if room <= tuning.MOST_ROOM:
                return self._threshold_first(node, room)
        return self._conic_first(node)

    def _marginal_first(self, node: NodeWork) -> Verdict:
        if (verdict := self.marginal.run(node)).ends_node:
            return verdict
        node.hint(bound=MARGINAL)
        marginal, free = node.domain.bound, node.domain.restrict()
        spread = np.log(free.ranges.high / free.ranges.low).sum() / max(len(free.classes), 1)
        if spread >= np.log(tuning.WIDE_RANGE) and len(free.demand.product) > tuning.FEW_PAIRS:
            return verdict
        node.hint(bound=CONIC)
        verdict, has_few = self.conic.run(node), len(free.classes) <= tuning.FEW_CLASSES
        tolerated = tuning.TOLERATED_IF_LOOSE if has_few else tuning.TOLERATED_IF_TIGHT
        if verdict.ends_node or _gap_ratio(node, marginal) > tolerated:
            return verdict
        node.hint(bound=MARGINAL)
        return self.marginal.run(node)

    def _threshold_first(self, node: NodeWork, room: int) -> Verdict:
        full, domain = node.root.subproblem, node.domain
        node.hint(bound=THRESHOLD)
        if (verdict := self.threshold.run(node)).ends_node:
            return verdict
        pairs, asks_for_products = len(full.demand.product), np.any(full.rows.limit < 0)
        # With one from each group and no other limit, the group rows tend to close the root.
        is_pricing = full.needs_group_rows and len(full.groups.limit) == len(full.rows.limit)
        if pairs > tuning.MOST_PAIRS_ON_TRIAL or (
            room < tuning.ROOM_FOR_A_TRIAL and not asks_for_products and not is_pricing
        ):
            return self._dive(node)
        is_small = is_pricing or domain.bound - domain.cutoff < tuning.SMALL_GAP * abs(domain.bound)
        solve = tuning.SOLVE_WORK + tuning.USUAL_ITERATIONS * tuning.COPY_WORK * pairs
        start = tuning.SHORT_START if is_small else tuning.LONG_START
        if (verdict := self._dive(node, solve * start)).ends_node:
            return verdict
        threshold = domain.bound
        if (verdict := self.conic.run(node)).ends_node:
            return verdict
        if _gap_ratio(node, threshold) > tuning.TOLERATED_IF_TIGHT:
            node.hint(bound=CONIC, dive=())
            return verdict
        verdict = self.threshold.run(node)
        return verdict if verdict.ends_node else self._dive(node)

    def _conic_first(self, node: NodeWork) -> Verdict:
        node.hint(bound=CONIC)
        if (verdict := self.conic.run(node)).ends_node or not node.is_relaxed:
            return verdict
        if node.x[node.domain.fixings == FREE].sum() > tuning.MOST_ROOM:
            return verdict
        conic_work = node.effort.total
        if (verdict := self.threshold.run(node)).ends_node:
            return verdict
        ratio = _gap_ratio(node, node.relaxations[THRESHOLD].value)
        if ratio <= tuning.TOLERATED_IF_LOOSE:
            node.hint(bound=THRESHOLD)
            return self._dive(node)
        if ratio <= tuning.WORTH_A_DIVE:
            verdict = self._dive(node, tuning.DIVE_SHARE * conic_work)
            node.hint(dive=())
        node.keep(CONIC, node.relaxations[CONIC])
        return verdict

    def _dive(self, node: NodeWork, budget: float | None = None) -> Verdict:
        return replace(self.dive, budget=budget).run(node) if self.dive else Verdict.UNCHANGED


def _shelf(node: NodeWork) -> tuple[int, bool]:
    """The size of the best assortment so far, and whether rows or fixed costs bar most others."""
    rows, best = node.root.subproblem.rows, node.pool.best
    if best is None:
        return 0, not free_moves(node.root.exact_rows, node.domain.fixings)[0].all()
    if 2 * np.count_nonzero(node.root.subproblem.fixed_cost > 0) > len(best) > 4 * best.sum():
        return int(best.sum()), True
    fixings = np.where(best > 0, IN, FREE).astype(np.int8)
    return int(best.sum()), 2 * propagate(rows, fixings) > len(best) - best.sum()


def _gap_ratio(node: NodeWork, bound: float) -> float:
    """Another bound's gap, as a multiple of the last conic one's."""
    if (conic := conic_relaxation_of(node)) is None:
        return 0.0
    cutoff = node.domain.cutoff
    return (bound - cutoff) / (conic.relaxed.safe.bound - cutoff)
