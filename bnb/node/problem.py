"""The assortment problem, as the engine sees it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnb.engine.problem import Branch, Candidate, Context, Evaluation
from bnb.heuristics.constructions import Heuristic
from bnb.model.instance import Instance
from bnb.node import candidates
from bnb.node.dominance import dominance_pairs, dominance_rows
from bnb.node.encoding import whole_problem
from bnb.node.state import Cut, NodeState
from bnb.node.steps.bound_tightening import Tightener, published_ranges
from bnb.node.steps.cuts import CutGenerator
from bnb.node.steps.disjunction import Rung
from bnb.node.work import NodeWork
from bounds.arrays import FREE, OUT
from bounds.ranges import revenue_span
from relaxations.model import Formulation
from relaxations.relax import Relaxer


@dataclass(frozen=True)
class Method:
    """The parts that a node is worked with."""

    formulation: Formulation
    relaxers: Sequence[Relaxer]  # tried in turn
    heuristics: Sequence[Heuristic]
    local_search: bool
    tighteners: Sequence[Tightener]
    ranges_once: bool  # the paper's ranges, computed for the whole instance
    cut_generators: Sequence[CutGenerator]
    safe_bound: bool
    fixing: bool
    objective_cut: bool
    class_branching: bool
    dominance: bool
    ladder: Sequence[Rung] = ()  # what `formulation` gives way to where its gap stays wide
    enumerate_up_to: int = 0  # free products
    keep_points: bool = False


class AssortmentProblem:
    def __init__(self, instance: Instance, method: Method) -> None:
        self.instance, self.method = instance, method
        self.whole = whole = whole_problem(instance)
        if method.ranges_once:
            self.whole = whole.narrowed(published_ranges(whole))
        pairs = dominance_pairs(whole) if method.dominance else []
        self.dominance = dominance_rows(pairs) if pairs else None
        least, most = revenue_span(whole.demand)
        # Under every assortment's revenue: a bound down here proves that there is none.
        self.floor = least - (0.01 * (most - least) or 1.0)

    def root(self) -> NodeState:
        whole, n = self.whole, len(self.instance.products)
        fixings = np.full(n, OUT, np.int8)  # for the products that matter to no class and no row
        fixings[whole.demand.product] = fixings[whole.rows.product] = FREE
        no_cut = Cut(np.zeros((0, n)), np.zeros(0))
        return NodeState(fixings, whole.ranges.low, whole.ranges.high, no_cut)

    def evaluate(self, state: NodeState, context: Context) -> Evaluation:
        return NodeWork(self, state, context).run()

    def split(self, state: NodeState, candidate: Candidate) -> list[Branch]:
        return candidates.split(state, candidate, self.whole.demand.base_weight)
