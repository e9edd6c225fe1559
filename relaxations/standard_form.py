"""A program as mixed-integer solvers and their file formats want it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bounds.arrays import Floats
from relaxations.algebra import Affine
from relaxations.program import Program


@dataclass(frozen=True)
class StandardForm:
    """A formulation as arrays: maximise the revenue, objective · v + constant.

    Args:
        names, lower, upper, objective: each (variables,).
        products, product_names: the first so many variables are the products, and are binary.
        constant: of the objective.
        matrix, limit, is_equation: the rows are matrix @ v ≥ limit, or = limit; (rows, variables),
            (rows,) and (rows,).
        cones: (cones, 3). Each line (a, b, c) says v[a] · v[b] ≥ v[c]².
        other_binaries: the numbers of further binary variables, which choose a slice.
    """

    names: list[str]
    products: int
    lower: Floats
    upper: Floats
    objective: Floats
    constant: float
    matrix: sparse.csr_array
    limit: Floats
    is_equation: np.ndarray
    cones: np.ndarray
    other_binaries: tuple[int, ...] = ()
    product_names: tuple[str, ...] = ()

    @property
    def is_binary(self) -> np.ndarray:
        """(variables,)."""
        numbers = np.arange(len(self.names))
        return (numbers < self.products) | np.isin(numbers, self.other_binaries)


def standard_form(program: Program) -> StandardForm:
    names = _names(program)
    lower = np.zeros(program.width)
    upper = np.where(np.arange(program.width) < program.products, 1.0, np.inf)
    # With fractional weights, slices would overrate even a whole x.
    weights = program.model.columns["weight"][program.model.is_slice]
    upper[weights] = 1.0
    cones = program.cones
    legs = Affine.stack([cones.first, cones.second, cones.root], program.width)
    # A leg that is not a plain variable gets one of its own.
    plain = (np.diff(legs.matrix.indptr) == 1) & (legs.matrix.sum(axis=1) == 1)
    plain &= legs.constant == 0
    others, count = legs[~plain], int(np.sum(~plain))
    leg_columns = np.empty(len(legs), int)
    leg_columns[plain] = legs[plain].matrix.indices
    leg_columns[~plain] = program.width + np.arange(count)
    is_root = np.arange(len(legs))[~plain] >= 2 * len(cones.root)
    is_one = (np.diff(others.matrix.indptr) == 0) & (others.constant >= 0)

    inequalities = _without_box(program.inequalities, upper)
    rows = Affine.stack([inequalities, program.equations, others], program.width)
    definitions = -sparse.eye_array(len(rows), count, k=count - len(rows), format="csr")
    matrix = sparse.hstack([rows.matrix, definitions], format="csr")
    matrix.eliminate_zeros()
    return StandardForm(
        names + [f"leg{k}" for k in range(count)],
        program.products,
        np.append(lower, np.where(is_root & ~is_one, -np.inf, 0.0)),
        np.append(upper, np.full(count, np.inf)),
        np.append(program.unit * program.objective.matrix.toarray()[0], np.zeros(count)),
        float(program.settled_revenue + program.unit * program.objective.constant[0]),
        matrix,
        -rows.constant,
        np.arange(len(rows)) >= len(inequalities),
        leg_columns.reshape(3, -1).T,
        tuple(weights.tolist()),
    )


def _without_box(rows: Affine, upper: Floats) -> Affine:
    """Leave out the rows that 0 ≤ v ≤ upper implies."""
    return rows[rows.matrix.minimum(0) @ np.minimum(upper, 1e100) + rows.constant < 0]


def _names(program: Program) -> list[str]:
    """x{product}, y{class}, z{class}_{product} and so on; a slice adds s{number} to its class."""
    model, node = program.model, program.model.subproblem
    position = np.arange(len(model.is_slice)) - model.blocks.first_block[model.class_of_block]
    blocks = [
        f"{node.classes[i]}s{k}" if sliced else f"{node.classes[i]}"
        for i, k, sliced in zip(model.class_of_block, position, model.is_slice, strict=True)
    ]
    products = node.products[model.blocks.product]
    copies = [f"{blocks[b]}_{j}" for b, j in zip(model.block_of_copy, products, strict=True)]
    names = [f"x{j}" for j in node.products] + [""] * (program.width - program.products)
    labelled = {"y": blocks, "w": blocks, "weight": blocks, "z": copies, "copy": copies}
    for symbol, labels in labelled.items():
        for column, label in zip(model.columns[symbol].tolist(), labels, strict=True):
            if column >= program.products:
                names[column] = symbol + label
    return names
