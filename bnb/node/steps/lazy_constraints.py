"""Bringing the lazy rows that are known by now into the node."""

from dataclasses import dataclass

import numpy as np

from bnb.node.encoding import left_sides
from bnb.node.reason import Reason
from bnb.node.steps.cuts import NOTICEABLE_VIOLATION
from bnb.node.work import NodeWork, Verdict
from bounds.arrays import Floats, Rows


@dataclass(frozen=True)
class LazyConstraints:
    timer = "cuts"

    def run(self, node: NodeWork) -> Verdict:
        learnt = node.context.learnt
        rows = node.aids.lazy.rows(learnt) if node.aids.lazy else None
        if rows is None or rows is node.domain.lazy_rows:
            return Verdict.UNCHANGED
        rules = ", ".join(sorted({row.rule for row in learnt}))
        node.domain.set_lazy_rows(rows, Reason("lazy", plug_in=rules))
        node.is_outdated = node.is_relaxed and _breaks(rows, node.x)
        return Verdict.CHANGED


def _breaks(rows: Rows, x: Floats) -> bool:
    return bool(np.any(left_sides(rows, x) > rows.limit + NOTICEABLE_VIOLATION))
