"""Cutting planes from plug-ins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bnb.model.constraint import Constraint
from bnb.node.encoding import as_rows
from bnb.node.steps.propagation import CUTS
from bnb.node.view import NodeView, locked
from bnb.node.work import NodeWork, Verdict
from bnb.support.errors import InputError

NOTICEABLE_VIOLATION = 1e-6


class CutGenerator(Protocol):
    """A plug-in that is called after each relaxation. Its rows hold in the node and below it."""

    def cuts(self, node: NodeView) -> Iterable[Constraint]:
        """Rows over all products that every feasible assortment of `node` meets."""


@dataclass(frozen=True)
class Cuts:
    """Adds the generators' rows that the relaxed x does not meet."""

    generators: Sequence[CutGenerator]
    timer = "cuts"

    def run(self, node: NodeWork) -> Verdict:
        view = locked(node.view())
        cuts = [cut for generator in self.generators for cut in generator.cuts(view) or ()]
        try:
            matrix, _, lower, upper = view.instance.replace(constraints=cuts).arrays.rows
        except InputError as error:
            raise InputError(f"the cuts of a plug-in: {error}") from None
        use = matrix @ node.x
        broken = np.flatnonzero(np.maximum(lower - use, use - upper) > NOTICEABLE_VIOLATION)
        if len(broken) == 0:
            return Verdict.UNCHANGED
        rows = as_rows(matrix[broken], lower[broken], upper[broken], round_limits=True)
        node.domain.add_rows(rows, CUTS)
        node.statistics.figures["cuts"] += len(rows.limit)
        return Verdict.CHANGED
