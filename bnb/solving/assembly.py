"""Putting the searches of a solve together, from an instance and a method."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from bnb.engine import Limits, Node, Problem
from bnb.engine.driver import Driver
from bnb.engine.race import Race
from bnb.engine.search import Search
from bnb.engine.selection import SELECTIONS
from bnb.engine.shared import SharedState, Snapshot
from bnb.engine.tree import Tree
from bnb.model.constraint import Constraint, entries_of
from bnb.model.instance import Instance
from bnb.node.cut_pool import CutPool
from bnb.node.debugging import DebugAssortments
from bnb.node.lazy_rows import LazyRows
from bnb.node.problem import AssortmentProblem
from bnb.node.racing import BoundCourse, DebuggedRace
from bnb.node.root import Root
from bnb.node.state import NodeState
from bnb.node.work import names_of
from bnb.solving.options import Options, Steps
from bnb.solving.parts import part
from bnb.solving.planning import Method
from bnb.support.threads import blas_libraries
from bounds.arrays import Floats
from bounds.compiling import clock


def driver_of(
    instance: Instance,
    method: Method,
    keep_candidates: bool = False,
    debug: Floats | None = None,
    start: Snapshot[NodeState] | None = None,
) -> Driver:
    """Return the driver of a search for each of the `method`'s bounds, ready to run.

    Each row of `debug` is an assortment. A step that wrongly cuts one off raises `WrongCutOff`.
    """
    options, plan, is_race = method.options, method.plan, len(method.steps) > 1
    lazy_rules = [part("lazy", each) for each in options.steps.lazy]
    selection = part("selection", options.selection, SELECTIONS)
    common = set.intersection(*(set(names_of(steps)) for steps in method.steps.values()))
    blas_libraries()
    started = clock()  # after the imports, and before any work on the instance
    ranges_once = plan.parts.get("bound_tightening") == ["root"]
    root = Root(instance, "dominance" in plan.steps, ranges_once, common if is_race else None)
    cut_pool = CutPool(LazyRows(lazy_rules, len(instance.products)) if lazy_rules else None)
    followed = None if debug is None else DebugAssortments(root, debug)
    course = BoundCourse(root, list(method.steps), plan.solver == "native")
    new = Snapshot([Node(0, None, 0, math.inf, root.state(), tree=course.first)])
    start = new if start is None else _with_trees_of(method, start)
    set_up = clock() - started
    start, limits = replace(start, seconds=start.seconds + set_up), _limits(options, root, set_up)
    trees = {name: Tree(name if is_race else None, selection.priority) for name in method.steps}
    shared, searches = SharedState(list(trees.values()), start, limits, (), clock), []
    for name, steps in method.steps.items():
        shown = keep_candidates, options.all_candidates
        problem = AssortmentProblem(root, steps, cut_pool, followed, *shown)
        searches.append(Search(problem, method.rules[name], selection, trees[name], shared))
        searches[-1].keep_scores = keep_candidates
    if not is_race:
        return Driver(searches)
    if followed is None:
        return Race(searches, course, course.head_starts)
    return DebuggedRace(searches, course, followed)


def with_new_steps(method: Method, search: Search) -> Problem:
    """Return the problem of one of a `method`'s searches, with step objects of its own."""
    steps = method.new_steps(search.tree.name or next(iter(method.steps)))
    return replace(cast(AssortmentProblem, search.problem), steps=steps)


def _limits(options: Options, root: Root, seconds_used: float) -> Limits:
    seconds = None if options.time_limit is None else options.time_limit - seconds_used
    origin = float(root.subproblem.top_revenue.sum()) if options.gap_on == "minimised" else 0.0
    gaps = origin, options.absolute_gap
    return Limits(options.gap, seconds, options.node_limit, *gaps, options.solutions)


def _with_trees_of(method: Method, saved: Snapshot[NodeState]) -> Snapshot[NodeState]:
    """Return a `saved` search without the trees that the `method` does not have.

    That happens if a race is resumed with a plug-in. Each tree covers the whole problem, so nothing
    is lost while one stays, and if none is the method's own, the method takes over the first.
    """
    names = list(dict.fromkeys(node.tree for node in saved.open_nodes))
    kept = [name for name in names if name in method.steps] or names[:1]
    if dropped := [str(name) for name in names if name not in kept]:
        warnings.warn(f"the search goes on without its {' and '.join(dropped)} tree", stacklevel=6)
    return replace(saved, open_nodes=[node for node in saved.open_nodes if node.tree in kept])


def refutes(is_native: bool, rows: Sequence[Constraint], seconds: float) -> bool:
    """Return whether our own search proves, within `seconds`, that no assortment meets the rows."""
    n = entries_of(rows[0]).size
    instance = Instance(np.ones((1, n)), np.ones(n), constraints=rows)
    # Every revenue here is under 1, so this gap ends the search at the first feasible assortment.
    options = replace(plain_options(is_native), time_limit=max(seconds, 0.0), absolute_gap=2.0)
    return driver_of(instance, Method(options)).run().status == "infeasible"


def plain_options(is_native: bool) -> Options:
    """Return the default options, under the native solver or under Clarabel."""
    method = None, "native" if is_native else "clarabel", None, 1e-4, None, None, True
    return Options(*method, "best-bound", "revenue", Steps())
