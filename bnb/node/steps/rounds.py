"""Rounds of relaxing and drawing conclusions, for as long as each closes enough of the gap."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnb.node import tuning
from bnb.node.candidates import is_fractional
from bnb.node.encoding import left_sides
from bnb.node.slicing import SlicingLevel
from bnb.node.steps.cuts import NOTICEABLE_VIOLATION
from bnb.node.work import NodeWork, Step, Verdict, run_steps
from bounds.arrays import FREE, Rows


@dataclass(frozen=True)
class Rounds:
    """Repeats three groups of steps. The last round's verdict is the step's own.

    Args:
        relaxing: the steps up to and including the bound.
        heuristics: they run even if the bound has closed the node.
        concluding: if one of these changes the domain, another round may do better.
        slicing_levels: the finer relaxations that are tried in turn when the rounds stall.
        is_screening: whether another bound follows, which a branching rule's probe must reach.
    """

    relaxing: Sequence[Step]
    heuristics: Sequence[Step]
    concluding: Sequence[Step]
    slicing_levels: Sequence[SlicingLevel] = ()
    is_screening: bool = False
    name = timer = None

    @property
    def includes(self) -> list[Step | str]:
        slicing = ["slicing"] if self.slicing_levels else []
        return [*self.relaxing, *slicing, *self.heuristics, *self.concluding]

    def run(self, node: NodeWork) -> Verdict:
        domain, is_root = node.domain, node.context.depth == 0
        trial_level, kept_level = (
            min(node.hints.trial, len(self.slicing_levels)),
            node.hints.slicing,
        )
        if node.hints.trial:
            node.hint(trial=0)
        for number in range(tuning.MOST_ROUNDS):
            is_first = number == 0 and node.context.bound == math.inf
            before, lazy_rows = math.inf if is_first else domain.bound, domain.lazy_rows
            _slice(node, trial_level or kept_level)
            verdict = self._round(node)
            if node.next_work:  # the node was postponed, and takes up the trial when it goes on
                node.hint(trial=trial_level)
            if verdict.ends_node or (verdict is Verdict.UNCHANGED and not self.slicing_levels):
                break
            gap_left = (domain.bound - domain.cutoff) / (before - domain.cutoff)
            is_slow = gap_left > (_root_progress(node) if is_root else tuning.NODE_PROGRESS)
            is_stalled = is_slow or verdict is Verdict.UNCHANGED
            # The level on trial is kept if it has closed enough of the gap, and else the one before
            # it is. The children inherit that choice. None means that no level has been tried.
            if trial_level:
                kept_level = trial_level - (
                    gap_left > self.slicing_levels[trial_level - 1].most_left
                )
            may_refine = (
                kept_level == trial_level
                if trial_level
                else kept_level is None and (is_first or is_stalled)
            )
            trial_level = self._next_level(node, trial_level) if may_refine else 0
            is_outdated = verdict is Verdict.CHANGED and _is_overtaken(node, lazy_rows)
            if is_stalled and not trial_level and not is_outdated:
                break
        _slice(node, kept_level)
        return verdict

    def _round(self, node: NodeWork) -> Verdict:
        if (verdict := run_steps(node, self.relaxing)).ends_node:
            return verdict
        if node.context.probing:
            return node.verdict() if self.is_screening else Verdict.STOPPED
        run_steps(node, self.heuristics)
        if (verdict := node.verdict()).ends_node:
            return verdict
        return run_steps(node, self.concluding)

    def _next_level(self, node: NodeWork, level: int) -> int:
        """The level of slicing to try after this one, or 0."""
        if level == len(self.slicing_levels):
            return 0
        return level + 1 if self.slicing_levels[level].is_worth_trying(node) else 0


def _slice(node: NodeWork, level: int | None) -> None:
    if level != node.hints.slicing:
        node.hint(slicing=level)


def _root_progress(node: NodeWork) -> float:
    has_groups = node.domain.subproblem.needs_group_rows
    return tuning.GROUP_PROGRESS if has_groups else tuning.ROOT_PROGRESS


def _is_overtaken(node: NodeWork, old_lazy_rows: Rows | None) -> bool:
    """Whether fixing or a new lazy row has cut x off, which then says nothing on how to split."""
    if not node.is_relaxed:
        return False
    fractional, rows = is_fractional(node.x), node.domain.lazy_rows
    if fractional.any() and FREE not in node.domain.fixings[fractional]:
        return True
    if rows is None or rows is old_lazy_rows:
        return False
    return bool(np.any(left_sides(rows, node.x) > rows.limit + NOTICEABLE_VIOLATION))
