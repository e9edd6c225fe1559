"""What a separator is, the relaxed point that it sees, and which of its rows become cuts."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from bounds.arrays import Floats, Variables
from bounds.rounding import margin
from relaxations import tuning
from relaxations.algebra import Affine, Equation, NotNegative, RotatedCone
from relaxations.formulations import MilpMc
from relaxations.model import Model
from relaxations.pooled_cuts import units_of, unscaled_variables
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
    # A weight that is always 1 has the column −1. So a spare entry at the end stands for it.
    blocks, vector = model.blocks, np.zeros(model.width + 1)
    for symbol, values in solution._asdict().items():
        vector[model.columns[symbol]] = np.clip(values, 0, np.inf if symbol in ("y", "z") else 1)
    vector[-1] = 1.0
    weight, copy = vector[model.columns["weight"]], vector[model.columns["copy"]]
    added = np.bincount(model.block_of_copy, blocks.preference * copy, len(weight))
    vector[model.columns["w"]] = blocks.base_weight * weight + added
    return vector[:-1]


def without_slices(model: Model, vector: Floats) -> tuple[Model, Floats]:
    """Return the `model` with one block for each class, and the `vector` in that model's variables.

    Slices change from node to node, so a cut on one slice could not be inherited.
    """
    if not model.is_slice.any():
        return model, vector
    whole = Model(model.subproblem, MilpMc())
    return whole, unscaled_variables(model).at(vector) / units_of(whole)


def shown_to_a_separator(model: Model, vector: Floats) -> tuple[Model, Point]:
    """Return copies of the `model` and the `vector`, so that a slip cannot change the problem.

    The copy's symbols carry their largest values as `Affine.size`.
    """
    shown = deepcopy(model, {id(model.formulation): model.formulation})
    values, largest = np.append(vector, 1.0), np.append(model.largest_values, 1.0)  # for column −1
    for symbol, columns in model.columns.items():
        getattr(shown, symbol).size = largest[columns]
    by_symbol = {symbol: values[columns] for symbol, columns in model.columns.items()}
    return shown, Point(**by_symbol, vector=values[:-1])


class GivenRows(NamedTuple):
    """All that a separator has yielded at one point: `inequalities` ≥ 0, and `cones`."""

    inequalities: Affine
    cones: RotatedCone

    @classmethod
    def of(cls, rows: Any, width: int, separator: str) -> "GivenRows":
        """Return the checked `rows` of a `separator`, for a model with `width` variables."""
        inequalities, cones, who = [], [], f"the separator {separator}"
        for row in [rows] if isinstance(rows, CutRow) else rows or ():
            if isinstance(row, RotatedCone):
                cones.append(_legs_of(row, width, who))
            elif isinstance(row, Equation) and row.penalty is None:
                inequalities += [row.expression, -row.expression]
            elif isinstance(row, NotNegative):
                inequalities.append(row.expression)
            else:
                wanted = "a >= b, a <= b, Equation(a - b) for a = b, or a RotatedCone"
                raise TypeError(f"{who} gave {row!r:.60}; expected {wanted}")
        for part in chain(inequalities, *cones):
            if not isinstance(part, Affine) or part.matrix.shape[1] != width:
                raise TypeError(f"{who} gave a row that is not in the symbols of this call's model")
            if not (np.isfinite(part.matrix.data).all() and np.isfinite(part.constant).all()):
                raise ValueError(f"{who} gave a number that is not finite")
        legs = (Affine.stack([cone[k] for cone in cones], width) for k in range(3))
        return cls(Affine.stack(inequalities, width), RotatedCone(*legs))

    def violated_at(self, model: Model, vector: Floats) -> Affine:
        """Return the linear rows ≥ 0 that the `vector` breaks by more than a solver's error.

        A cone gives its deepest tangent. So every cut is linear, and any solver can take it.
        """
        tangents = tangents_at(self.cones, vector).rows(self.cones)
        rows = Affine.stack([self.inequalities, tangents], model.width)
        # Terms can cancel, in the separator's own arithmetic or when a child substitutes its fixed
        # products. What is left may be mere rounding, which normalising would turn into a real cut.
        # So each row is first eased by a share of its terms' size before they cancelled.
        sizes = rows.size + abs(rows.matrix) @ model.largest_values + np.abs(rows.constant)
        rows = (rows + margin(model.width) * sizes).normalised()
        return rows[rows.at(vector) < -tuning.LEAST_VIOLATION]


def _legs_of(cone: RotatedCone, width: int, who: str) -> list[Affine]:
    """Return a cone's three parts as expressions of one length. A part may be plain numbers."""
    legs: list[Any] = [cone.first, cone.second, cone.root]
    if len(lengths := {len(leg) for leg in legs if isinstance(leg, Affine)}) != 1:
        raise ValueError(f"{who} gave a RotatedCone whose expressions do not have one length")
    one = Affine.columns(np.full(lengths.pop(), -1), width)
    return [leg if isinstance(leg, Affine) else one * leg for leg in legs]
