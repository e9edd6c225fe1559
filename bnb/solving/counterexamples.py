"""Checking a plug-in on small instances, with every feasible assortment as a debug assortment."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bnb.model.constraint import Constraint
from bnb.model.instance import Instance
from bnb.node.debugging import WrongCutOff
from bnb.solving.bounds import cheap_bounds
from bnb.solving.options import Steps
from bnb.solving.solve import run_of
from bnb.support.errors import InputError, plain_number

FEWEST_PRODUCTS, MOST_PRODUCTS = 2, 8


@dataclass(frozen=True)
class Counterexample:
    """An `instance` on which a plug-in fails, the `assortment` that it loses, and the `error`."""

    instance: Instance
    assortment: list[int]
    error: WrongCutOff


def find_counterexample(
    *,
    tightener: Any = None,
    cuts: Any = None,
    formulation: Any = None,
    solver: Any = "clarabel",
    instances: int = 70,
    seed: int = 0,
    prepare: Callable[[Instance], Instance] | None = None,
    separator: Any = None,
) -> Counterexample | None:
    """The smallest of some seeded instances on which a feasible assortment is lost, or None.

    Args:
        tightener, cuts, formulation, separator: the plug-ins to check, given as to `solve`.
        solver: the node solver.
        instances, seed: how many to try, with 2 to 8 products and 1 to 4 classes, and their seed.
        prepare: changes each instance first, for a plug-in that expects certain rows or columns.
    """
    instances = plain_number("instances", instances, whole=True, least=1)
    tighteners, generators, separators = (
        () if e is None else e for e in (tightener, cuts, separator)
    )
    shortcuts: dict[str, Any] = dict.fromkeys(
        ["dominance", "marginal_fixing", "enumeration", "threshold"], False
    )
    steps = Steps(tighteners=tighteners, cuts=generators, separators=separators, **shortcuts)
    if steps.separators and (solver == "native" or formulation in cheap_bounds()):
        raise InputError("separator: it runs only on a formulation under clarabel, ecos or highs")
    for instance in map(prepare or (lambda same: same), _small_instances(instances, seed)):
        n = len(instance.products)
        subsets = (each for k in range(n + 1) for each in itertools.combinations(range(n), k))
        feasible = [list(each) for each in subsets if instance.is_feasible(each)]
        options: dict[str, Any] = {"gap": 0, "heuristics": False, "steps": steps, "debug": feasible}
        try:
            result = run_of(instance, formulation, solver, **options).to_the_end()
        except WrongCutOff as error:
            return Counterexample(instance, error.assortment, error)
        best = max(feasible, key=instance.expected_revenue, default=None)
        if best is not None and result.bound < instance.expected_revenue(best) - 1e-9:
            lost = WrongCutOff(best, None, "search", None, "the last bound is under its revenue")
            return Counterexample(instance, best, lost)
    return None


def _small_instances(count: int, seed: int) -> Iterator[Instance]:
    """In rising size, with wide preferences, zeros, losses, costs and rows of several kinds."""
    rng = np.random.default_rng(seed)
    products = np.linspace(FEWEST_PRODUCTS, MOST_PRODUCTS + 0.99, count).astype(int)
    for n, m in sorted((n, rng.integers(1, 5)) for n in products):
        preference = rng.lognormal(0, rng.choice([0.5, 2]), (m, n))
        preference *= rng.random((m, n)) < rng.choice([0.7, 1, 1])
        revenue = rng.uniform(rng.choice([-2, 1, 1]), 10, (m, n) if rng.random() < 0.3 else n)
        rows = [
            Constraint(np.ones(n), upper=int(rng.integers(1, n))),
            Constraint(rng.uniform(0.2, 1, n), upper=rng.uniform(0.2, 0.5) * n),
            Constraint(np.arange(n) % 2 == 0, upper=1),
            Constraint(np.ones(n), lower=1),
        ]
        chosen = itertools.compress(rows, rng.random(4) < [0.6, 0.3, 0.2, 0.2])
        no_purchase, weight = rng.lognormal(0, 1, m), rng.dirichlet(np.ones(m))
        weight[1:] *= rng.random(m - 1) < 0.9
        cost = rng.uniform(-0.2, 1, n) if rng.random() < 0.25 else None
        yield Instance(preference, revenue, no_purchase, weight, chosen, fixed_cost=cost)
