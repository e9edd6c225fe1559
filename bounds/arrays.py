"""The plain arrays that kernels work on.

A *pair* is a class i and a product j with preference ν_ij > 0. With a_ij = γ_i ρ_ij ν_ij:

    w_i = w0_i + Σ_j ν_ij x_j     y_i = 1/w_i     z_ij = y_i x_j
    revenue = Σ_i (a0_i y_i + Σ_j a_ij z_ij)

w_i is the class's *attraction*; `base_weight` is its constant part.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Flags = NDArray[np.bool_]
# Unsigned, so that compiled loops need no test for negative indices.
Indices = NDArray[np.uint32]
# Per product: FREE, OUT or IN.
Fixings = NDArray[np.int8]

# Casts in kernels. Differences of indices need a sign, and indices are quicker without one.
signed: Any = np.int64
unsigned: Any = np.uint32
single: Any = np.float32

FREE, OUT, IN = -1, 0, 1


class Demand(NamedTuple):
    """The pairs of a class and a product that it wants, class by class.

    Args:
        start: (classes + 1,). The pairs of class i are start[i] to start[i + 1].
        product, preference, gain: each (pairs,): j, ν_ij and a_ij.
        base_weight, base_gain: each (classes,): w0_i and a0_i, with the products that are fixed in.
    """

    start: Indices
    product: Indices
    preference: Floats
    gain: Floats
    base_weight: Floats
    base_gain: Floats


class Rows(NamedTuple):
    """Sparse rows A x ≤ limit.

    Args:
        start, limit: (rows + 1,) and (rows,). The entries of row r are start[r] to start[r + 1].
        product, coefficient: each (entries,).
    """

    start: Indices
    product: Indices
    coefficient: Floats
    limit: Floats


class Ranges(NamedTuple):
    """Where a quantity of each class lies.

    A conditional range with low > high says that the condition cannot hold.

    Args:
        low, high: each (classes,).
        low_in, high_in, low_out, high_out: each (pairs,): if the pair's product is in, and if it is
            out.
    """

    low: Floats
    high: Floats
    low_in: Floats
    high_in: Floats
    low_out: Floats
    high_out: Floats


class Blocks(NamedTuple):
    """The classes as a relaxation sees them: one block per slice of a class's range of w.

    A block has a weight λ, a y, and for each pair that fits its slice a *copy* of x and a z.
    A class that is not sliced is one block with λ = 1, whose copies are x itself.
    Each block is divided by its `scale`, so that its w and y are near 1.

    Args:
        first_block, first_pair: each (classes + 1,).
        pair_product: (pairs,).
        start: (blocks + 1,), each block's first copy.
        scale, base_weight, base_gain: each (blocks,).
        pair, product, preference, gain: each (copies,).
    """

    first_block: Indices
    first_pair: Indices
    pair_product: Indices
    start: Indices
    scale: Floats
    base_weight: Floats
    base_gain: Floats
    pair: Indices
    product: Indices
    preference: Floats
    gain: Floats


class Variables(NamedTuple):
    """One number per variable of a relaxation: a point, a step, or objective coefficients."""

    x: Floats  # per product
    weight: Floats  # λ, per block
    y: Floats  # per block
    copy: Floats  # per copy
    z: Floats  # per copy
