"""The class-wise bound, and marginal fixing, which comes from the same pass over the pairs."""

from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.candidates import PRODUCT
from bnb.node.encoding import joined
from bnb.node.reason import MARGINAL_DIVE, REDUCED_COST, Reason
from bnb.node.relaxation import Diver, Duals, Relaxation, narrow_to_level_0
from bnb.node.steps.bounding import RELAXATION
from bnb.node.steps.propagation import Propagation
from bnb.node.work import NodeWork, Verdict
from bounds.arrays import FREE, IN, OUT, Fixings, Flags, Floats
from bounds.marginal.marginals import Marginals, marginal_bounds
from bounds.marginal.score import marginal_score
from bounds.marginal.search import MarginalSearch
from bounds.rows import free_moves

# Each assortment that it removes has a strictly better one, which need not be in this node.
MARGINAL = Reason("marginal", keeps_a_better=True)


class MarginalBound:
    """The class-wise bound, with the fixings that come from the same pass over the pairs."""

    def __init__(self, marginal_fixing: bool, fixing: bool) -> None:
        # In an optimum, no product can be added or dropped to advantage.
        self.marginal_fixing = marginal_fixing
        self.fixing = fixing  # by reduced costs
        self._search: MarginalSearch | None = None  # made when it is first needed

    def relax(self, node: NodeWork) -> Relaxation:
        """Its point has the products that the linear bound takes."""
        node.count(marginal_fixing=self.marginal_fixing, fixing=self.fixing)
        found, fixings = self.fix(node, needs_room=False), node.domain.fixings
        if found is None:
            return Relaxation(node.domain.bound)
        x = np.where(fixings == FREE, found.bound_out < found.bound_in, fixings).astype(float)
        return Relaxation(
            found.bound,
            x,
            partial(_candidates, fixings, x, found),
            lambda: Duals(found.bound_in - found.bound_out),
            start_dive=partial(self._start_dive, node),
        )

    def _start_dive(self, node: NodeWork) -> Diver:
        root, domain = node.root, node.domain
        full, switches = root.subproblem, (self.marginal_fixing, self.fixing)
        self._search = search = self._search or MarginalSearch(
            full.demand, full.fixed_cost, root.revenue_order, root.exact_rows, *switches
        )
        rows = reduce(joined, filter(None, [full.rows, domain.added_rows, root.dominance]))
        search.load(rows, domain.fixings, node.hints.settled)
        return Diver(search, partial(_take_level_0, node, search))

    def fix(self, node: NodeWork, needs_room: bool) -> Marginals | None:
        """Bound and fix, until a pass fixes nothing. Returns that pass, if it comes to one.

        With `needs_room`, it ends where rows could stop every free product from being added.
        """
        domain = node.domain
        while not node.context.should_stop():
            may_add, may_drop = free_moves(node.root.exact_rows, domain.fixings)
            if needs_room and not may_add[domain.fixings == FREE].any():
                break
            found, before = _bound(node), domain.fixed_by.total()
            if self.marginal_fixing and not domain.is_closed:
                _fix_by_marginals(node, may_add & (found.least > 0), may_drop & (found.most < 0))
            if self.fixing and not domain.is_closed:
                domain.fix(np.flatnonzero(found.bound_in <= domain.cutoff), OUT, REDUCED_COST)
                domain.fix(np.flatnonzero(found.bound_out <= domain.cutoff), IN, REDUCED_COST)
            if domain.is_closed or Propagation().run(node) is Verdict.CLOSED:
                break
            if domain.fixed_by.total() == before:
                return found
        return None


@dataclass(frozen=True)
class MarginalFixing:
    """The step before another bound. It costs nothing where the shelf is full."""

    fixing: bool
    every: int = 1  # until it has fixed something above a node, only at depths that this divides
    name, timer = "marginal_fixing", "marginal"

    def run(self, node: NodeWork) -> Verdict:
        if node.hints.settled is None and node.context.depth % self.every:
            return Verdict.SKIPPED
        before = node.domain.fixed_by.total()
        MarginalBound(True, self.fixing).fix(node, needs_room=True)
        if node.verdict() is Verdict.CLOSED:
            return Verdict.CLOSED
        return Verdict.CHANGED if node.domain.fixed_by.total() > before else Verdict.UNCHANGED


def _take_level_0(node: NodeWork, search: MarginalSearch, status: int) -> Relaxation:
    narrow_to_level_0(node.domain, search, status, MARGINAL_DIVE)
    assert node.relaxation is not None
    return replace(node.relaxation, value=node.domain.bound)


def _bound(node: NodeWork) -> Marginals:
    root, fixings, settled = node.root, node.domain.fixings, node.hints.settled
    wanted = np.ones(len(fixings), bool) if settled is None else ~settled
    found = marginal_bounds(
        root.subproblem.demand, root.subproblem.fixed_cost, root.revenue_order, fixings, wanted
    )
    node.domain.tighten_bound(min(found.bound, root.ceiling), RELAXATION)
    node.effort.add(found.work)
    node.statistics.note(marginal_bound=found.bound)
    return found


def _fix_by_marginals(node: NodeWork, always_adds: Flags, never_adds: Flags) -> None:
    domain, is_settled = node.domain, always_adds | never_adds
    if np.any(always_adds & (domain.fixings == OUT)) or np.any(never_adds & (domain.fixings == IN)):
        return domain.close(MARGINAL)
    domain.fix(np.flatnonzero(always_adds), IN, MARGINAL)
    domain.fix(np.flatnonzero(never_adds), OUT, MARGINAL)
    if is_settled.any():
        known = node.hints.settled
        node.hint(settled=is_settled if known is None else known | is_settled)


def _candidates(fixings: Fixings, x: Floats, found: Marginals) -> list[Candidate]:
    """No x is fractional, and so a child moves it by no distance that pseudo-costs could use."""
    free = np.flatnonzero(fixings == FREE)
    cost_in, cost_out = np.maximum(found.bound - found.bound_in[free], 0.0), found.loss_out[free]
    best = np.argsort(-marginal_score(cost_in, cost_out), kind="stable")
    value = np.clip(x[free], tuning.INTEGRALITY, 1 - tuning.INTEGRALITY)
    parts = free, value, (found.bound_in - found.bound_out)[free], cost_in, cost_out
    columns = (each[best[: tuning.MARGINAL_CANDIDATES]].tolist() for each in parts)
    names = "reduced_cost", "cost_in", "cost_out"
    return [
        Candidate(
            PRODUCT, j, at, (0.5, 0.5), tuning.INTEGRALITY, dict(zip(names, features, strict=True))
        )
        for j, at, *features in zip(*columns, strict=True)
    ]
