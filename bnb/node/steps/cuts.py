"""Extra valid rows, from plug-ins."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np

from bnb.model.instance import Constraint
from bnb.node.encoding import as_rows
from bnb.node.view import NodeView
from bnb.support.errors import InputError
from bounds.arrays import Rows

NOTICEABLE_VIOLATION = 1e-6


class CutGenerator(Protocol):
    """Called after each relaxation. Its rows hold in the node and below it.

    Every feasible assortment of the node must meet them.
    """

    def cuts(self, node: NodeView) -> Iterable[Constraint]: ...


def broken_cuts(generators: Sequence[CutGenerator], node: NodeView) -> Rows:
    """The generators' rows that the relaxed x does not meet."""
    cuts = [cut for generator in generators for cut in generator.cuts(node) or ()]
    try:
        matrix, _, lower, upper = node.instance.unconstrained().constrained(*cuts)._rows
    except InputError as error:
        raise InputError(f"the cuts of a plug-in: {error}") from None
    use = matrix @ node.x
    broken = np.flatnonzero(np.maximum(lower - use, use - upper) > NOTICEABLE_VIOLATION)
    return as_rows(matrix[broken], lower[broken], upper[broken], round_limits=True)
