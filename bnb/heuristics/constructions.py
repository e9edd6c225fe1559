"""Heuristics: quick guesses at a good assortment. Each proposal is checked before it counts."""

from collections.abc import Iterator

import numpy as np

from bnb.heuristics import moves
from bnb.heuristics.perturbation import iterated_search
from bnb.node.steps.primal_heuristics import Heuristic
from bnb.node.view import NodeView


class Greedy:
    """Keeps adding the product that raises revenue most."""

    name = "greedy"

    def propose(self, node: NodeView) -> Iterator[np.ndarray]:
        if not node.relaxed:
            yield node.assortment(moves.greedy(node.subproblem.columns))


class RevenueOrdered:
    """The best number of the dearest products: optimal for one class with no constraint."""

    name = "revenue-ordered"

    def propose(self, node: NodeView) -> Iterator[np.ndarray]:
        if not node.relaxed:
            demand, n = node.subproblem.demand, len(node.subproblem.products)
            class_weight = node.instance.class_weight[node.subproblem.classes]
            appeal = np.repeat(class_weight, np.diff(demand.start)) * demand.preference
            price = np.bincount(demand.product, demand.gain, n) / np.maximum(
                np.bincount(demand.product, appeal, n), 1e-300
            )
            yield _best_prefix(node, price)


class Rounding:
    """Adds products in the order of their relaxed values."""

    name = "rounding"

    def propose(self, node: NodeView) -> Iterator[np.ndarray]:
        if node.relaxed:
            yield _best_prefix(node, node.x[node.subproblem.products])


def _best_prefix(node: NodeView, merit: np.ndarray) -> np.ndarray:
    order = np.argsort(-merit, kind="stable").astype(np.uint32)
    return node.assortment(moves.best_prefix(node.subproblem.columns, order))


def polished(node: NodeView, x: np.ndarray) -> np.ndarray:
    """The assortment that local search on the node's free products reaches from x."""
    return node.assortment(
        moves.local_search(node.subproblem.columns, x[node.subproblem.products] > 0)
    )


def perturbed(node: NodeView, x: np.ndarray, work: float, seed: int) -> np.ndarray:
    """The best assortment that iterated local search reaches from x with this much work."""
    free = node.subproblem
    return node.assortment(iterated_search(free.columns, x[free.products] > 0, work, seed))


HEURISTICS: dict[str, Heuristic] = {
    "greedy": Greedy(),
    "revenue-ordered": RevenueOrdered(),
    "rounding": Rounding(),
}
