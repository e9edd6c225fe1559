"""Cuts in the instance's own numbering, so that a node can hand them down to its children.

A node's model numbers only its free products, and scales each class in its own way. A pooled cut
therefore names each variable by its class and product, and has coefficients for the unscaled
y = 1 / w, z and w. A later model takes the cut over by substituting what has been fixed since:
x_j = 1 and z_ij = y_i for a product that is in, and x_j = z_ij = 0 for one that is out.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from bounds.arrays import IN, Fixings, Floats
from relaxations.algebra import Affine, sums_by_group
from relaxations.model import Model

# A variable is named by a class and a product. An x has this in place of a class.
NO_CLASS = -1
# A y and a w have these in place of a product.
Y, W = -1, -2


class PooledCut(NamedTuple):
    """The row constant + Σ coefficient · variable ≥ 0. Nodes share these and never change them."""

    number: int  # it tells the cuts of one node apart, so that a simplex basis can be carried over
    classes: np.ndarray  # of each variable, or NO_CLASS for an x
    products: np.ndarray  # of each variable, or Y or W
    coefficients: Floats
    constant: float


def unscaled_variables(model: Model) -> Affine:
    """Return x, y, z and w without the model's scales, each summed over its class's slices."""
    blocks, classes = model.blocks, len(model.slices)
    y, w = model.y * (1 / blocks.scale), model.w * blocks.scale
    z = model.z * (1 / blocks.scale[model.block_of_copy])
    y, w = (sums_by_group(each, model.class_of_block, classes) for each in (y, w))
    z = sums_by_group(z, blocks.pair, len(blocks.pair_product))
    return Affine.stack([model.x, y, z, w], model.width)


def units_of(model: Model) -> Floats:
    """Return each variable's unscaled value where it is 1, in a `model` that has no slices."""
    return unscaled_variables(model).matrix.diagonal()  # with no slices, the matrix has no more


def _names(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Return the class and the product of each of the model's `unscaled_variables`."""
    node = model.subproblem
    products, classes = node.products.astype(np.int32), node.classes.astype(np.int32)
    class_of_pair = np.repeat(classes, np.diff(node.demand.start))
    no_class, each_class = np.full_like(products, NO_CLASS), np.ones_like(classes)
    return (
        np.concatenate([no_class, classes, class_of_pair, classes]),
        np.concatenate([products, Y * each_class, products[node.demand.product], W * each_class]),
    )


def pooled(model: Model, rows: Affine, first_number: int) -> list[PooledCut]:
    """Return the `rows` ≥ 0 of a `model` that has no slices, numbered from `first_number`.

    The rows must have a margin for rounding already, since their terms can cancel in a child.
    """
    (classes, products), matrix, units = _names(model), rows.matrix, units_of(model)
    cuts = []
    for k, constant in enumerate(rows.constant.tolist()):
        entries = slice(matrix.indptr[k], matrix.indptr[k + 1])
        columns = matrix.indices[entries]
        terms = classes[columns], products[columns], matrix.data[entries] / units[columns]
        cuts.append(PooledCut(first_number + k, *terms, constant))
    return cuts


def with_cuts(model: Model, cuts: Sequence[PooledCut], fixings: Fixings) -> Model:
    """Return the `model` with the `cuts` of an ancestor, at a node that has these `fixings`.

    A cut is left out if it names a class that has no free product left.
    """
    if not cuts:
        return model
    numbers, *parts, constants = zip(*cuts, strict=True)
    classes, products, coefficients = map(np.concatenate, parts)
    row = np.repeat(np.arange(len(cuts)), list(map(len, parts[0])))

    # Substitute the products that the model has folded in. Entries of those that are out vanish.
    is_fixed = (products >= 0) & ~np.isin(products, model.subproblem.products)
    is_in = is_fixed & (fixings[np.maximum(products, 0)] == IN)
    x_becomes_1, z_becomes_y = is_in & (classes == NO_CLASS), is_in & (classes != NO_CLASS)
    constant = np.array(constants) + np.bincount(row, coefficients * x_becomes_1, len(cuts))
    stays = ~is_fixed | z_becomes_y
    wanted = _keys(classes[stays], np.where(z_becomes_y, Y, products)[stays])

    # Find each remaining variable among the model's. A cut that has an unknown one is left out.
    known = _keys(*_names(model))
    order = np.argsort(known)
    column = order[np.minimum(np.searchsorted(known, wanted, sorter=order), len(known) - 1)]
    is_kept = np.bincount(row[stays], known[column] != wanted, len(cuts)) == 0
    matrix = sparse.csr_array((coefficients[stays], (row[stays], column)), (len(cuts), len(known)))
    rows = unscaled_variables(model).combined(matrix[is_kept]) + constant[is_kept]
    changed = copy(model)
    changed.cuts, changed.cut_numbers = rows.normalised(), np.array(numbers)[is_kept]
    return changed


def _keys(classes: np.ndarray, products: np.ndarray) -> np.ndarray:
    """Return one number for each variable, by which the variables can be looked up."""
    return classes.astype(np.int64) * 2**32 + products
