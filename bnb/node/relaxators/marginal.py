"""Marginal fixing, and the class-wise bound that comes from the same pass over the pairs."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from bnb.engine.problem import Candidate
from bnb.node import tuning
from bnb.node.branching import marginal_score
from bnb.node.candidates import PRODUCT
from bnb.node.reason import Reason
from bnb.node.relaxators.conic import RELAXATION
from bnb.node.steps.propagation import Propagation
from bnb.node.steps.reduced_cost_fixing import REDUCED_COST
from bnb.node.work import Duals, NodeWork, Verdict
from bounds.arrays import FREE, IN, OUT
from bounds.marginals import Marginals, marginal_bounds
from bounds.rows import free_moves

# Each assortment that it removes has a strictly better one, which need not be in this node.
MARGINAL = Reason("marginal", keeps_an_equal=True)


@dataclass(frozen=True)
class MarginalBound:
    marginal_fixing: bool  # in an optimum, no product can be added or dropped to advantage
    reduced_cost_fixing: bool
    # Whether it is the node's relaxation. If not, it runs only where no row limits the additions.
    is_relaxation: bool
    timer = "marginal"

    def run(self, node: NodeWork) -> Verdict:
        domain, verdict = node.domain, Verdict.UNCHANGED
        while not node.context.should_stop():
            may_add, may_drop = free_moves(node.root.exact_rows, domain.fixings)
            if not self.is_relaxation and not may_add[domain.fixings == FREE].any():
                return verdict
            found, before = self._bound(node), domain.fixed_by.total()
            if self.marginal_fixing and not domain.is_closed:
                _fix_by_marginals(node, may_add & (found.least > 0), may_drop & (found.most < 0))
            if self.reduced_cost_fixing and not domain.is_closed:
                domain.fix(np.flatnonzero(found.bound_in <= domain.cutoff), OUT, REDUCED_COST)
                domain.fix(np.flatnonzero(found.bound_out <= domain.cutoff), IN, REDUCED_COST)
            if domain.is_closed or Propagation().run(node) is Verdict.CLOSED:
                return Verdict.CLOSED
            if domain.fixed_by.total() == before:
                if self.is_relaxation:
                    _keep_as_relaxation(node, found)
                return Verdict.STOPPED if self.is_relaxation and node.context.probing else verdict
            verdict = Verdict.CHANGED
        return verdict

    def _bound(self, node: NodeWork) -> Marginals:
        root, fixings, settled = node.root, node.domain.fixings, node.hints.settled
        wanted = np.ones(len(fixings), bool) if settled is None else ~settled
        found = marginal_bounds(
            root.subproblem.demand, root.subproblem.fixed_cost, root.revenue_order, fixings, wanted
        )
        node.domain.lower_bound_to(min(found.bound, root.ceiling), RELAXATION)
        node.unmatched_work += found.work
        node.statistics.figures["work"] += found.work
        node.statistics.figures["marginal_bound"] = found.bound
        if self.is_relaxation:
            node.statistics.figures.update(solver="marginal", solver_status="solved")
        return found


def _fix_by_marginals(node: NodeWork, always_adds: np.ndarray, never_adds: np.ndarray) -> None:
    domain, is_settled = node.domain, always_adds | never_adds
    if np.any(always_adds & (domain.fixings == OUT)) or np.any(never_adds & (domain.fixings == IN)):
        return domain.close(MARGINAL)
    domain.fix(np.flatnonzero(always_adds), IN, MARGINAL)
    domain.fix(np.flatnonzero(never_adds), OUT, MARGINAL)
    if is_settled.any():
        known = node.hints.settled
        node.hint(settled=is_settled if known is None else known | is_settled)


def _keep_as_relaxation(node: NodeWork, found: Marginals) -> None:
    """Its point has the products that the linear bound takes."""
    fixings = node.domain.fixings
    node.x = np.where(fixings == FREE, found.bound_out < found.bound_in, fixings).astype(float)
    node.is_relaxed, node.list_candidates = True, partial(_candidates, fixings, found)
    node.duals = lambda: Duals(found.bound_in - found.bound_out)


def _candidates(fixings: np.ndarray, found: Marginals) -> list[Candidate]:
    free = np.flatnonzero(fixings == FREE)
    cost_in, cost_out = np.maximum(found.bound - found.bound_in[free], 0.0), found.loss_out[free]
    best = np.argsort(-marginal_score(cost_in, cost_out), kind="stable")[
        : tuning.MARGINAL_CANDIDATES
    ]
    columns = (each[best].tolist() for each in (free, cost_in, cost_out))
    return [
        Candidate(PRODUCT, j, features={"cost_in": fall_in, "cost_out": fall_out})
        for j, fall_in, fall_out in zip(*columns, strict=True)
    ]
