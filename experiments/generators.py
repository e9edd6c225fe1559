"""Instances to try: the paper's families by its recipes, mixed logit models, and real cars."""

from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

import bnb
from experiments.cars import cars

__all__ = ["cars", "generalized", "graph", "mixed_logit", "pricing", "uniform"]

GROUPS = 5
TASTE_FEATURES = 4


@dataclass(frozen=True)
class Market:
    """What the paper's data files hold: an instance without its no-purchase value and limits."""

    preference: Any
    revenue: Any
    class_weight: np.ndarray | None = None
    sizes: np.ndarray | None = None

    def instance(
        self, no_purchase: Any, capacity: float | None, group_capacity: int | None = None
    ) -> bnb.Instance:
        """`capacity` limits the total size if there are sizes, and else the number of products."""
        n = self.preference.shape[1]
        constraints = []
        if capacity is not None:
            use, name = (np.ones(n), "products") if self.sizes is None else (self.sizes, "space")
            constraints.append(bnb.Constraint(use, upper=capacity, name=name))
        if group_capacity is not None:
            group = np.arange(n) * GROUPS // n
            constraints += [
                bnb.Constraint(group == k, upper=group_capacity, name=f"group {k + 1}")
                for k in range(GROUPS)
            ]
        return bnb.Instance(
            self.preference, self.revenue, no_purchase, self.class_weight, constraints
        )


def uniform(
    products: int = 200,
    classes: int = 20,
    no_purchase: float = 5,
    capacity: float | None = 20,
    seed: int = 1,
) -> bnb.Instance:
    """Tables 1 and 2: preferences uniform on [0, 1], prices on [1, 3], equal classes.

    Args:
        products, classes: how many.
        no_purchase: every class's preference for buying nothing.
        capacity: the most products that may be offered, or None.
        seed: of the random numbers.
    """
    rng = np.random.default_rng(seed)
    market = Market(rng.uniform(0, 1, (classes, products)), rng.uniform(1, 3, products))
    return market.instance(no_purchase, capacity)


def graph(
    products: int = 100,
    neighbours: int = 10,
    no_purchase: float = 1,
    capacity: float | None = 20,
    seed: int = 1,
) -> bnb.Instance:
    """Table 3: each vertex of a random regular graph is a product and a class.

    The class has preference 1 for its own product and a uniform one for each neighbour's.

    Args:
        products, neighbours: the vertices, and the degree of each.
        no_purchase: every class's preference for buying nothing.
        capacity: the most products that may be offered, or None.
        seed: of the random numbers.
    """
    if not 0 <= neighbours < products or neighbours * products % 2:
        raise bnb.InputError(f"no graph has {products} vertices with {neighbours} neighbours each")
    rng = np.random.default_rng(seed)
    edges = nx.random_regular_graph(neighbours, products, seed=seed)
    preference = nx.to_scipy_sparse_array(edges, range(products), float)
    preference.sort_indices()
    preference.data = rng.uniform(0, 1, preference.nnz)
    preference += sparse.eye_array(products)
    market = Market(preference, rng.uniform(1, 3, products), rng.uniform(0, 1, products))
    return market.instance(no_purchase, capacity)


def generalized(
    products: int = 200,
    classes: int = 20,
    no_purchase: float = 10,
    capacity: float | None = 10,
    group_capacity: int = 4,
    seed: int = 1,
) -> bnb.Instance:
    """Table 4: as `uniform`, with sizes uniform on [0, 1] and five groups of products.

    Args:
        products, classes: how many.
        no_purchase: every class's preference for buying nothing.
        capacity, group_capacity: the limits on the total size, and on each group's count.
        seed: of the random numbers.
    """
    rng = np.random.default_rng(seed)
    preference, price = rng.uniform(0, 1, (classes, products)), rng.uniform(1, 3, products)
    market = Market(preference, price, sizes=rng.uniform(0, 1, products))
    return market.instance(no_purchase, capacity, group_capacity)


def mixed_logit(
    products: int = 200,
    classes: int = 20,
    capacity: float | None = 20,
    taste_spread: float = 0.7,
    leave_share: float = 0.1,
    seed: int = 1,
) -> bnb.Instance:
    """Utility = quality + tastes · features − sensitivity · price, as a fitted model has it.

    Prices and price sensitivities are log-normal, and tastes for four normal features have the
    standard deviation `taste_spread`. In each class, `leave_share` would buy nothing from
    `capacity` products of average appeal (or from all products, if there is no capacity).

    So many `products` and `classes` are drawn with the `seed`.
    """
    if not 0 < leave_share < 1:
        raise bnb.InputError(f"leave_share: expected a share between 0 and 1, got {leave_share}")
    if not 0 <= taste_spread <= 20:
        raise bnb.InputError(f"taste_spread: expected a number from 0 to 20, got {taste_spread}")
    rng = np.random.default_rng(seed)
    price = rng.lognormal(1.0, 0.5, products)
    features = rng.normal(size=(TASTE_FEATURES, products))
    tastes = rng.normal(0, taste_spread, (classes, TASTE_FEATURES))
    sensitivity = rng.lognormal(-0.5, 0.5, (classes, 1))
    utility = rng.normal(0, 0.5, products) + tastes @ features - sensitivity * price
    preference = np.exp(utility - utility.max(axis=1, keepdims=True))
    appeal = preference.mean(axis=1) * (capacity or products)
    market = Market(preference, price, rng.dirichlet(np.full(classes, 2.0)))
    return market.instance(appeal * leave_share / (1 - leave_share), capacity)


def pricing(
    items: int = 50,
    prices: int = 6,
    classes: int = 10,
    capacity: float | None = None,
    leave_share: float = 1 / 3,
    seed: int = 1,
) -> bnb.Instance:
    """One price at most for each of `items`, out of `prices` mark-ups from 50% to 300% of its cost.

    Costs and the price sensitivities of the `classes` are log-normal, and tastes are as in
    `mixed_logit`. With each item at a random price, about `leave_share` of a class would buy
    nothing. `capacity` limits the number of items, and `seed` fixes the draws.
    """
    if not 0 < leave_share < 1:
        raise bnb.InputError(f"leave_share: expected a share between 0 and 1, got {leave_share}")
    rng = np.random.default_rng(seed)
    cost = rng.lognormal(0.1, 0.3, (items, 1))
    margin = cost * np.linspace(0.5, 3.0, prices)
    tastes = rng.normal(0, 0.5, (classes, TASTE_FEATURES)) @ rng.normal(
        size=(TASTE_FEATURES, items)
    )
    sensitivity = rng.lognormal(-0.2, 0.4, (classes, 1, 1))
    appeal = rng.normal(0, 0.5, items) + tastes
    preference = np.exp(appeal[:, :, np.newaxis] - sensitivity * (cost + margin))
    no_purchase = preference.mean(axis=2).sum(axis=1) * leave_share / (1 - leave_share)
    rules = [bnb.at_most(1, per="item"), *([] if capacity is None else [bnb.at_most(capacity)])]
    return bnb.Instance(
        preference.reshape(classes, -1),
        margin.ravel(),
        no_purchase,
        rng.dirichlet(np.full(classes, 2.0)),
        rules,
        columns={"item": np.repeat(np.arange(items), prices).tolist()},
    )
