"""Tangent cuts of rotated cones, which make a linear outer approximation of a conic program.

For any slope λ, the cone first · second ≥ root² implies

    first + λ² · second − 2 λ · root ≥ 0.

The cut touches the cone where λ = root / second. A multiplier μ on the cut is the multiplier
μ · (1, λ², −2λ) on the cone.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats
from relaxations import tuning
from relaxations.algebra import Affine, RotatedCone
from relaxations.program import Program


class Tangents(NamedTuple):
    """Some cuts, each given by the number of its `cone` and its `slope` λ."""

    cone: np.ndarray
    slope: Floats

    def rows(self, cones: RotatedCone) -> Affine:
        """Return the cuts' left sides, which must not be negative."""
        first, second, root = (leg[self.cone] for leg in (cones.first, cones.second, cones.root))
        return first + second * self.slope**2 - root * (2 * self.slope)

    def cone_multipliers(self, duals: Floats, cones: int) -> Floats:
        """Return the (3, cones) multipliers that the cuts' `duals` add up to."""
        duals = np.maximum(duals, 0.0)
        weights = duals, duals * self.slope**2, -2 * duals * self.slope
        return np.array([np.bincount(self.cone, each, cones) for each in weights], float)

    def taken(self, which: np.ndarray) -> "Tangents":
        """Return the cuts that a mask or a list of positions picks."""
        return Tangents(self.cone[which], self.slope[which])

    def joined(self, other: "Tangents") -> "Tangents":
        """Return these cuts, followed by the `other` ones."""
        return Tangents(np.append(self.cone, other.cone), np.append(self.slope, other.slope))


NO_TANGENTS = Tangents(np.zeros(0, int), np.zeros(0))


def first_tangents(program: Program) -> Tangents:
    """Return a few cuts for each cone y · w ≥ 1, spread geometrically over the range of its w."""
    model, cones = program.model, program.cones
    is_of_a_class = (np.diff(cones.root.matrix.indptr) == 0) & (cones.root.constant == 1)
    block_of_w = np.zeros(program.width)
    block_of_w[model.columns["w"]] = 1 + np.arange(len(model.blocks.scale))
    block = np.rint(cones.second.matrix @ block_of_w).astype(int) - 1
    cone = np.flatnonzero(is_of_a_class & (block >= 0) & (block < len(model.blocks.scale)))
    low, high = model.slice_low[block[cone]], model.slice_high[block[cone]]
    w = np.geomspace(low, high, tuning.FIRST_TANGENTS) / model.blocks.scale[block[cone]]
    return Tangents(np.tile(cone, tuning.FIRST_TANGENTS), 1 / w.ravel())


def tangents_at(cones: RotatedCone, point: Floats) -> Tangents:
    """Return the cut of each cone whose left side is lowest at the `point`."""
    second, root = cones.second.at(point), cones.root.at(point)
    slope = root / np.maximum(second, np.abs(root) / tuning.STEEPEST_TANGENT + 1e-300)
    return Tangents(np.arange(len(slope)), slope)


def violated_tangents(program: Program, point: Floats) -> Tangents:
    """Return the deepest cut of each cone that the `point` misses.

    With McCormick rows z = y for every product that is in. So a class whose y is too low breaks
    the cones of all those products by as much, and the one cut for y mends them all.
    """
    cones = program.cones
    first, second, root = (leg.at(point) for leg in (cones.first, cones.second, cones.root))
    slope = tangents_at(cones, point).slope
    violation = 2 * slope * root - slope**2 * second - first
    is_wanted = violation > tuning.CONE_TOLERANCE
    if program.has_mccormick and is_wanted.any():
        is_of_a_class = np.diff(cones.root.matrix.indptr) == 0
        worst = violation[is_of_a_class].max(initial=0.0)
        is_wanted &= is_of_a_class | (violation > tuning.PAIR_CUT_MULTIPLE * worst)
    return Tangents(np.flatnonzero(is_wanted), slope[is_wanted])
