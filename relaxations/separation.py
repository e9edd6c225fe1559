"""What a separator is, the relaxed point that it sees, and which of its rows become cuts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from bounds.arrays import Floats, Variables
from relaxations import tuning
from relaxations.algebra import Affine, Equation, NotNegative, RotatedCone
from relaxations.formulations import MilpMc
from relaxations.model import Model
from relaxations.pooled_cuts import unscaled_variables
from relaxations.tangents import tangents_at

CutRow = NotNegative | Equation | RotatedCone


@dataclass(frozen=True)
class Point:
    """The solution of a relaxation, with an array for each of the model's symbols.

    The point also serves as the vector of all variables, so `expression.at(point)` gives the value
    of any expression.

    Args:
        x: (free products,).
        y, w, weight: each (classes,). The weights are 1, since a separator sees no slices.
        z, copy: each (pairs,). A pair's copy is the x of its product.
        vector: (model.width,), all variables in the model's order.
    """

    x: Floats
    y: Floats
    w: Floats
    weight: Floats
    z: Floats
    copy: Floats
    vector: Floats = field(repr=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.vector, dtype, copy=copy)


class Separator(Protocol):
    """A plug-in that finds cutting planes in x, y, z and w. They hold in the node and below it."""

    def separate(self, model: Model, point: Point) -> Iterable[CutRow]:
        """Yield rows in the symbols of the `model` that every assortment of the node meets.

        The rows that the relaxed `point` breaks are added.
        """


def vector_of(model: Model, solution: Variables) -> Floats:
    """Return a relaxation's `solution` as one vector, without a solver's small negative values."""
    blocks, vector = model.blocks, np.zeros(model.width + 1)  # the last takes the weights of 1
    for symbol, values in solution._asdict().items():
        vector[model.columns[symbol]] = np.clip(values, 0, np.inf if symbol in ("y", "z") else 1)
    vector[-1] = 1.0
    weight, copy = vector[model.columns["weight"]], vector[model.columns["copy"]]
    added = np.bincount(model.block_of_copy, blocks.preference * copy, len(weight))
    vector[model.columns["w"]] = blocks.base_weight * weight + added
    return vector[:-1]


def without_slices(model: Model, vector: Floats) -> tuple[Model, Floats]:
    """Return the `model` with one block for each class, and the `vector` of that model.

    Slices change from node to node, so a cut on one slice could not be inherited.
    """
    if not model.is_slice.any():
        return model, vector
    whole = Model(model.subproblem, MilpMc())
    units = unscaled_variables(whole).matrix.diagonal()
    return whole, unscaled_variables(model).at(vector) / units


def point_at(model: Model, vector: Floats) -> Point:
    """Return a copy of the `vector` by symbol, which a separator may change without harm."""
    padded = np.append(vector, 1.0)
    by_symbol = {symbol: padded[columns] for symbol, columns in model.columns.items()}
    return Point(**by_symbol, vector=padded[:-1])


class GivenRows(NamedTuple):
    """All that a separator has yielded at one point: `inequalities` ≥ 0, and `cones`."""

    inequalities: Affine
    cones: RotatedCone

    @classmethod
    def of(cls, rows: Iterable[Any], width: int, separator: str) -> "GivenRows":
        """Return the checked `rows` of a `separator`, for a model with `width` variables."""
        inequalities, cones = [], []
        for row in rows:
            if isinstance(row, RotatedCone):
                cones.append(row)
            elif isinstance(row, Equation) and row.penalty is None:
                inequalities += [row.expression, -row.expression]
            elif isinstance(row, NotNegative):
                inequalities.append(row.expression)
            else:
                wanted = "a >= b, a <= b, an Equation with no penalty, or a RotatedCone"
                raise TypeError(f"the separator {separator} gave {row!r:.60}; expected {wanted}")
        legs = [[vars(cone)[leg] for cone in cones] for leg in ("first", "second", "root")]
        for part in chain(inequalities, *legs):
            if not isinstance(part, Affine) or part.matrix.shape[1] != width:
                raise TypeError(f"the separator {separator} gave a row that is not in this model")
            if not (np.isfinite(part.matrix.data).all() and np.isfinite(part.constant).all()):
                raise ValueError(f"the separator {separator} gave a number that is not finite")
        stacked = RotatedCone(*(Affine.stack(each, width) for each in legs))
        return cls(Affine.stack(inequalities, width), stacked)

    def violated_at(self, vector: Floats) -> Affine:
        """Return the linear rows ≥ 0 that the `vector` breaks by more than a solver's error.

        A cone gives its deepest tangent. So every cut is linear, and any solver can take it.
        """
        tangents = tangents_at(self.cones, vector).rows(self.cones)
        rows = Affine.stack([self.inequalities, tangents], len(vector)).normalised()
        return rows[rows.at(vector) < -tuning.LEAST_VIOLATION]
