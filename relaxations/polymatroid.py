"""Atamtürk and Gómez's polymatroid cuts. docs/method.md derives them."""

from collections.abc import Iterator

import numpy as np

from relaxations.algebra import RotatedCone
from relaxations.model import Model
from relaxations.separation import Point


class Polymatroid:
    """The separator `polymatroid`, which gives each class the cone t · w ≥ (√a_0 + π·x)².

    With the class's highest revenue ρ̄, let a_0 = ρ̄ ν_0 and a_j = (ρ̄ − ρ_j) ν_j. Then
    t = a_0 y + Σ a_j z_j is how far the class's revenue falls short of ρ̄. And π_j is the rise in
    √(a_0 + Σ a) as product j is added, in order of falling x.
    """

    def separate(self, model: Model, point: Point) -> Iterator[RotatedCone]:
        """Yield the cone of each class of the `model` that is most violated at the `point`."""
        blocks, node, owner = model.blocks, model.subproblem, model.block_of_copy
        top = node.top_revenue[node.classes]
        # t is built from the same a as π, so the cone is valid for any a ≥ 0. It therefore does
        # no harm to clip what rounding has made negative.
        a_0 = np.maximum(top * blocks.base_weight - blocks.base_gain, 0.0)
        a = np.maximum(top[owner] * blocks.preference - blocks.gain, 0.0)
        # Scaling a class's a leaves its cone the same. Dividing by t with every product in makes
        # the cone's numbers independent of the unit of money.
        total, highest_w = a_0 + np.bincount(owner, a), model.w.at(model.largest_values)
        size = np.where(total > 0, total / highest_w, 1.0)
        a_0, a = a_0 / size, a / size[owner]
        # Edmonds's greedy algorithm: within each class, add the products in order of falling x.
        order, pi = np.lexsort((-point.copy, owner)), np.zeros(len(a))
        for base, pairs in zip(a_0, np.split(order, blocks.start[1:-1]), strict=True):
            roots = np.sqrt(np.cumsum(np.append(base, a[pairs])))
            # This is the difference of neighbouring roots, in a form that does not cancel.
            pi[pairs] = a[pairs] / np.maximum(roots[1:] + roots[:-1], 1e-300)
        shortfall = a_0 * model.y + model.sum_by_block(a, model.z)
        yield RotatedCone(shortfall, model.w, np.sqrt(a_0) + model.sum_by_block(pi, model.copy))
