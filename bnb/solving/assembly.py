"""Putting a search together from an instance and its plan."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bnb.engine.branching import BranchingRule, PseudoCost
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.search import Search
from bnb.engine.selection import SELECTIONS
from bnb.engine.tree import Snapshot
from bnb.model.constraint import Constraint, entries_of
from bnb.model.instance import Instance
from bnb.node.branching import RULES, RulePerBound, Substitute
from bnb.node.cut_pool import CutPool
from bnb.node.debugging import DebugAssortments
from bnb.node.lazy_rows import LazyRows
from bnb.node.problem import AssortmentProblem
from bnb.node.racing import BoundRace
from bnb.node.root import Root
from bnb.node.state import NodeState
from bnb.parallel.threads import ThreadedSearch
from bnb.solving.options import Options, Steps
from bnb.solving.parts import name_of, part
from bnb.solving.plan import Plan
from bnb.solving.planning import plan_of
from bnb.solving.steps import steps_of
from bnb.support.threads import blas_libraries
from bounds.arrays import Floats
from bounds.compiling import clock


def search_of(
    instance: Instance,
    options: Options,
    plan: Plan,
    keep_candidates: bool = False,
    start: Snapshot[NodeState] | None = None,
    debug: Floats | None = None,
) -> Search[NodeState]:
    """The rows of `debug` are assortments that no step may lose without right."""
    lazy_rules = [part("lazy", each) for each in options.steps.lazy]
    steps, branching = steps_of(plan, options), _branching(plan, options)
    selection = part("selection", options.selection, SELECTIONS)
    blas_libraries()
    started = clock()  # after the imports, and before any work on the instance
    ranges_once = plan.parts.get("bound_tightening") == ["root"]
    root = Root(instance, "dominance" in plan.steps, ranges_once, "presolve" in plan.steps)
    cut_pool = CutPool(LazyRows(lazy_rules, len(instance.products)) if lazy_rules else None)
    followed = None if debug is None else DebugAssortments(root, debug)
    problem = AssortmentProblem(
        root, steps, cut_pool, followed, keep_candidates, options.all_candidates
    )
    origin = float(root.subproblem.top_revenue.sum()) if options.gap_on == "minimised" else 0.0
    start = start or Snapshot([Node(0, None, 0, math.inf, problem.root())])
    course = BoundRace(root, list(plan.bounds)) if "race" in plan.steps else None
    start = start if course is None else course.lined_up(start)
    set_up = clock() - started
    start = replace(start, seconds=start.seconds + set_up)
    seconds_left = None if options.time_limit is None else options.time_limit - set_up
    limits = Limits(
        options.gap,
        seconds_left,
        options.node_limit,
        origin,
        options.absolute_gap,
        options.solutions,
    )
    kind: Any = partial(ThreadedSearch, threads=plan.threads) if plan.threads > 1 else Search
    rules = problem, branching, selection, limits
    search: Search[NodeState] = kind(*rules, start=start, clock=clock, course=course)
    search.keep_scores = keep_candidates
    return search


def _branching(plan: Plan, options: Options) -> BranchingRule:
    """Where the caller branches, the rule is never asked."""
    given = options.branching
    named = "" if given is None else name_of("branching", given, RULES)
    plug_in = PseudoCost() if given is None else part("branching", given, RULES)
    rules = {bound: RULES.get(name, plug_in) for bound, name in plan.branching.items()}
    for bound, name in plan.branching.items():
        if named in plan.left_out and name != named:
            rules[bound] = Substitute(rules[bound], f"{named}: {plan.left_out[named]}")
    first, *others = rules.values()
    return first if all(each is first for each in others) else RulePerBound(rules)


def refutes(is_native: bool, rows: Sequence[Constraint], seconds: float) -> bool:
    """Whether our own search proves, within `seconds`, that no assortment meets the rows."""
    n = entries_of(rows[0]).size
    instance = Instance(np.ones((1, n)), np.ones(n), constraints=rows)
    options = replace(plain_options(is_native), time_limit=max(seconds, 0.0), absolute_gap=2.0)
    return search_of(instance, options, plan_of(options)).run().status == "infeasible"


def plain_options(is_native: bool) -> Options:
    method = None, "native" if is_native else "clarabel", None, 1e-4, None, None, True
    return Options(*method, "best-bound", "revenue", Steps())
