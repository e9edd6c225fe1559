"""A subproblem laid out in blocks, with the symbols that a formulation writes its rows in."""

from collections.abc import Iterable
from copy import copy as shallow_copy
from functools import cached_property
from typing import Any, Protocol, cast

import numpy as np
from scipy import sparse

from bounds.arrays import Fixings, Floats, Ranges
from bounds.slicing import make_blocks, reachable_slices, slice_edges
from relaxations.algebra import Affine, Row
from relaxations.block_rows import BlockRows, make_block_rows
from relaxations.capabilities import capabilities_of
from relaxations.subproblem import Subproblem


class Formulation(Protocol):
    """A relaxation of the node: rows that every assortment of the node satisfies.

    The box 0 ≤ x ≤ 1, the instance's constraints and the objective are always there.
    """

    def rows(self, model: "Model") -> Iterable[Row]:
        """The rows, in the symbols of `model`."""


class Model:
    """The data and symbols of one relaxation. Each block is scaled so that w and y are near 1.

    Unless the formulation slices classes, a block is a class, a copy is a pair, `copy` is
    `x[blocks.product]`, and `weight` is 1.

    It lays out a `subproblem` as its `formulation` asks. `fixings` is None, except under static
    bounds: the subproblem is then the root's, and the node's fixings are only bounds on x.
    `cuts` is None, or has the rows ≥ 0 that separators have added, and `cut_numbers` names them.
    """

    def __init__(self, subproblem: Subproblem, formulation: Formulation) -> None:
        self.subproblem = subproblem
        self.formulation = formulation
        self.fixings: Fixings | None = None
        self.cuts: Affine | None = None
        self.cut_numbers = np.zeros(0, int)
        self.slices = np.ones(len(subproblem.classes), np.uint32)
        self.capabilities, extended = capabilities_of(formulation), cast(Any, formulation)
        if self.capabilities.slices:
            self.slices[:] = extended.slices(subproblem)
        edges = slice_edges(subproblem.ranges, self.slices)
        if np.any(self.slices > 1):
            a, b = subproblem.dense_rows
            edges = reachable_slices(subproblem.demand, subproblem.ranges, a, b, *edges)
            self.slices = np.diff(edges[0])
        self.slice_low, self.slice_high = edges[1:]
        self.blocks, y_ranges = make_blocks(subproblem.demand, subproblem.ranges, *edges)
        self.y_ranges: Ranges = y_ranges
        if self.capabilities.ranges:
            self.y_ranges = extended.ranges(self)

    @cached_property
    def block_rows(self) -> BlockRows:
        """The dense constraints block by block, for the RLT rows."""
        return make_block_rows(self.blocks, *self.subproblem.dense_rows)

    @cached_property
    def class_of_block(self) -> np.ndarray:
        """(blocks,)."""
        return np.repeat(np.arange(len(self.slices)), self.slices)

    @cached_property
    def block_of_copy(self) -> np.ndarray:
        """(copies,)."""
        return np.repeat(np.arange(len(self.blocks.scale)), np.diff(self.blocks.start))

    @cached_property
    def is_slice(self) -> np.ndarray:
        """For each block, whether its class has others."""
        return self.slices[self.class_of_block] > 1

    @cached_property
    def revenue_unit(self) -> float:
        """The rough size of the revenue. Solvers divide by it, so units do not matter to them."""
        demand, ranges = self.subproblem.demand, self.subproblem.ranges
        first, middle = demand.start[:-1], np.sqrt(ranges.low) * np.sqrt(ranges.high)
        price = np.add.reduceat(np.abs(demand.gain), first) / np.add.reduceat(
            demand.preference, first
        )
        earned = np.abs(demand.base_gain) + price * np.maximum(middle - demand.base_weight, 0)
        largest_cost = np.abs(self.subproblem.fixed_cost).max(initial=0.0)
        return float(np.sum(earned / middle) + largest_cost) or 1.0

    @cached_property
    def columns(self) -> dict[str, np.ndarray]:
        """The numbers of the variables behind each symbol; -1 for a weight that is always 1."""
        blocks, n = self.blocks, len(self.subproblem.products)
        own_copy = self.is_slice[self.block_of_copy]
        sizes = [n, len(blocks.scale), len(blocks.pair), self.is_slice.sum(), own_copy.sum()]
        x, y, z, weights, copies, w = np.split(np.arange(sum(sizes) + sizes[1]), np.cumsum(sizes))
        weight, copy = np.full(len(y), -1), blocks.product.astype(int)
        weight[self.is_slice], copy[own_copy] = weights, copies
        return {"x": x, "y": y, "z": z, "weight": weight, "copy": copy, "w": w}

    @cached_property
    def width(self) -> int:
        """The number of variables."""
        return len(self.subproblem.products) + sum(
            int(np.sum(numbers >= len(self.subproblem.products)))
            for numbers in self.columns.values()
        )

    @cached_property
    def largest_values(self) -> Floats:
        """For each variable, a value that it is not above at any assortment."""
        blocks, columns, largest = self.blocks, self.columns, np.ones(self.width)
        largest[columns["y"]] = self.y_ranges.high
        largest[columns["z"]] = self.y_ranges.high[self.block_of_copy]
        all_in = np.bincount(self.block_of_copy, blocks.preference, len(blocks.scale))
        largest[columns["w"]] = blocks.base_weight + all_in
        return largest

    @cached_property
    def x(self) -> Affine:
        """Whether each free product is offered."""
        return Affine.columns(self.columns["x"], self.width)

    @cached_property
    def weight(self) -> Affine:
        """λ: whether w lies in each block's slice."""
        return Affine.columns(self.columns["weight"], self.width)

    @cached_property
    def w(self) -> Affine:
        """w0 λ + Σ ν x, for each block."""
        return Affine.columns(self.columns["w"], self.width)

    @cached_property
    def y(self) -> Affine:
        """λ / w, for each block."""
        return Affine.columns(self.columns["y"], self.width)

    @cached_property
    def copy(self) -> Affine:
        """λ x, for each copy."""
        return Affine.columns(self.columns["copy"], self.width)

    @cached_property
    def z(self) -> Affine:
        """y x, for each copy."""
        return Affine.columns(self.columns["z"], self.width)

    def sum_by_block(self, coefficients: Floats, terms: Affine) -> Affine:
        """For each block, Σ coefficients · terms over its copies."""
        copies = len(self.blocks.pair)
        entries = (coefficients, np.arange(copies), self.blocks.start.astype(int))
        return terms.combined(sparse.csr_array(entries, (len(self.blocks.scale), copies)))


def with_fixings(model: Model, fixings: Fixings) -> Model:
    """Return the same rows, with the bounds of x set by a node's `fixings`."""
    fixed = shallow_copy(model)
    fixed.fixings = fixings.copy()
    return fixed
