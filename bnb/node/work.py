"""What one node does: rounds of tighten, relax, search, fix and cut, and then a list of splits."""

import math
from typing import TYPE_CHECKING

import numpy as np

from bnb.engine.problem import Candidate, Context, Evaluation
from bnb.node import candidates
from bnb.node.domain import Domain
from bnb.node.encoding import joined
from bnb.node.offers import Finder
from bnb.node.state import NodeState, objective_cut
from bnb.node.statistics import Account
from bnb.node.steps.bound_tightening import BOUND_RULES, checked_ranges
from bnb.node.steps.cuts import broken_cuts
from bnb.node.view import NodeView
from bnb.node.working_set import is_worth_listing, marginal_revenues, shortlist
from bounds.arrays import FREE, Flags, Floats
from bounds.enumeration import best_assortment
from bounds.ranges import forced_products, revenue_span
from bounds.rounding import ROUNDING
from relaxations.formulations import follows_ranges
from relaxations.model import Model
from relaxations.relax import Goal, Relaxed, relax

if TYPE_CHECKING:
    from bnb.node.problem import AssortmentProblem

# Another round is worth it while each leaves at most this share of the gap.
ROOT_PROGRESS, NODE_PROGRESS = 0.6, 0.5
MOST_ROUNDS = 30


