"""Primal heuristics: offering the relaxed point if it is integral, and whatever is proposed."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, Protocol

import numpy as np

from bnb.node import tuning
from bnb.node.candidates import is_fractional
from bnb.node.view import NodeView, locked
from bnb.node.work import NodeWork, Verdict
from bnb.support.errors import InputError
from bounds.arrays import Floats
from relaxations.subproblem import Subproblem

LOCAL_SEARCH, PERTURBATION = "local-search", "perturbation"


class Heuristic(Protocol):
    """A plug-in that is called at the root before any relaxation, and after each relaxation."""

    def propose(self, node: NodeView) -> Iterable[Iterable[int]]:
        """Assortments for `node`, as product numbers or names. Infeasible ones do no harm."""


@dataclass(frozen=True)
class Portfolio:
    heuristics: Sequence[Heuristic]
    built_in: Sequence[Heuristic]  # those whose proposals need no check
    local_search: Callable[[NodeView, Floats], np.ndarray] | None
    perturbation: Callable[[NodeView, Floats, float, int], np.ndarray] | None
    neighbours: Callable[[Subproblem, Floats], Iterable[Floats]] | None = None

    def run(self, node: NodeWork) -> None:
        before = node.pool.best
        self._construct(node)
        self.offer_neighbours(node, before)

    def offer_neighbours(self, node: NodeWork, before: Floats | None) -> None:
        """The cutoff is the last of the wanted assortments, so a new best one needs company."""
        best = node.pool.best
        if self.neighbours and node.context.depth == 0 and best is not None and best is not before:
            for x in self.neighbours(node.root.subproblem, best):
                if node.context.should_stop():
                    return
                node.pool.offer(x, "neighbour")

    def _construct(self, node: NodeWork) -> None:
        context, view = node.context, node.view()
        for heuristic in self.heuristics:
            if context.should_stop() and context.cutoff() > -inf:
                return
            name = getattr(heuristic, "name", type(heuristic).__name__)
            for x in self._proposals(heuristic, name, view):
                node.pool.offer(x, name)
                if self.local_search and not context.should_stop():
                    better = _indicator(view, self.local_search(view, x))
                    if not np.array_equal(better, x):
                        node.pool.offer(better, f"{name} + {LOCAL_SEARCH}")

    def _proposals(self, heuristic: Heuristic, name: str, view: NodeView) -> Iterator[Floats]:
        if heuristic in self.built_in:
            yield from (_indicator(view, each) for each in heuristic.propose(view))
            return
        proposals = heuristic.propose(locked(view))
        for assortment in () if proposals is None else proposals:
            try:
                x = view.instance.products.indicator(assortment)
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
    """After a relaxation, also one that has closed the node: it may still hold a better x."""

    portfolio: Portfolio
    below_root: Portfolio | None = None  # if it differs
    timer = "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        if node.context.probing:
            return Verdict.STOPPED
        if node.conic and not is_fractional(node.x).any():
            node.pool.offer(np.round(node.x), "relaxation")
        portfolio = (node.context.depth and self.below_root) or self.portfolio
        if portfolio.heuristics:
            portfolio.run(node)
        verdict = node.verdict()
        return verdict if node.is_relaxed or verdict.ends_node else Verdict.STOPPED


@dataclass(frozen=True)
class Perturbation:
    """Iterated local search, in proportion to the work that the node's bounds have taken.

    So an easy instance never pays for it. Cheap nodes draw lots for one longer run.
    """

    portfolio: Portfolio
    timer = "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        search, domain, is_root = self.portfolio.perturbation, node.domain, node.context.depth == 0
        if search is None or node.context.should_stop() or not domain.has_free_products:
            return node.verdict()
        work = node.unmatched_work * (
            tuning.ROOT_HEURISTIC_SHARE if is_root else tuning.NODE_HEURISTIC_SHARE
        )
        least = max(
            tuning.LEAST_HEURISTIC_WORK,
            tuning.LEAST_WORK_PER_PAIR * len(node.root.subproblem.demand.product),
        )
        seed = zlib.crc32(domain.fixings.tobytes(), int(node.statistics.figures["work"]) % 2**32)
        if not is_root:
            node.unmatched_work, work = (
                0.0,
                max(work, least) * (seed % 2**16 < 2**16 * work / least),
            )
        if work >= least:
            node.unmatched_work = 0.0
            start = np.round(node.x) if node.pool.best is None else node.pool.best
            view, before = node.view(), node.pool.best
            node.pool.offer(_indicator(view, search(view, start, work, seed)), PERTURBATION)
            self.portfolio.offer_neighbours(node, before)
        return node.verdict()
