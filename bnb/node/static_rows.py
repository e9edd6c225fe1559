"""Static bounds: the root's model at every node, as a mixed-integer solver would treat it.

Under the other bounds, a node folds its fixed products into the classes' constants. That narrows
the ranges of w, and so strengthens the rows. Here a fixing is only a bound on x.
"""

from dataclasses import replace

import numpy as np

from bnb.node.encoding import joined
from bnb.node.work import NodeWork
from bounds.arrays import Rows
from relaxations.model import Formulation, Model, with_fixings


class StaticRows:
    """Keeps the root's model. It is built again only when plug-ins add rows."""

    def __init__(self) -> None:
        self._model: Model | None = None
        self._added_rows: Rows | None = None

    def model(self, node: NodeWork, formulation: Formulation) -> Model:
        """Return the root's model with the `node`'s fixings."""
        whole, added = node.root.published, node.domain.added_rows
        model = self._model
        if model is None or not _are_same(added, self._added_rows):
            if added is not None:
                first = len(node.root.subproblem.rows.limit)
                numbers = np.append(whole.row_numbers, first + np.arange(len(added.limit)))
                whole = replace(
                    whole, rows=joined(whole.rows, added), row_numbers=numbers.astype(np.uint32)
                )
            model = Model(whole, formulation)
            # HiGHS loads its rows anew if the model is replaced, so a probe must not replace it.
            if not node.context.probing:
                self._model, self._added_rows = model, added
        return with_fixings(model, node.domain.fixings)


def _are_same(first: Rows | None, second: Rows | None) -> bool:
    """Return whether two nodes have the same added rows. Each node picks its lazy rows anew."""
    if first is None or second is None:
        return first is second
    return all(np.array_equal(first[k], second[k]) for k in range(len(first)))