class NodeWork:
    """One evaluation of one node. A step returns whether there is reason to go on."""

    def __init__(self, problem: "AssortmentProblem", state: NodeState, context: Context) -> None:
        self.problem, self.method, self.context = problem, problem.method, context
        self.domain, self.account = Domain(problem, state), Account(state)
        self.finder = Finder(problem.instance, context)
        self.bound, self.discarded, self.exact = context.bound, -math.inf, False
        self.x: Floats = np.where(state.fixings == FREE, 0.5, state.fixings)
        self.last: tuple[Model, Relaxed] | None = None
        self.trial = 0  # the rung of the ladder that this round tries

    def run(self) -> Evaluation:
        context = self.context
        progress = ROOT_PROGRESS if context.depth == 0 else NODE_PROGRESS
        for _ in range(MOST_ROUNDS):
            first_of_all = context.depth == 0 and not self.last
            before = math.inf if first_of_all else self.bound
            if not self._tighten():
                break
            if first_of_all:
                self._search()
            elif not self._enumerate():
                break
            if context.should_stop() or not self._relax() or context.probing:
                break
            self._search()
            if self._is_closed() or context.should_stop():
                break
            has_changed = self._fix_and_cut()
            gap_left = (self.bound - self.cutoff) / (before - self.cutoff)
            is_slow = gap_left > progress
            if self._climb(gap_left, stalled=first_of_all or is_slow or not has_changed):
                continue
            if not has_changed or (is_slow and not self._fractions_are_fixed()):
                break
        return self._evaluation()

    @property
    def cutoff(self) -> float:
        return max(self.context.cutoff(), self.problem.floor)

    def _is_closed(self) -> bool:
        return self.bound <= self.cutoff

    def _rely_on_cutoff(self) -> None:
        """Solutions that do not beat the cutoff are about to be removed unseen."""
        self.discarded = max(self.discarded, self.context.cutoff())

    def _lower_bound_to(self, unsettled: float) -> None:
        settled = self.domain.subproblem.settled_revenue
        self.bound = min(self.bound, unsettled + settled + ROUNDING * abs(settled))

    def _view(self) -> NodeView:
        domain = self.domain
        cuts = domain.cut.restricted(domain.subproblem, domain.fixings)
        node = domain.subproblem, domain.fixings.copy(), self.context.depth, self.x.copy()
        return NodeView(self.problem.instance, *node, self.last is not None, cuts)

    # Conditional bounds

    def _tighten(self) -> bool:
        """Fix what rows and ranges force, and narrow the ranges. False if that closes the node."""
        domain = self.domain
        with self.account.timing("bounds"):
            while domain.propagate():
                if FREE not in domain.fixings:
                    self._close_as_leaf()
                    return False
                self._narrow_ranges()
                node = domain.subproblem
                forced, count = forced_products(node.demand, node.ranges, len(node.products))
                if count < 0:
                    break
                domain.fix(forced, "ranges")
                # A few more fixings would narrow the ranges too little to compute them again.
                if 10 * count < len(node.products) or self.context.should_stop():
                    domain.subproblem = node.fixed(forced) if count else node
                    self._lower_bound_to(revenue_span(domain.subproblem.demand)[1])
                    return not self._is_closed()
        self.bound = -math.inf
        if len(domain.cut.b):
            self._rely_on_cutoff()
        return False

    def _narrow_ranges(self) -> None:
        domain = self.domain
        domain.restrict()
        for tightener in self.method.tighteners:
            if self.context.should_stop():
                break
            view, node = self._view(), domain.subproblem
            ranges = tightener.tighten(
                view if tightener in BOUND_RULES.values() else view._locked()
            )
            if ranges is not None and not self.context.should_stop():
                domain.subproblem = node.narrowed(checked_ranges(tightener, ranges, node))
        domain.keep_ranges()

    # Exact answers

    def _close_as_leaf(self) -> None:
        self.bound, self.exact = self.finder.offer(self.domain.fixings.astype(float), "leaf"), True

    def _enumerate(self) -> bool:
        """Try every assortment, if few products are left. False if that closes the node."""
        node = self.domain.subproblem
        if not 0 < len(node.products) <= self.method.enumerate_up_to:
            return True
        with self.account.timing("enumeration"):
            bound, offered = best_assortment(node.demand, node.rows, len(node.products))
            if bound > -math.inf:
                self.finder.offer(self.domain.point(offered), "enumeration")
        self._lower_bound_to(bound)
        self.exact = self._is_closed()
        return not self.exact

    # The relaxation and its safe bound

    def _relax(self) -> bool:
        """Solve the relaxation. If no solver can, the node keeps its bound and is split."""
        node, method, context = self.domain.subproblem, self.method, self.context
        if len(node.classes) == 0:
            self._search()
            return False
        with self.account.timing("relaxation"):
            rung = min(self.trial or self.domain.rung or 0, len(method.ladder))
            model = Model(node, method.ladder[rung - 1].formulation if rung else method.formulation)
            if context.should_stop():
                return False
            goal = Goal(self.cutoff, context.seconds_left(), context.should_stop, self._shortlist())
            relaxed, fallbacks = relax(model, method.relaxers, goal)
        self.account.note_relaxation(model, relaxed, fallbacks)
        if relaxed is None:
            return False
        self.last = model, relaxed
        self.bound = min(self.bound, relaxed.safe.bound if method.safe_bound else relaxed.value)
        self.x = self.domain.point(np.clip(relaxed.point.x, 0.0, 1.0))
        return True

    def _shortlist(self) -> Flags | None:
        node, found = self.domain.subproblem, self.finder.best
        if not is_worth_listing(node.demand):
            return None
        if self.last:
            return shortlist(self.x[node.products], self._reduced_costs()[node.products])
        if found is None:
            return None
        return shortlist(found[node.products], marginal_revenues(node.demand, found[node.products]))

    def _reduced_costs(self) -> Floats:
        slope = np.zeros(len(self.x))
        if self.last:
            model, relaxed = self.last
            slope[model.subproblem.products] = relaxed.safe.slope
        return slope

    def _climb(self, gap_left: float, stalled: bool) -> bool:
        """Whether the next round tries a stronger formulation. A verdict holds below too."""
        domain, ladder, tried = self.domain, self.method.ladder, self.trial
        self.trial = 0
        if tried:
            domain.rung = tried if gap_left <= ladder[tried - 1].most_left else tried - 1
        may_climb = domain.rung == tried if tried else domain.rung is None and stalled
        if may_climb and tried < len(ladder):
            state = self.bound, self.context.cutoff(), domain.subproblem
            self.trial = tried + 1 if ladder[tried].is_worth_trying(*state) else 0
        return self.trial > 0

    # What follows from the safe bound

    def _fix_and_cut(self) -> bool:
        """True if another round could do better."""
        assert self.last is not None
        (model, relaxed), method, domain = self.last, self.method, self.domain
        cut_off = self._add_cuts()
        with self.account.timing("fixing"):
            if method.objective_cut:
                domain.cut = objective_cut(model.subproblem, relaxed, self.cutoff, len(self.x))
            gap = relaxed.safe.bound - self.cutoff
            fixed = method.fixing and domain.fix_by_cost(model, relaxed.safe, gap)
        if fixed or method.objective_cut:
            self._rely_on_cutoff()
        return cut_off or fixed or method.objective_cut

    def _add_cuts(self) -> bool:
        if not self.method.cut_generators:
            return False
        with self.account.timing("cuts"):
            rows, old = (
                broken_cuts(self.method.cut_generators, self._view()._locked()),
                self.domain.rows,
            )
            if len(rows.limit):
                self.domain.rows = rows if old is None else joined(old, rows)
        self.account.cuts += len(rows.limit)
        return len(rows.limit) > 0

    def _fractions_are_fixed(self) -> bool:
        """Whether fixing has overtaken the relaxed x, which then says nothing on how to split."""
        fractional = candidates.fractionality(self.x) > candidates.WHOLE
        return bool(fractional.any() and FREE not in self.domain.fixings[fractional])

    # Heuristics

    def _search(self) -> None:
        """Offer the relaxed x if it is whole, and whatever the heuristics propose."""
        if self.context.probing:
            return
        with self.account.timing("heuristics"):
            if self.last and candidates.fractionality(self.x).max() <= candidates.WHOLE:
                self.finder.offer(np.round(self.x), "relaxation")
            if self.method.heuristics:
                self.finder.run(self.method.heuristics, self._view(), self.method.local_search)

    # The result

    def _evaluation(self) -> Evaluation:
        if not self._is_closed() and FREE not in self.domain.fixings:
            self._close_as_leaf()
        if self.bound <= self.problem.floor:
            self.bound = -math.inf
        if self.context.probing:
            return Evaluation(self.bound, discarded=self.discarded)
        state = self.domain.state()
        splits = [] if self._is_closed() else self._candidates(state)
        details = self.account.details(state, self.domain.fixed_by, self.x, self.method.keep_points)
        finished = not self.context.should_stop()
        return Evaluation(self.bound, state, splits, self.discarded, self.exact, finished, details)

    def _candidates(self, state: NodeState) -> list[Candidate]:
        splits = candidates.product_candidates(state, self.x, self._reduced_costs())
        if self.last and self.method.class_branching and follows_ranges(self.last[0].formulation):
            splits += candidates.class_candidates(state, *self.last)
        return splits
