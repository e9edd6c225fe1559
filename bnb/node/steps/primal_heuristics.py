"""Primal heuristics: when they run, and how their proposals are offered."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, Protocol

import numpy as np

from bnb.node import tuning
from bnb.node.view import NodeView
from bnb.node.work import NodeWork, Verdict
from bnb.support.errors import InputError
from bounds.arrays import Floats
from relaxations.subproblem import Subproblem

LOCAL_SEARCH, PERTURBATION = "local-search", "perturbation"
# A key in the search's memory, which is set once any root has run the first heuristics.
HAVE_RUN = "first heuristics have run"


class Heuristic(Protocol):
    """A plug-in that is called at the root before any relaxation, and after each relaxation."""

    def propose(self, node: NodeView) -> Iterable[Iterable[int]]:
        """Assortments for `node`, as product numbers or names. Infeasible ones do no harm."""


@dataclass(frozen=True)
class Portfolio:
    heuristics: Sequence[Heuristic]
    built_in: Sequence[Heuristic]  # those whose proposals need no check
    local_search: Callable[[NodeView, Floats], np.ndarray] | None
    perturbation: Callable[[NodeView, Floats, float, int], np.ndarray]
    neighbours: Callable[[Subproblem, Floats], Iterable[Floats]] | None = None

    def of_plug_ins(self) -> "Portfolio":
        return replace(self, heuristics=[e for e in self.heuristics if not self._is_built_in(e)])

    def _is_built_in(self, heuristic: Heuristic) -> bool:
        return any(heuristic is each for each in self.built_in)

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
        context, view = node.context, None
        for heuristic in self.heuristics:
            if context.should_stop() and context.cutoff() > -inf:
                return
            name = getattr(heuristic, "name", type(heuristic).__name__)
            for x in self._proposals(node, heuristic, name):
                node.pool.offer(x, name)
                if self.local_search and not context.should_stop():
                    view = view or node.view()
                    better = _indicator(node, self.local_search(view, x))
                    if not np.array_equal(better, x):
                        node.pool.offer(better, f"{name} + {LOCAL_SEARCH}")

    def _proposals(self, node: NodeWork, heuristic: Heuristic, name: str) -> Iterator[Floats]:
        if self._is_built_in(heuristic):
            view = node.view()
            yield from (_indicator(node, each) for each in heuristic.propose(view))
            return
        proposals = heuristic.propose(node.plug_in_view())
        for assortment in () if proposals is None else proposals:
            try:
                x = node.root.instance.products.indicator(assortment)
            except InputError as error:
                raise InputError(f"the heuristic {name}: {error}") from None
            yield x


def _indicator(node: NodeWork, assortment: Any) -> Floats:
    x = np.zeros(len(node.domain.fixings))
    x[assortment] = 1.0
    return x


@dataclass(frozen=True)
class FirstHeuristics:
    """Runs the heuristics before the first relaxation. Even a stopped search gets an assortment."""

    portfolio: Portfolio
    name, timer = "first_heuristics", "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        context = node.context
        if context.depth > 0 or node.pool.is_seeded:
            return Verdict.SKIPPED
        node.pool.is_seeded = True
        if context.memory.get(HAVE_RUN) and (kept := context.kept()):
            # Later steps start from the node's own best assortment, so it is given the incumbent.
            node.pool.offer(_indicator(node, list(kept[0][1])), "incumbent")
            return Verdict.SKIPPED
        self.portfolio.run(node)
        if not context.should_stop():
            context.remember(HAVE_RUN, lambda _: 1.0)
        return Verdict.UNCHANGED


@dataclass(frozen=True)
class Heuristics:
    """Runs the heuristics after a relaxation, from its point."""

    portfolio: Portfolio
    name = timer = "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        self.portfolio.run(node)
        return Verdict.UNCHANGED


@dataclass(frozen=True)
class Perturbation:
    """Iterated local search, in proportion to the work that the node's bounds have taken.

    So an easy instance never pays for it. Cheap nodes draw lots for one longer run.
    """

    portfolio: Portfolio
    name, timer = PERTURBATION, "heuristics"

    def run(self, node: NodeWork) -> Verdict:
        search, domain, is_root = self.portfolio.perturbation, node.domain, node.context.depth == 0
        if node.context.should_stop() or not domain.has_free_products:
            return Verdict.SKIPPED
        effort, pairs = node.effort, len(node.root.subproblem.demand.product)
        share = tuning.ROOT_HEURISTIC_SHARE if is_root else tuning.NODE_HEURISTIC_SHARE
        work = share * effort.unmatched
        least = max(tuning.LEAST_HEURISTIC_WORK, tuning.LEAST_WORK_PER_PAIR * pairs)
        seed = zlib.crc32(domain.fixings.tobytes(), int(effort.total) % 2**32)
        if not is_root:
            has_won = seed % 2**16 < 2**16 * work / least
            effort.unmatched, work = 0.0, max(work, least) * has_won
        if work < least:
            return Verdict.SKIPPED
        effort.unmatched, effort.overhead = 0.0, effort.overhead + work
        start = np.round(node.x) if node.pool.best is None else node.pool.best
        view, before = node.view(), node.pool.best
        node.pool.offer(_indicator(node, search(view, start, work, seed)), PERTURBATION)
        self.portfolio.offer_neighbours(node, before)
        return node.verdict()
