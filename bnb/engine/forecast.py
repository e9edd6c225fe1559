"""How a race shares out its work.

Most work goes to the tree that is forecast to close, or to lower the race's bound, soonest. A small
gap is not enough: the race has that bound already, and gains only if the gap keeps falling.
docs/benchmarks.md compares the forecast with simpler rules.
"""

import math
from collections.abc import Sequence

from bnb.engine import tuning
from bnb.engine.tree import Tree, TreeProgress


def note(progress: TreeProgress, bound: float, open_nodes: int) -> None:
    """Add a tree's `bound` to its history, and forget what is too old to show the trend."""
    history, progress.open = progress.history, open_nodes
    if bound < math.inf and not (history and history[-1][0] >= progress.work):
        history.append((progress.work, bound))
    while len(history) > 2 and history[1][0] <= tuning.TREND_WINDOW * progress.work:
        del history[0]


def work_to_close(progress: TreeProgress) -> float:
    """Return the work that a tree needs to close, going by the share of its leaves that are closed.

    The gap cannot tell this of a tree that is searched depth first, since it falls only at the end.
    """
    closed = progress.branched + 1 - progress.open
    if closed <= 0:
        return math.inf
    odds = (progress.open + 1) / closed  # one more, since a tiny tree says little
    return tuning.CLOSING_MULTIPLE * progress.work * odds


def work_to_reach(progress: TreeProgress, target: float, cutoff: float) -> float:
    """Return the work until a tree's gap is `target`, if it falls as a power of the work."""
    (first_work, first_bound), (work, bound) = progress.history[0], progress.history[-1]
    gap, weight = bound - cutoff, tuning.PRIOR_WEIGHT
    fall = math.log(max((first_bound - cutoff) / gap, 1.0)) + weight * tuning.PRIOR_POWER
    span = math.log(work / first_work) if first_work else 0.0
    power = min(fall / (span + weight), tuning.HIGHEST_POWER)
    return work * math.expm1(min(math.log(gap / target) / power, 100.0))


def shares(trees: Sequence[Tree], cutoff: float, favourite: str) -> dict[Tree, float]:
    """Return each tree's share of the work. They add up to 1, and the leader has at least half."""
    total = sum(tree.progress.work for tree in trees)
    # A tree cannot lead without a bound, or while its postponed node is too dear to run.
    able = [tree for tree in trees if tree.progress.history and tree.progress.next_work <= total]
    needed = _forecasts(able, cutoff, favourite)
    leader = min(needed, key=needed.__getitem__, default=trees[0])
    rivals = dict.fromkeys(trees, tuning.RIVAL_SHARE)  # which a tree with no forecast keeps
    for tree in needed:
        closeness = (needed[leader] / needed[tree]) ** (1 / tuning.RIVAL_ROOT)
        rivals[tree] = max(tuning.RIVAL_SHARE * closeness, tuning.LEAST_SHARE)
    del rivals[leader]
    scale = min(0.5 / (sum(rivals.values()) or 1.0), 1.0)
    rivals = {tree: scale * share for tree, share in rivals.items()}
    return {leader: 1 - sum(rivals.values()), **rivals}


def _forecasts(trees: Sequence[Tree], cutoff: float, favourite: str) -> dict[Tree, float]:
    """Return the work that each tree needs to close, or to come well under the lowest gap."""
    least_gap = min((tree.progress.history[-1][1] - cutoff for tree in trees), default=0.0)
    found = {}
    for tree in trees:
        progress = tree.progress
        # With no incumbent there is no gap to go by, so a tree is assumed to need many times its
        # work so far. The tree that has done least then leads.
        needed = progress.work / tuning.LEAST_SHARE
        if least_gap < math.inf:
            needed = work_to_reach(progress, tuning.TARGET_SHARE * least_gap, cutoff)
        needed = max(min(needed, work_to_close(progress)), progress.next_work, 1e-300)
        if tree.name == favourite:  # the divisor falls from FAVOUR towards 1 as the tree branches
            needed /= 1 + (tuning.FAVOUR - 1) / (1 + progress.branched / tuning.FAVOURED_NODES)
        found[tree] = needed
    return found
