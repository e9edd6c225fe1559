"""Primal heuristics: offering the relaxed point if it is integral, and whatever is proposed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Protocol

import numpy as np

from bnb.node.candidates import is_fractional
from bnb.node.view import NodeView, locked
from bnb.node.work import NodeWork, Verdict
from bnb.support.errors import InputError
from bounds.arrays import Floats

LOCAL_SEARCH = "local-search"


class Heuristic(Protocol):
    """A plug-in that is called at the root before any relaxation, and after each relaxation."""

    def propose(self, node: NodeView) -> Iterable[Iterable[int]]:
        """Assortments for `node`, as product numbers or names. Infeasible ones do no harm."""


@dataclass(frozen=True)
class Portfolio:
    heuristics: Sequence[Heuristic]
    built_in: Sequence[Heuristic]  # those whose proposals need no check
    local_search: Callable[[NodeView, Floats], np.ndarray] | None

    def run(self, node: NodeWork) -> None:
        context, view = node.context, node.view()
        for heuristic in self.heuristics:
            if context.should_stop() and context.cutoff() > -inf:
                return
            name = getattr(heuristic, "name", type(heuristic).__name__)
            for x in self._proposals(heuristic, name, view):
                node.offers.offer(x, name)
                if self.local_search and not context.should_stop():
                    better = _indicator(view, self.local_search(view, x))
                    if not np.array_equal(better, x):
                        node.offers.offer(better, f"{name} + {LOCAL_SEARCH}")

    def _proposals(self, heuristic: Heuristic, name: str, view: NodeView) -> Iterator[Floats]:
        if heuristic in self.built_in:
            yield from (_indicator(view, each) for each in heuristic.propose(view))
            return
        proposals = heuristic.propose(locked(view))
        for assortment in () if proposals is None else proposals:
            try:
                x = view.instance._offered(assortment)
            except InputError as error:
                raise InputError(f"the heuristic {name}: {error}") from None
            yield x


def _indicator(view: NodeView, assortment: Any) -> Floats:
    x = np.zeros(len(view.x))
    x[assortment] = 1.0
    return x


@dataclass(frozen=True)
class FirstHeuristics:
    """At the root, before any relaxation. Even a stopped search gets one assortment."""

    portfolio: Portfolio
    timer = "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        if node.context.depth == 0 and not node.has_searched and self.portfolio.heuristics:
            node.has_searched = True
            self.portfolio.run(node)
        return Verdict.UNCHANGED


@dataclass(frozen=True)
class Heuristics:
    """After a conic relaxation, also one that has closed the node: it may still hold a better x."""

    portfolio: Portfolio
    timer = "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        if node.context.probing:
            return Verdict.STOPPED
        if node.conic and not is_fractional(node.x).any():
            node.offers.offer(np.round(node.x), "relaxation")
        if self.portfolio.heuristics:
            self.portfolio.run(node)
        verdict = node.verdict()
        has_no_class = len(node.domain.subproblem.classes) == 0  # so that nothing was relaxed
        return Verdict.STOPPED if has_no_class and not verdict.ends_node else verdict
