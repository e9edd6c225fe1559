"""How a race shares out its work: most to the tree that should get somewhere soonest.

A low gap alone earns nothing. The race has that bound already, and gains only if it falls.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from bnb.engine import tuning


@dataclass
class TreeProgress:
    """How an entrant is doing."""

    work: float = 0.0
    next_work: float = 0.0  # of a node that cannot be broken off, if that comes next
    share: float = 0.0  # of all work, which it is owed
    open: int = 0  # its nodes that could still hold something better
    branched: int = 0  # since it last started
    history: list[tuple[float, float]] = field(default_factory=list)  # of its work and bound

    def note(self, bound: float, open_nodes: int) -> None:
        self.open = open_nodes
        if bound < math.inf and not (self.history and self.history[-1][0] == self.work):
            self.history.append((self.work, bound))
        while len(self.history) > 2 and self.history[1][0] <= tuning.TREND_WINDOW * self.work:
            del self.history[0]

    def count_branching(self) -> None:
        if self.branched == 0:  # how a root's bound falls says nothing of the tree below it
            self.history = []
        self.branched += 1

    def work_to_close(self) -> float:
        """From the share of its leaves that are closed. A depth-first tree's gap tells nothing."""
        closed = self.branched + 1 - self.open
        if closed <= 0:
            return math.inf
        odds = (self.open + 1) / closed  # one more, since a tiny tree says little
        return tuning.CLOSING_MULTIPLE * self.work * odds

    def work_to_reach(self, target: float, cutoff: float) -> float:
        """Until its gap is down to the `target`, if that goes on falling as it has."""
        (first_work, first_bound), (work, bound) = self.history[0], self.history[-1]
        gap, weight = bound - cutoff, tuning.HOPE_WEIGHT
        fall = math.log(max((first_bound - cutoff) / gap, 1.0)) + weight * tuning.HOPED_TREND
        span = math.log(work / first_work) if first_work else 0.0
        trend = min(fall / (span + weight), tuning.STEEPEST_TREND)
        return work * math.expm1(min(math.log(gap / target) / trend, 100.0))


def forecasts(forms: Mapping[str, TreeProgress], cutoff: float) -> dict[str, float]:
    """The work that each entrant with a bound still needs. Bounds must be above the `cutoff`."""
    tried = {name: form for name, form in forms.items() if form.history}
    least_gap = min((form.history[-1][1] - cutoff for form in tried.values()), default=0.0)
    found = {}
    for name, form in tried.items():
        needed = form.work / tuning.LEAST_SHARE  # with no incumbent, there is no gap to go by
        if least_gap < math.inf:
            needed = form.work_to_reach(tuning.TARGET_SHARE * least_gap, cutoff)
        needed = max(min(needed, form.work_to_close()), form.next_work, 1e-300)
        if name == next(iter(forms)):
            needed /= 1 + (tuning.FAVOUR - 1) / (1 + form.branched / tuning.FAVOURED_NODES)
        found[name] = needed
    return found


def shares(forms: Mapping[str, TreeProgress], cutoff: float) -> dict[str, float]:
    """They add up to 1, and the leader has at least half."""
    needed = forecasts(forms, cutoff)
    leader = min(needed, key=needed.__getitem__, default=next(iter(forms)))
    others = dict.fromkeys(forms, tuning.RIVAL_SHARE)
    for name in needed:
        closeness = (needed[leader] / needed[name]) ** (1 / tuning.RIVAL_ROOT)
        others[name] = max(tuning.RIVAL_SHARE * closeness, tuning.LEAST_SHARE)
    del others[leader]
    scale = min(0.5 / (sum(others.values()) or 1.0), 1.0)
    return {n: scale * s for n, s in others.items()} | {leader: 1 - scale * sum(others.values())}
