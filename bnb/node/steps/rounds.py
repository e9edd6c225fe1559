"""Rounds of relaxing and drawing conclusions, for as long as each closes enough of the gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from bnb.node import tuning
from bnb.node.candidates import is_fractional
from bnb.node.slicing import SlicingLevel
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.arrays import FREE


@dataclass(frozen=True)
class Rounds:
    relaxing: Sequence[Step]  # these end with a relaxation
    concluding: Sequence[Step]  # if one of these changes the domain, another round may do better
    slicing_levels: Sequence[SlicingLevel] = ()
    timer = None

    def run(self, node: NodeWork) -> Verdict:
        domain, is_root = node.domain, node.context.depth == 0
        on_trial, proven = 0, node.hints.slicing
        for number in range(tuning.MOST_ROUNDS):
            is_first = is_root and number == 0
            before = math.inf if is_first else domain.bound
            node.hint(slicing=on_trial or proven)
            verdict = run_steps(node, self.relaxing)
            if not verdict.ends_node:
                verdict = run_steps(node, self.concluding)
            if verdict.ends_node:
                break
            gap_left = (domain.bound - domain.cutoff) / (before - domain.cutoff)
            is_slow = gap_left > (_root_progress(node) if is_root else tuning.NODE_PROGRESS)
            is_stalled = is_slow or verdict is Verdict.UNCHANGED
            if on_trial:  # its verdict holds below this node too
                proven = on_trial - (gap_left > self.slicing_levels[on_trial - 1].most_left)
            may_refine = (
                proven == on_trial if on_trial else proven is None and (is_first or is_stalled)
            )
            on_trial = self._next_level(node, on_trial) if may_refine else 0
            is_outdated = verdict is Verdict.CHANGED and _fractions_are_fixed(node)
            is_outdated, node.is_outdated = is_outdated or node.is_outdated, False
            if is_stalled and not on_trial and not is_outdated:
                break
        node.hint(slicing=proven)
        return verdict

    def _next_level(self, node: NodeWork, level: int) -> int:
        """The level of slicing to try after this one, or 0."""
        if level == len(self.slicing_levels):
            return 0
        return level + 1 if self.slicing_levels[level].is_worth_trying(node) else 0


def _root_progress(node: NodeWork) -> float:
    return (
        tuning.GROUP_PROGRESS if node.domain.subproblem.needs_group_rows else tuning.ROOT_PROGRESS
    )


def _fractions_are_fixed(node: NodeWork) -> bool:
    """Whether fixing has overtaken the relaxed x, which then says nothing on how to split."""
    fractional = is_fractional(node.x)
    return bool(fractional.any() and FREE not in node.domain.fixings[fractional])
