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
from bnb.node.relaxators.smooth import SmoothConicBound
from bnb.node.solver_work import cvxpy_work, native_work
from bnb.node.static_rows import StaticRows
from bnb.node.steps.bounding import RELAXATION
from bnb.node.work import NodeWork
from bounds.arrays import FREE, Flags, Floats
from bounds.ranges import marginal_revenues
from relaxations.model import Formulation, Model
from relaxations.pooled_cuts import with_cuts
from relaxations.relax import Goal, Relaxed, Relaxer, relax
from relaxations.subproblem import Subproblem

# The key under which the search remembers the iterations of its last conic relaxation.
ITERATIONS = "conic iterations"


@dataclass(frozen=True, kw_only=True)
class ConicRelaxation(Relaxation):
    """A relaxation with its model and multipliers, which fixing and the objective cut need."""

    model: Model
    relaxed: Relaxed


def conic_relaxation_of(node: NodeWork) -> ConicRelaxation | None:
    found = node.relaxations.get(CONIC)
    return found if isinstance(found, ConicRelaxation) else None


@dataclass(frozen=True)
class ConicBound:
    """Builds the node's conic relaxation, has it solved, and takes the safe bound.

    Args:
        formulation: gives the formulation for a subproblem and a level of slicing.
        relaxers, is_native: the solvers, which are tried in turn, and whether the first is ours.
        working_set: whether to solve on few products and price the others.
        early_stop: whether a bound that cannot close the node may be a little too high.
        safe_bound: False trusts the solver's objective.
        class_branching: whether the candidates include the ranges of classes.
        shortlist: whether the candidates may be the screening's best few.
        static: the root's rows, if every node is to have those.
    """

    formulation: Callable[[Subproblem, int], Formulation]
    relaxers: Sequence[Relaxer]
    is_native: bool
    working_set: bool
    safe_bound: bool
    class_branching: bool
    early_stop: bool = False
    shortlist: bool = False
    static: StaticRows | None = None

    def relax(self, node: NodeWork) -> Relaxation | None:
        domain, context = node.domain, node.context
        free = node.root.published if self.static else domain.subproblem
        if context.should_stop():
            return None
        if self.static and not domain.has_free_products:  # no propagation has seen to the leaf
            node.close_as_leaf()
            return Relaxation(domain.bound)
        if self.static and len(free.classes) == 0:
            # Only the fixed costs are left. Every formulation is then the same linear program.
            return SmoothConicBound(fixing=False, is_static=True).relax(node)
        if len(free.classes) == 0:
            return Relaxation(inf)  # heuristics still run, and then the node is split
        formulation = self.formulation(free, node.hints.slicing or 0)
        model = self.static.model(node, formulation) if self.static else Model(free, formulation)
        model = with_cuts(model, node.hints.cuts, domain.fixings)
        if context.should_stop():
            return None
        reason = RELAXATION._replace(plug_in=type(model.formulation).__name__)
        if domain.watch:
            domain.watch.check_formulation(model, reason)
        columns = _first_columns(node) if self.working_set else None
        expected = context.memory.get(ITERATIONS, tuning.FIRST_ITERATIONS)
        if (needed := self._work(node, model, columns, expected)) > self._allowed_work(node):
            node.next_work = needed
            return None
        if (relaxed := self._solve(node, model, columns)) is None:
            return None
        node.statistics.add("iterations", relaxed.iterations)
        value = relaxed.safe.bound if self.safe_bound else relaxed.value
        domain.tighten_bound(value, reason)  # here, so that the debugger can name the formulation
        x = np.clip(relaxed.point.x, 0.0, 1.0)
        x = np.where(domain.fixings == FREE, x, domain.fixings) if self.static else domain.point(x)
        if relaxed.start is not None:
            node.hint(basis=relaxed.start)
        if not context.probing and not is_fractional(x).any():
            node.pool.offer(np.round(x), "relaxation")
        if self.working_set and is_worth_a_working_set(free.demand):
            favoured = np.zeros(len(x), bool)
            favoured[free.products] = first_working_set(x[free.products], relaxed.safe.slope)
            node.hint(working_set=favoured)
        figures = {"solver": relaxed.solver, "solver_status": relaxed.status}
        return ConicRelaxation(
            value,
            x,
            partial(self._candidates, node, model, relaxed),
            partial(_duals, node, model, relaxed),
            _native_work(node, model, relaxed.effort or relaxed.iterations),
            {"relaxation_value": relaxed.value, **figures},
            model=model,
            relaxed=relaxed,
        )

    def _work(
        self, node: NodeWork, model: Model, columns: Flags | None, iterations: float
    ) -> float:
        """Return what so many `iterations` cost, with any `columns` as first working set."""
        if self.is_native:  # it counts its iterations as if each were on the whole model
            return _native_work(node, model, iterations)
        share = 1.0 if columns is None else min(tuning.WORKING_SET_GROWTH * columns.mean(), 1.0)
        return cvxpy_work(share * len(model.blocks.pair), iterations)

    def _allowed_work(self, node: NodeWork) -> float:
        """Return the most that the next relaxation may cost. A dearer one postpones the node.

        The first relaxation of a node may take the whole budget, so that a postponed node goes on
        once it has the budget that it asked for. A node's first native relaxation is never
        postponed: it is quick, and without slices `Goal.effort` ends it near the budget.
        """
        if conic_relaxation_of(node):
            spent = node.effort.total + node.effort.overhead
            return max(node.work_left, tuning.FINISHING_SHARE * spent)
        return inf if self.is_native or node.context.probing else node.context.work_left

    def _solve(self, node: NodeWork, model: Model, columns: Flags | None) -> Relaxed | None:
        """Return the solved `model`, or None if every solver failed, and count what that took."""
        context, usual = node.context, _native_work(node, model, tuning.USUAL_ITERATIONS)
        context.announce(usual * (1 if columns is None else columns.mean()))
        solves = inf if node.hints.slicing else max(context.work_left / usual, 1.0)
        most = tuning.USUAL_ITERATIONS * solves + tuning.EXTRA_ITERATIONS
        limits = node.domain.cutoff, context.seconds_left(), context.should_stop
        leeway = tuning.CONIC_TOLERANCE * self.early_stop
        goal = Goal(*limits, columns, leeway, most, node.hints.basis, context.probing)
        relaxed, fallbacks = relax(model, self.relaxers, goal)

        # Through cvxpy, a relaxation that has slices is solved whole.
        is_restricted = columns is not None and (self.is_native or not model.is_slice.any())
        node.count(working_set=is_restricted, early_stop=is_restricted and self.early_stop)
        node.count(slicing=bool(node.hints.slicing), safe_bound=self.safe_bound)
        node.statistics.add("fallbacks", fallbacks)
        node.statistics.note(blocks=len(model.blocks.scale), solver_status="failed")
        node.statistics.note_classes(model.subproblem.classes)
        spent = float(fallbacks * tuning.FIRST_ITERATIONS)  # a solver that fails takes long too
        spent += (relaxed.effort or relaxed.iterations) if relaxed else 0
        if not context.probing:
            context.remember(ITERATIONS, lambda _: spent)
        # `Relaxation.work` is always the native solver's cost, which sets the heuristics' share.
        # The cost of a solve through cvxpy is charged on top, to the tree's budget alone.
        node.effort.overhead += 0 if self.is_native else self._work(node, model, columns, spent)
        return relaxed

    def _candidates(self, node: NodeWork, model: Model, relaxed: Relaxed) -> list[Candidate]:
        slope = _reduced_costs(node, model, relaxed)
        if self.shortlist and (listed := _shortlist(node, relaxed)):
            node.count(shortlist=True)
            splits = candidates_for(np.array(listed), node.x, slope)
            return [each._replace(fractionality=min(each.distances)) for each in splits]
        splits = product_candidates(node.domain.fixings, node.x, slope)
        if self.class_branching:
            node.count(class_branching=True)
            splits += class_candidates(node.state(), model, relaxed)
        return splits


def _native_work(node: NodeWork, model: Model, iterations: float) -> float:
    return native_work(len(model.blocks.pair), iterations, bool(node.hints.slicing))


def _shortlist(node: NodeWork, relaxed: Relaxed) -> list[int]:
    """Return the screening's candidates, where its bound is near enough to close most nodes."""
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
