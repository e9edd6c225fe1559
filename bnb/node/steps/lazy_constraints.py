"""Bringing the lazy rows that are known by now into the node."""

from dataclasses import dataclass

from bnb.node.reason import Reason
from bnb.node.work import NodeWork, Verdict


@dataclass(frozen=True)
class LazyConstraints:
    timer = "cuts"

    def run(self, node: NodeWork) -> Verdict:
        lazy = node.cut_pool.lazy
        assert lazy is not None
        rows = lazy.rows(node.context.learnt)
        if rows is None or rows is node.domain.lazy_rows:
            return Verdict.UNCHANGED
        node.domain.set_lazy_rows(rows, Reason("lazy", plug_in=lazy.authors))
        return Verdict.CHANGED
