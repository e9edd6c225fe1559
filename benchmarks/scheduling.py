"""The race's forecast beside simpler ways to share out the work.

    python benchmarks/scheduling.py DATA [--work 3e10] [--variants forecast fall] [--only 0 7]

DATA/choice/cases.csv lists the runs. They are measured in counted work, so the figures repeat. A
run that is still open at --work shows its gap. The ratio is to the first variant, on the runs that
it proves, and an unproved run counts as --work.
"""

import argparse
import csv
import math
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import geometric_mean
from typing import Any
from unittest.mock import patch

from race import instance

import bnb
from bnb.engine.tree import Tree
from bnb.solving.solve import run_of

LEADER_SHARE = 0.8
LEAST_WORK = 5e8  # about 0.1 s, which is added to each run so that quick ones count for little


def most_to(merit: Callable[[list[tuple[float, float]], float], float]) -> dict[str, Any]:
    """Return the patch that gives most work to the tree whose history has the highest `merit`."""

    def shares(trees: Sequence[Tree], cutoff: float, favourite: str) -> dict[Tree, float]:
        tried = [tree for tree in trees if tree.progress.history] or trees[:1]
        leader = max(tried, key=lambda tree: merit(tree.progress.history or [(0, 0)], cutoff))
        rest = (1 - LEADER_SHARE) / max(len(trees) - 1, 1)
        return dict.fromkeys(trees, rest) | {leader: LEADER_SHARE}

    return {"bnb.engine.forecast.shares": shares}


def last_fall(history: list[tuple[float, float]], cutoff: float) -> float:
    """Return the factor by which a tree's gap fell in its last turn."""
    return (history[-2:][0][1] - cutoff) / (history[-1][1] - cutoff)


VARIANTS: dict[str, dict[str, Any]] = {
    "forecast": {},
    "fall": most_to(last_fall),
    "lowest": most_to(lambda history, cutoff: -history[-1][1]),
    "no-give-way": {"bnb.node.tuning.DEEP_DIVE": math.inf},
}


def work_and_gap(model: bnb.Instance, patches: dict[str, Any], most: float) -> tuple[float, float]:
    """Return the work of a solve with some `patches`, and its gap if it is open after `most`."""
    run = run_of(model, solver="native")
    shared = run.driver.shared

    class StopsAtTheWork:
        def observe(self, event: object) -> bool:
            return shared.work >= most

    shared.observers.append(StopsAtTheWork())
    with ExitStack() as stack:
        for target, value in patches.items():
            stack.enter_context(patch(target, value))
        result = run.to_the_end()
    return (shared.work, 0.0) if result.status == "optimal" else (most, result.gap or math.inf)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=float, default=3e10)
    parser.add_argument("--variants", nargs="+", default=list(VARIANTS), choices=VARIANTS)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the runs to make")
    given = parser.parse_args()
    cases = list(csv.DictReader((given.data / "choice/cases.csv").read_text().splitlines()))
    ratios: dict[str, list[float]] = {name: [] for name in given.variants}
    print(f"{'':33}", *(f"{name:>11}" for name in ratios))
    for number in given.only or range(len(cases)):
        model = instance(given.data, cases[number])
        runs = [work_and_gap(model, VARIANTS[name], given.work) for name in ratios]
        shown = (f"{gap:11.3%}" if gap else f"{work:11.2e}" for work, gap in runs)
        print(f"{number:2} {Path(cases[number]['file']).stem[:30]:30}", *shown, flush=True)
        for name, (work, _) in zip(ratios, runs, strict=True) if not runs[0][1] else ():
            ratios[name].append((work + LEAST_WORK) / (runs[0][0] + LEAST_WORK))
    for name, found in ratios.items() if any(ratios.values()) else ():
        print(f"{name}: {geometric_mean(found):.2f} in geometric mean, {max(found):.2f} at most")


if __name__ == "__main__":
    main()
