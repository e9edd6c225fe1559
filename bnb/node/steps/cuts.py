"""Cutting planes from plug-ins."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bnb.model.constraint import Constraint
from bnb.node.encoding import as_rows
from bnb.node.steps.propagation import CUTS
from bnb.node.view import NodeView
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
    name = timer = "cuts"

    def run(self, node: NodeWork) -> Verdict:
        view = node.plug_in_view()
        given = [(type(each).__name__, list(each.cuts(view) or ())) for each in self.generators]
        added = [_add_broken(node, name, cuts) for name, cuts in given if cuts]
        return Verdict.CHANGED if any(added) else Verdict.UNCHANGED


def _add_broken(node: NodeWork, generator: str, cuts: list[Constraint]) -> bool:
    try:
        matrix, _, lower, upper = node.root.instance.replace(constraints=cuts).arrays.rows
    except InputError as error:
        raise InputError(f"the cuts of the plug-in {generator}: {error}") from None
    reason, use = CUTS._replace(plug_in=generator), matrix @ node.x
    if node.domain.watch:
        node.domain.watch.check_rows(as_rows(matrix, lower, upper, round_limits=True), reason)
    if node.context.depth == 0:
        node.cut_pool.root_cuts.extend(
            (generator, cut) for cut in cuts if isinstance(cut, Constraint)
        )
    broken = np.flatnonzero(np.maximum(lower - use, use - upper) > NOTICEABLE_VIOLATION)
    if len(broken):
        rows = as_rows(matrix[broken], lower[broken], upper[broken], round_limits=True)
        node.domain.add_rows(rows, reason)
        node.statistics.add("cuts", len(rows.limit))
    return len(broken) > 0
