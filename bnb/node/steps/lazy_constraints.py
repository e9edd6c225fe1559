"""Bringing the lazy rows that are known by now into the node."""

import numpy as np

from bnb.node.reason import Reason
from bnb.node.work import NodeWork, Verdict
from bounds.restriction import restrict_rows


class LazyConstraints:
    """Gives the domain those of the known lazy rows that can still bind in the node."""

    name, timer = "lazy", "cuts"

    def run(self, node: NodeWork) -> Verdict:
        lazy = node.cut_pool.lazy
        assert lazy is not None
        domain, rows = node.domain, lazy.rows(node.context.learnt)
        if rows is None or len(rows.limit) == domain.lazy_rows_seen:
            return Verdict.UNCHANGED
        # Of thousands, few can still bind here. Later steps see only those.
        numbers = np.arange(len(domain.fixings), dtype=np.uint32)
        binding, _ = restrict_rows(rows, domain.fixings, numbers)
        domain.set_lazy_rows(binding, len(rows.limit), Reason("lazy", plug_in=lazy.authors))
        return Verdict.CHANGED
