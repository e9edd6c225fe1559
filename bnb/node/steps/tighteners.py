"""Ranges of w from plug-ins."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bnb.node.steps.bound_tightening import Tightener, fix_by_ranges, ranges_reason
from bnb.node.steps.propagation import Propagation
from bnb.node.work import NodeWork, Verdict
from bounds.arrays import Ranges


@dataclass(frozen=True)
class Tighteners:
    """Ranges that are no narrower than the node's leave it exactly as it was."""

    plug_ins: Sequence[Tightener]
    name, timer = "tighteners", "bounds"

    def run(self, node: NodeWork) -> Verdict:
        domain, has_narrowed = node.domain, False
        for tightener in self.plug_ins:
            if node.context.should_stop():
                break
            name, view = type(tightener).__name__, node.plug_in_view()
            given, known = tightener.tighten(view), view.subproblem.ranges
            if given is not None and _are_narrower(ranges := _checked(name, given, known), known):
                domain.fold_in_fixings()
                domain.narrow_subproblem(ranges, ranges_reason(domain)._replace(plug_in=name))
                has_narrowed = True
        if not has_narrowed:
            return Verdict.UNCHANGED
        if fix_by_ranges(domain) < 0 or Propagation().run(node) is Verdict.CLOSED:
            return Verdict.CLOSED
        domain.fold_in_fixings()
        return Verdict.CHANGED


def _checked(name: str, given: Ranges, known: Ranges) -> Ranges:
    """As kernels need them, since they do not check indices."""
    parts = [np.require(part, float, ["C", "W"]) for part in given]
    if [part.shape for part in parts] != [part.shape for part in known]:
        raise ValueError(f"{name} must return Ranges with the shapes of node.subproblem.ranges")
    return Ranges(*parts)


def _are_narrower(ranges: Ranges, known: Ranges) -> bool:
    ends = zip(Ranges._fields, ranges, known, strict=True)
    return any(np.any(new > old if "low" in end else new < old) for end, new, old in ends)
