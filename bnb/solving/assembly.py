"""Putting a search together from an instance and its options."""

import math
from dataclasses import replace

from bnb.engine.branching import BRANCHING_RULES, BranchingRule
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.search import Search
from bnb.engine.selection import SELECTIONS
from bnb.engine.tree import Snapshot
from bnb.model.instance import Instance
from bnb.node.branching import CANNIBALISATION, Cannibalisation, SuitedToTheBound
from bnb.node.problem import AssortmentProblem
from bnb.node.root import Root
from bnb.node.state import NodeState
from bnb.solving.options import Options
from bnb.solving.parts import part
from bnb.solving.plan import steps_of
from bnb.support.threads import thread_pools
from bounds.jit import clock


def search_of(
    instance: Instance,
    options: Options,
    keep_candidates: bool,
    start: Snapshot[NodeState] | None = None,
) -> Search[NodeState]:
    steps = steps_of(options)
    rules = {**BRANCHING_RULES, CANNIBALISATION: Cannibalisation()}
    branching: BranchingRule = SuitedToTheBound()
    if options.branching is not None:
        branching = part("branching", options.branching, "scores", rules)
    selection = part("selection", options.selection, "priority", SELECTIONS)
    thread_pools()
    started = clock()  # after the imports, and before any work on the instance
    root = Root(instance, options.steps.dominance, ranges_once=options.steps.bounds == "root")
    problem = AssortmentProblem(root, steps, keep_candidates)
    origin = float(root.subproblem.top_revenue.sum()) if options.gap_on == "minimised" else 0.0
    start = start or Snapshot([Node(0, None, 0, math.inf, problem.root())])
    set_up = clock() - started
    start = replace(start, seconds=start.seconds + set_up)
    seconds_left = None if options.time_limit is None else options.time_limit - set_up
    limits = Limits(options.gap, seconds_left, options.node_limit, origin)
    search = Search(problem, branching, selection, limits, start=start, clock=clock)
    search.keep_scores = keep_candidates
    return search
