"""What one node does: rounds of tighten, relax, search, fix and cut, and then a list of splits."""

import math
import os
from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bnb.assortment import candidates
from bnb.assortment.account import Account
from bnb.assortment.encoding import as_rows, joined
from bnb.assortment.heuristics import LOCAL_SEARCH, polished
from bnb.assortment.state import NodeState, objective_cut
from bnb.assortment.tighteners import checked_ranges
from bnb.assortment.view import NodeView
from bnb.engine.problem import Candidate, Context, Evaluation
from bounds.arrays import FREE, IN, OUT, Fixings, Floats
from bounds.ranges import box_ranges, forced_products, revenue_span
from bounds.rows import propagate
from relaxations.formulations import follows_ranges
from relaxations.model import Model
from relaxations.relax import Goal, Relaxed, relax
from relaxations.subproblem import Subproblem

if TYPE_CHECKING:
    from bnb.assortment.problem import AssortmentProblem

# Another round is worth it while each leaves at most this share of the gap.
ROOT_PROGRESS, NODE_PROGRESS = float(os.environ.get("RP",0.8)), float(os.environ.get("NP",0.5))
MOST_ROUNDS = 30
# A root that stalls with more than this share of its revenue as gap turns to slices.
WIDE_GAP = float(os.environ.get("WG",0.01))


