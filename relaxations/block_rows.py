"""The rows of `compact` and `sliced` that belong to one block, as arrays.

cvxpy and the native solver both read them, so the two solve the same relaxation.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Blocks, Flags, Floats, Indices
from bounds.jit import kernel
from bounds.rows import lenient_limits

EQUATION, WEIGHT, FIRST_CONSTRAINT = 0, 1, 2


class BlockRows(NamedTuple):
    """Linear forms base·y + Σ coefficient·z (if `on_z`) or base·λ + Σ coefficient·copy.

    Each block has w0 y + Σ ν z (EQUATION), then w0 λ + Σ ν copy (WEIGHT), and then its
    constraints, which must not be negative.
    """

    first: Indices  # per block
    on_z: Flags  # per row
    base: Floats  # per row
    coefficient: Floats  # a row's position in its block × copies


@kernel
def make_block_rows(blocks: Blocks, a: Floats, limit: Floats) -> BlockRows:
    """RLT: multiply each row a x ≤ limit by y, and in a slice by λ as well.

    Products without a copy count where the row likes them best. A row that the block's own
    products cannot break is left out, which is the usual case in a sparse class.
    """
    count, sliced = len(blocks.scale), len(blocks.scale) > len(blocks.first_block) - 1
    most = FIRST_CONSTRAINT + len(limit) * (2 if sliced else 1)
    first, on_z = np.zeros(count + 1, np.uint32), np.empty(count * most, np.bool_)
    base, coefficient = np.empty(count * most), np.empty((most, len(blocks.pair)))
    lenient = lenient_limits(a, limit)
    q = 0
    for i in range(len(blocks.first_block) - 1):
        forms = 2 if blocks.first_block[i + 1] > blocks.first_block[i] + 1 else 1
        for b in range(blocks.first_block[i], blocks.first_block[i + 1]):
            copies = range(blocks.start[b], blocks.start[b + 1])
            for row in (EQUATION, WEIGHT):
                on_z[q], base[q] = row == EQUATION, blocks.base_weight[b]
                for p in copies:
                    coefficient[row, p] = blocks.preference[p]
                q += 1
            for r in range(len(limit)):
                room, positive = lenient[r], 0.0
                for p in copies:
                    room += min(a[r, blocks.product[p]], 0.0)
                    positive += max(a[r, blocks.product[p]], 0.0)
                for form in range(forms if positive > room else 0):
                    on_z[q], base[q] = form == 0, room
                    for p in copies:
                        coefficient[q - first[b], p] = -a[r, blocks.product[p]]
                    q += 1
            first[b + 1] = q
    return BlockRows(first, on_z[:q], base[:q], coefficient)
