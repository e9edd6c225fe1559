"""Propagation: fixing the products that a single row, a cut or dominance forces."""

from collections.abc import Sequence
from dataclasses import dataclass

from bnb.node.reason import Reason
from bnb.node.work import NodeWork, Verdict

ROWS, CUTS = Reason("rows"), Reason("cuts")
DOMINANCE = Reason("dominance", breaks_ties=True)


@dataclass(frozen=True)
class Propagation:
    """Fixes products until no single row forces another one, and closes a node with none left."""

    includes: Sequence[str] = ()  # "dominance", if the root is to have its rows
    uses_rows: bool = True  # False leaves the constraints to the relaxation
    name, timer = "propagation", "bounds"

    def run(self, node: NodeWork) -> Verdict:
        domain, root = node.domain, node.root
        sources = {ROWS: root.subproblem.rows, CUTS: domain.added_rows, DOMINANCE: root.dominance}
        sources = sources if self.uses_rows else {DOMINANCE: root.dominance}
        active = {reason: rows for reason, rows in sources.items() if rows is not None}
        node.count(dominance=DOMINANCE in active)
        verdict, fixed = Verdict.UNCHANGED, 1
        while fixed:
            fixed = 0
            for reason, rows in active.items():
                if (count := domain.propagate(rows, reason)) < 0:
                    return Verdict.CLOSED
                fixed += count
            verdict = Verdict.CHANGED if fixed else verdict
            fixed *= len(active) > 1  # one source reaches its own fixed point
        return verdict if domain.has_free_products else node.close_as_leaf()