class NodeWork:
    """One evaluation of one node."""

    subproblem: Subproblem  # set by `_tighten`

    def __init__(self, problem: "AssortmentProblem", state: NodeState, context: Context) -> None:
        self.problem, self.method, self.context = problem, problem.method, context
        self.state = state  # the parts that do not change in place
        self.fixings, self.low, self.high = state.fixings.copy(), state.low.copy(), state.high.copy()
        self.bound, self.discarded, self.exact = context.bound, -math.inf, False
        self.x: Floats = np.where(self.fixings == FREE, 0.5, self.fixings)
        self.last: tuple[Model, Relaxed] | None = None
        self.account = Account(state)

    def run(self) -> Evaluation:
        progress = ROOT_PROGRESS if self.context.depth == 0 else NODE_PROGRESS
        for _ in range(MOST_ROUNDS):
            before = math.inf if self.context.depth == 0 and not self.last else self.bound
            if not self._tighten():
                break
            if self.context.depth == 0 and not self.last:
                self._search()
            if self.context.should_stop() or not self._relax() or self.context.probing:
                break
            self._search()
            if self._is_closed() or not self._use_relaxation():
                break
            shrank = self.bound - self.cutoff <= progress * (before - self.cutoff)
            if not (shrank or self._fractions_are_fixed() or self._turn_to_slices()):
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

    def _view(self) -> NodeView:
        cuts = self.state.cut.restricted(self.subproblem, self.fixings)
        relaxed = self.last is not None
        node = self.subproblem, self.fixings.copy(), self.context.depth, self.x.copy()
        return NodeView(self.problem.instance, *node, relaxed, cuts)

    # 1. Conditional bounds

    def _tighten(self) -> bool:
        """Fix what rows and ranges force, and narrow the ranges. False if that closes the node."""
        with self.account.timing("bounds"):
            while self._propagate():
                if FREE not in self.fixings:
                    return self._close_as_leaf()
                self._narrow_ranges()
                node = self.subproblem
                forced, count = forced_products(node.demand, node.ranges, len(node.products))
                if count < 0:
                    break
                self._fix(forced, "ranges")
                if count == 0 or (self._may_keep_ranges(count) and self._restrict(forced)):
                    most = node.settled_revenue + revenue_span(node.demand)[1]
                    self.bound = min(self.bound, most + 1e-13 * abs(node.settled_revenue))
                    return not self._is_closed()
        self.bound = -math.inf
        if len(self.state.cut.b):
            self._rely_on_cutoff()
        return False

    def _may_keep_ranges(self, newly_fixed: int) -> bool:
        """A few more fixings would narrow the ranges too little to compute them again."""
        return 10 * newly_fixed < len(self.subproblem.products) or self.context.should_stop()

    def _restrict(self, forced: Fixings) -> bool:
        self.subproblem = self.subproblem.fixed(forced)
        return len(self.subproblem.classes) > 0

    def _propagate(self) -> bool:
        """Fix the products that single rows and dominance force. False if a row cannot be met."""
        rules = {
            "rows": self.problem.whole.rows,
            "cuts": self.state.rows,
            "dominance": self.problem.dominance,
        }
        active = {name: rows for name, rows in rules.items() if rows is not None}
        while True:
            changed = 0
            for mechanism, rows in active.items():
                count = propagate(rows, self.fixings)
                if count < 0:
                    return False
                self.account.fixed[mechanism] += count
                changed += count
            if not changed or len(active) == 1:
                return True

    def _close_as_leaf(self) -> bool:
        revenue = self._offer(self.fixings.astype(float), "leaf")
        self.bound, self.exact = revenue, True
        return False

    def _narrow_ranges(self) -> None:
        whole = self.problem.whole
        if self.state.rows is not None:
            whole = replace(whole, rows=joined(whole.rows, self.state.rows))
        node = whole.fixed(self.fixings)
        inherited = self.low[node.classes], self.high[node.classes]
        self.subproblem = node.narrowed(box_ranges(node.demand, *inherited))
        for tightener in self.method.tighteners:
            ranges = tightener.tighten(self._view())
            if ranges is not None:
                self.subproblem = self.subproblem.narrowed(checked_ranges(ranges, node))
        self.low[node.classes], self.high[node.classes] = self.subproblem.ranges[:2]

    def _fix(self, forced: Fixings, mechanism: str) -> int:
        """Apply fixings that go by the subproblem's products."""
        self.fixings[self.subproblem.products] = forced
        count = int(np.count_nonzero(forced != FREE))
        self.account.fixed[mechanism] += count
        return count

    # 2. and 3. Relax, for a safe bound

    def _relax(self) -> bool:
        """Solve the relaxation. If no solver can, the node keeps its bound and is split."""
        node, method, context = self.subproblem, self.method, self.context
        if len(node.classes) == 0:
            self._search()
            return False
        with self.account.timing("relaxation"):
            stronger = method.stronger if self.state.sliced else None
            model = Model(node, stronger or method.formulation)
            goal = Goal(self.cutoff, context.seconds_left(), context.should_stop)
            relaxed, fallbacks = relax(model, method.relaxers, goal)
        self.account.note_relaxation(model, relaxed, fallbacks)
        if relaxed is None:
            return False
        self.last = model, relaxed
        self.bound = min(self.bound, relaxed.safe.bound if method.safe_bound else relaxed.value)
        self.x = (self.fixings == IN).astype(float)
        self.x[node.products] = np.clip(relaxed.point.x, 0.0, 1.0)
        if os.environ.get("VN"): print("  d",context.depth,"free",len(node.products),"m",len(node.classes),"copies",len(model.blocks.pair),"blocks",len(model.blocks.scale),"gap %.4f%%"%(100*(self.bound/self.cutoff-1)),relaxed.iterations,relaxed.status,"ratio %.2f"%np.mean(node.ranges.high/node.ranges.low), "%.4f"%self.account.seconds["relaxation"], "%.4f"%self.account.seconds["bounds"], "%.4f"%self.account.seconds["heuristics"])
        return True

    def _turn_to_slices(self) -> bool:
        wide = self.bound - self.cutoff > WIDE_GAP * abs(self.bound)
        if self.method.stronger is None or self.state.sliced or not wide:
            return False
        self.state = replace(self.state, sliced=True)
        return True

    # 4. and 5. Fix and cut

    def _use_relaxation(self) -> bool:
        """Draw what follows from the safe bound. True if another round could do better."""
        assert self.last is not None
        model, relaxed = self.last
        method, changed = self.method, self._add_cuts()
        with self.account.timing("fixing"):
            if method.objective_cut:
                self._rely_on_cutoff()
                cut = objective_cut(self.subproblem, relaxed, self.cutoff, len(self.fixings))
                self.state, changed = replace(self.state, cut=cut), True
            if method.fixing:
                changed |= self._fix_by_cost(model, relaxed)
        return changed and not self._is_closed()

    def _fix_by_cost(self, model: Model, relaxed: Relaxed) -> bool:
        """Rule out every value of a product, and every slice, that costs more than the gap."""
        safe, gap = relaxed.safe, relaxed.safe.bound - self.cutoff
        must_leave, must_stay = safe.cost_in > gap, safe.cost_out > gap
        forced = np.full(len(must_leave), FREE, np.int8)
        forced[must_leave], forced[must_stay] = OUT, IN
        dead = safe.cost_block > gap
        if not (self._fix(forced, "reduced_cost") or dead.any()):
            return False
        self._rely_on_cutoff()
        if np.any(must_leave & must_stay):
            self.bound = -math.inf
        if dead.any():
            classes, first = model.subproblem.classes, model.blocks.first_block[:-1]
            self.low[classes] = np.minimum.reduceat(np.where(dead, np.inf, model.slice_low), first)
            self.high[classes] = np.maximum.reduceat(np.where(dead, 0.0, model.slice_high), first)
        return True

    def _add_cuts(self) -> bool:
        """Add the plug-ins' rows that the relaxed x breaks."""
        if not self.method.cut_generators:
            return False
        with self.account.timing("cuts"):
            view = self._view()
            cuts = [cut for each in self.method.cut_generators for cut in each.cuts(view)]
            matrix, _, lower, upper = self.problem.instance.unconstrained().constrained(*cuts)._rows
            use = matrix @ self.x
            broken = np.flatnonzero((use < lower - 1e-6) | (use > upper + 1e-6))
            if len(broken):
                rows = as_rows(matrix[broken], lower[broken], upper[broken], round_limits=True)
                old = self.state.rows
                self.state = replace(self.state, rows=rows if old is None else joined(old, rows))
            self.account.cuts += len(broken)
        return len(broken) > 0

    # 6. Heuristics

    def _search(self) -> None:
        """Offer the relaxed x if it is whole, and whatever the heuristics propose."""
        if self.context.probing:
            return
        with self.account.timing("heuristics"):
            if self.last and candidates.fractionality(self.x).max() <= candidates.WHOLE:
                self._offer(np.round(self.x), "relaxation")
            view = self._view() if self.method.heuristics else None
            for heuristic in self.method.heuristics:
                assert view is not None
                name = getattr(heuristic, "name", type(heuristic).__name__)
                for assortment in heuristic.propose(view):
                    x = self._indicator(assortment)
                    self._offer(x, name)
                    if self.method.local_search and not self.context.should_stop():
                        better = self._indicator(polished(view, x))
                        if not np.array_equal(better, x):
                            self._offer(better, f"{name} + {LOCAL_SEARCH}")

    def _indicator(self, assortment: Iterable[int]) -> Floats:
        if isinstance(assortment, np.ndarray) and assortment.dtype.kind in "iu":
            x = np.zeros(len(self.fixings))
            x[assortment] = 1.0
            return x
        return self.problem.instance._offered(assortment)

    def _offer(self, x: Floats, source: str) -> float:
        """Price an assortment on the instance itself. An infeasible one is worth -inf."""
        instance = self.problem.instance
        if not instance._constraints_met(x).all():
            return -math.inf
        revenue = instance._revenue_at(x)
        self.context.offer(revenue, np.flatnonzero(x).tolist(), source)
        return revenue

    # The result

    def _fractions_are_fixed(self) -> bool:
        """Whether fixing has overtaken the relaxed x, which then says nothing on how to split."""
        fractional = candidates.fractionality(self.x) > candidates.WHOLE
        return bool(fractional.any() and FREE not in self.fixings[fractional])

    def _evaluation(self) -> Evaluation:
        if not self._is_closed() and FREE not in self.fixings:
            self._close_as_leaf()
        if self.bound <= self.problem.floor:
            self.bound = -math.inf
        state = replace(self.state, fixings=self.fixings, low=self.low, high=self.high)
        if self.context.probing:
            return Evaluation(self.bound, discarded=self.discarded if self._is_closed() else -math.inf)
        splits = [] if self._is_closed() else self._candidates(state)
        details = self.account.details(state, self.x, self.method.keep_points)
        finished = not self.context.should_stop()
        return Evaluation(self.bound, state, splits, self.discarded, self.exact, finished, details)

    def _candidates(self, state: NodeState) -> list[Candidate]:
        slope, by_class = np.zeros(len(self.x)), []
        if self.last:
            model, relaxed = self.last
            slope[model.subproblem.products] = relaxed.safe.slope
            if self.method.class_branching and follows_ranges(model.formulation):
                by_class = candidates.class_candidates(state, model, relaxed)
        if os.environ.get("CO") and by_class: return by_class
        return candidates.product_candidates(state, self.x, slope) + by_class
