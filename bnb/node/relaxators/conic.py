"""The conic relaxation and its safe bound."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.branching import cannibalisation_score
from bnb.node.candidates import candidates_for, class_candidates, is_fractional, product_candidates
from bnb.node.initial_columns import first_working_set, is_worth_a_working_set
from bnb.node.relaxation import Duals, Relaxation
from bnb.node.relaxators import CONIC, THRESHOLD
from bnb.node.steps.bounding import RELAXATION
from bnb.node.work import NodeWork
from bounds.arrays import FREE, Flags, Floats
from bounds.ranges import marginal_revenues
from relaxations.model import Formulation, Model
from relaxations.relax import Goal, Relaxed, Relaxer, relax
from relaxations.subproblem import Subproblem


@dataclass(frozen=True, kw_only=True)
class ConicRelaxation(Relaxation):
    model: Model
    relaxed: Relaxed
    effort: float  # in iterations on the whole model


def conic_work(
    copies: float, is_sliced: bool = False, iterations: float = tuning.USUAL_ITERATIONS
) -> float:
    each = tuning.SLICED_COPY_WORK if is_sliced else tuning.COPY_WORK
    return tuning.SOLVE_WORK + each * iterations * copies


def conic_relaxation_of(node: NodeWork) -> ConicRelaxation | None:
    found = node.relaxations.get(CONIC)
    return found if isinstance(found, ConicRelaxation) else None


@dataclass(frozen=True)
class ConicBound:
    formulation: Callable[[Subproblem, int], Formulation]  # for a node and its level of slicing
    relaxers: Sequence[Relaxer]  # tried in turn
    working_set: bool
    early_stop: bool  # whether a bound may be a little too high, if it cannot close the node
    safe_bound: bool
    class_branching: bool
    shortlist: bool  # whether the candidates may be the screening's best few

    def relax(self, node: NodeWork) -> Relaxation | None:
        domain, context, free = node.domain, node.context, node.domain.subproblem
        if context.should_stop():
            return None
        if len(free.classes) == 0:
            return Relaxation(inf)  # heuristics still run, and then the node is split
        model = Model(free, self.formulation(free, node.hints.slicing or 0))
        if context.should_stop():
            return None
        reason = RELAXATION._replace(plug_in=type(model.formulation).__name__)
        if domain.watch:
            domain.watch.check_formulation(model, reason)
        columns = _first_columns(node) if self.working_set else None
        limits = context.seconds_left(), context.should_stop
        work = partial(conic_work, len(model.blocks.pair), bool(node.hints.slicing))
        turns = inf if node.hints.slicing else max(context.work_left / work(), 1.0)
        allowed = tuning.USUAL_ITERATIONS * turns + tuning.EXTRA_ITERATIONS
        leeway = tuning.CONIC_TOLERANCE * self.early_stop
        goal = Goal(domain.cutoff, *limits, columns, leeway, allowed)
        context.announce(work(tuning.USUAL_ITERATIONS * (1 if columns is None else columns.mean())))
        relaxed, fallbacks = relax(model, self.relaxers, goal)
        node.statistics.add("fallbacks", fallbacks)
        node.statistics.note(blocks=len(model.blocks.scale), solver_status="failed")
        node.statistics.note_classes(free.classes)
        if relaxed is None:
            return None
        node.statistics.add("iterations", relaxed.iterations)
        value = relaxed.safe.bound if self.safe_bound else relaxed.value
        domain.tighten_bound(value, reason)  # here, so that the debugger can name the formulation
        x = domain.point(np.clip(relaxed.point.x, 0.0, 1.0))
        if not context.probing and not is_fractional(x).any():
            node.pool.offer(np.round(x), "relaxation")
        if self.working_set and is_worth_a_working_set(free.demand):
            favoured = np.zeros(len(x), bool)
            favoured[free.products] = first_working_set(x[free.products], relaxed.safe.slope)
            node.hint(working_set=favoured)
        return ConicRelaxation(
            value,
            x,
            partial(self._candidates, node, model, relaxed),
            partial(_duals, node, model, relaxed),
            work(effort := relaxed.effort or relaxed.iterations),
            {
                "relaxation_value": relaxed.value,
                "solver": relaxed.solver,
                "solver_status": relaxed.status,
            },
            model=model,
            relaxed=relaxed,
            effort=effort,
        )

    def _candidates(self, node: NodeWork, model: Model, relaxed: Relaxed) -> list[Candidate]:
        slope = _reduced_costs(node, model, relaxed)
        if self.shortlist and (listed := _shortlist(node, relaxed)):
            splits = candidates_for(np.array(listed), node.x, slope)
            return [each._replace(fractionality=min(each.distances)) for each in splits]
        splits = product_candidates(node.domain.fixings, node.x, slope)
        if self.class_branching and model.capabilities.class_branching:
            splits += class_candidates(node.state(), model, relaxed)
        return splits


def _shortlist(node: NodeWork, relaxed: Relaxed) -> list[int]:
    """The screening's candidates, where its bound is near enough to close most nodes."""
    screening, domain = node.relaxations[THRESHOLD], node.domain
    conic_gap = relaxed.safe.bound - domain.cutoff
    if screening.value - domain.cutoff >= tuning.COMPARABLE_GAP * conic_gap:
        return []
    best = sorted(screening.candidates(), key=cannibalisation_score, reverse=True)
    return [each.item for each in best[: tuning.SHORTLISTED] if domain.fixings[each.item] == FREE]


def _reduced_costs(node: NodeWork, model: Model, relaxed: Relaxed) -> Floats:
    slope = np.zeros(len(node.domain.fixings))
    slope[model.subproblem.products] = relaxed.safe.slope
    return slope


def _duals(node: NodeWork, model: Model, relaxed: Relaxed) -> Duals:
    own_rows = len(node.root.subproblem.rows.limit)
    prices = np.bincount(model.subproblem.row_numbers, relaxed.row_prices, own_rows).astype(float)
    return Duals(_reduced_costs(node, model, relaxed), prices)


def _first_columns(node: NodeWork) -> Flags | None:
    free, found, favoured = node.domain.subproblem, node.pool.best, node.hints.working_set
    if not is_worth_a_working_set(free.demand):
        return None
    if favoured is not None and (listed := favoured[free.products]).any():
        return listed
    if found is None and not node.is_relaxed:
        return None
    x = np.maximum(0 if found is None else found, node.x * node.is_relaxed)[free.products]
    return first_working_set(x, marginal_revenues(free.demand, x) - free.fixed_cost)
