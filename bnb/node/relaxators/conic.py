"""The conic relaxation and its safe bound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.branching import with_cannibalisation
from bnb.node.candidates import candidates_for, class_candidates, product_candidates
from bnb.node.initial_columns import first_working_set, is_worth_a_working_set
from bnb.node.reason import Reason
from bnb.node.work import Duals, NodeWork, Solved, Verdict
from bounds.arrays import FREE, Flags, Floats
from bounds.ranges import marginal_revenues
from relaxations.model import Formulation, Model
from relaxations.relax import Goal, Relaxer, relax
from relaxations.subproblem import Subproblem

RELAXATION = Reason("relaxation")


@dataclass(frozen=True)
class ConicRelaxation:
    """If no solver can solve it, the node keeps its bound and is split."""

    formulation: Callable[[Subproblem, int], Formulation]  # for a node and its level of slicing
    relaxers: Sequence[Relaxer]  # tried in turn
    safe_bound: bool
    class_branching: bool
    working_set: bool
    leeway: float  # as in `Goal`; a formulation that the user names gets none
    cannibalisation: bool  # whether candidates get the features of that rule
    timer = "relaxation"

    def run(self, node: NodeWork) -> Verdict:
        domain, context = node.domain, node.context
        if context.should_stop():
            return Verdict.STOPPED
        if len(domain.subproblem.classes) == 0:
            node.is_relaxed = False  # heuristics still run, and then the node is split
            return Verdict.UNCHANGED
        model = Model(
            domain.subproblem, self.formulation(domain.subproblem, node.hints.slicing or 0)
        )
        if context.should_stop():
            return Verdict.STOPPED
        reason = RELAXATION._replace(plug_in=type(model.formulation).__name__)
        if domain.watch:
            domain.watch.check_formulation(model, reason)
        shortlist = _shortlist(node) if self.working_set else None
        goal = Goal(
            domain.cutoff, context.seconds_left(), context.should_stop, shortlist, self.leeway
        )
        relaxed, fallbacks = relax(model, self.relaxers, goal)
        figures, node.statistics.classes = node.statistics.figures, model.subproblem.classes
        figures["rounds"] += 1
        figures["fallbacks"] += fallbacks
        figures.update(blocks=len(model.blocks.scale), solver_status="failed")
        if relaxed is None:
            return Verdict.STOPPED
        work = tuning.SOLVE_WORK + tuning.COPY_WORK * relaxed.iterations * len(model.blocks.pair)
        node.unmatched_work += work
        figures["work"] += work
        figures["iterations"] += relaxed.iterations
        figures.update(
            relaxation_value=relaxed.value, solver=relaxed.solver, solver_status=relaxed.status
        )
        domain.lower_bound_to(relaxed.safe.bound if self.safe_bound else relaxed.value, reason)
        node.conic, node.is_relaxed = Solved(model, relaxed), True
        node.x = domain.point(np.clip(relaxed.point.x, 0.0, 1.0))
        if self.working_set and is_worth_a_working_set(model.subproblem.demand):
            favoured, free = np.zeros(len(node.x), bool), model.subproblem.products
            favoured[free] = first_working_set(node.x[free], relaxed.safe.slope)
            node.hint(working_set=favoured)
        node.list_candidates = partial(self._candidates, node, node.conic)
        node.duals = partial(_duals, node, node.conic)
        return Verdict.STOPPED if context.probing else Verdict.CHANGED

    def _candidates(self, node: NodeWork, solved: Solved) -> list[Candidate]:
        fixings, slope, cutoff = (
            node.domain.fixings,
            _reduced_costs(node, solved),
            node.domain.cutoff,
        )
        if listed := [j for j in node.shortlisted if fixings[j] == FREE]:
            threshold_gap = node.statistics.figures["threshold_bound"] - cutoff
            if threshold_gap < tuning.COMPARABLE_GAP * (solved.relaxed.safe.bound - cutoff):
                return candidates_for(np.array(listed), node.x, slope)
        splits = product_candidates(fixings, node.x, slope)
        if self.cannibalisation:
            splits = with_cannibalisation(splits, solved.model.subproblem, node.x)
        if self.class_branching and solved.model.capabilities.class_branching:
            splits += class_candidates(node.state(), *solved)
        return splits


def _reduced_costs(node: NodeWork, solved: Solved) -> Floats:
    slope = np.zeros(len(node.x))
    slope[solved.model.subproblem.products] = solved.relaxed.safe.slope
    return slope


def _duals(node: NodeWork, solved: Solved) -> Duals:
    numbers, own_rows = solved.model.subproblem.row_numbers, len(node.root.subproblem.rows.limit)
    prices = np.bincount(numbers, solved.relaxed.row_prices, own_rows).astype(float)
    return Duals(_reduced_costs(node, solved), prices)


def _shortlist(node: NodeWork) -> Flags | None:
    free, found = node.domain.subproblem, node.pool.best
    if not is_worth_a_working_set(free.demand):
        return None
    if (
        node.hints.working_set is not None
        and (listed := node.hints.working_set[free.products]).any()
    ):
        return listed
    if found is None and not node.is_relaxed:
        return None
    x = np.maximum(0 if found is None else found, node.x * node.is_relaxed)[free.products]
    return first_working_set(x, marginal_revenues(free.demand, x) - free.fixed_cost)
