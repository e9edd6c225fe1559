"""Rounds of separation: cut off the relaxed point, solve again, and keep the cuts that matter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from bnb.node import tuning
from bnb.node.reason import Reason
from bnb.node.relaxators import CONIC
from bnb.node.relaxators.conic import ConicRelaxation, conic_relaxation_of
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.compiling import clock
from relaxations.pooled_cuts import PooledCut, pooled
from relaxations.separation import (
    GivenRows,
    Separator,
    shown_to_a_separator,
    vector_of,
    without_slices,
)

SEPARATORS = "separators"


@dataclass(frozen=True)
class Separation:
    """Follows a conic relaxation, and leaves the cuts that are tight to the node's children.

    Args:
        separators: each by the name under which the node's record counts its cuts and its time.
        bounding: the step that solves the conic relaxation, which includes the cuts that this
            step has put into `node.hints.cuts`. The children get a copy of those hints.
    """

    separators: Mapping[str, Separator]
    bounding: Step
    name, timer = SEPARATORS, None

    def run(self, node: NodeWork) -> Verdict:
        conic = conic_relaxation_of(node)
        if conic is None or node.context.probing or node.domain.is_closed:
            return Verdict.SKIPPED
        bounds = [node.domain.bound]
        idle_rounds = _idle_rounds(conic, {})
        while _is_worth_a_round(node, bounds, conic.model.revenue_unit):
            if not (new := self._separate(node, conic)):
                break
            _drop_idle_cuts(node, idle_rounds, tuning.MOST_IDLE_ROUNDS)
            node.hint(cuts=(*node.hints.cuts, *new))
            if run_steps(node, [self.bounding]).ends_node:
                break  # a limit was reached or the solvers failed, and the last relaxation stands
            conic = conic_relaxation_of(node) or conic
            bounds.append(node.domain.bound)
            idle_rounds = _idle_rounds(conic, idle_rounds)
        _drop_idle_cuts(node, idle_rounds, most=0)
        node.statistics.note(cuts_kept=len(node.hints.cuts))
        # CLOSED would end the node at once, and skip the heuristics that may improve on its x.
        return Verdict.CHANGED if len(bounds) > 1 else Verdict.UNCHANGED

    def _separate(self, node: NodeWork, conic: ConicRelaxation) -> list[PooledCut]:
        """Return the rows of all separators that cut off the relaxation's point."""
        model, vector = without_slices(conic.model, vector_of(conic.model, conic.relaxed.point))
        first_number = 1 + max((cut.number for cut in node.hints.cuts), default=0)
        found: list[PooledCut] = []
        for name, separator in self.separators.items():
            started = clock()
            given = separator.separate(*shown_to_a_separator(model, vector))
            rows = GivenRows.of(given, model.width, name)
            node.statistics.add(f"separator_{name}_seconds", clock() - started)
            if node.domain.watch:
                node.domain.watch.check_cuts(model, rows, Reason(SEPARATORS, plug_in=name))
            cuts = pooled(model, rows.violated_at(model, vector), first_number + len(found))
            node.statistics.add(f"cuts_by_{name}", len(cuts))
            node.statistics.add("cuts", len(cuts))
            found += cuts
        return found


def _is_worth_a_round(node: NodeWork, bounds: list[float], revenue_unit: float) -> bool:
    """Return whether to go on, after rounds that ended with these `bounds`."""
    domain, context = node.domain, node.context
    limits = tuning.NODE_SEPARATION if context.depth else tuning.ROOT_SEPARATION
    if domain.is_closed or context.should_stop() or node.counts[CONIC] > limits.most_rounds:
        return False
    if len(bounds) <= limits.patience:
        return True
    earlier = bounds[-1 - limits.patience]
    has_cutoff = context.cutoff() > -math.inf
    gap = earlier - domain.cutoff if has_cutoff else tuning.ASSUMED_GAP * revenue_unit
    return earlier - bounds[-1] >= limits.least_gain * gap


def _idle_rounds(conic: ConicRelaxation, before: Mapping[int, int]) -> dict[int, int]:
    """Return for how many rounds in a row each cut of the relaxation has now been slack."""
    model = conic.model
    if model.cuts is None:
        return {}
    is_slack = model.cuts.at(vector_of(model, conic.relaxed.point)) > tuning.TIGHT_CUT
    return {
        number: before.get(number, 0) + 1 if slack else 0
        for number, slack in zip(model.cut_numbers.tolist(), is_slack, strict=True)
    }


def _drop_idle_cuts(node: NodeWork, idle_rounds: Mapping[int, int], most: int) -> None:
    """Drop each cut that has been slack for more rounds than `most`, or was not in the model."""
    kept = (cut for cut in node.hints.cuts if idle_rounds.get(cut.number, math.inf) <= most)
    node.hint(cuts=tuple(kept))
