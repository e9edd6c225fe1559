"""How readily should a conic node offer a class to branch on? Nodes on several families.

    python benchmarks/class_branching.py [--seeds 5] [--nodes 300]

A class is offered if it holds some share of the revenue that the relaxation overstates. This sets
today's share beside higher ones, and beside no class branching. Counts repeat on a busy machine.
"""

import argparse
from collections.abc import Callable
from statistics import geometric_mean

import bnb
from bnb.node import tuning
from bnb.toolkit import text_table
from experiments import generators

NATIVE = {"solver": "native", "formulation": "compact"}
# Each family has its instance for a seed, and the options of its search.
FAMILIES: dict[str, tuple[Callable[[int], bnb.Instance], dict[str, str]]] = {
    "small graphs, Clarabel": (
        lambda seed: generators.graph(40, capacity=6, seed=seed),
        {"formulation": "conic-mc"},
    ),
    "graphs of 100": (lambda seed: generators.graph(100, capacity=10, seed=seed), NATIVE),
    "logit, 3 classes": (lambda seed: generators.mixed_logit(150, 3, 20, 2, 0.02, seed), NATIVE),
    "logit, 5 classes": (lambda seed: generators.mixed_logit(100, 5, 15, 2, 0.02, seed), NATIVE),
    "logit, 20 classes": (lambda seed: generators.mixed_logit(40, 20, 6, 1.5, 0.1, seed), NATIVE),
}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--nodes", type=int, default=300, help="the limit for each run")
    given, rows = parser.parse_args(), []
    shares = {"today": tuning.LEAST_EXCESS_SHARE, "a third": 1 / 3, "half": 0.5, "never": None}
    for family, (build, options) in FAMILIES.items():
        row = [family]
        for share in shares.values():
            tuning.LEAST_EXCESS_SHARE = share or 1.0
            steps = bnb.Steps(class_branching=share is not None)
            results = [
                bnb.solve(build(seed), node_limit=given.nodes, steps=steps, **options)
                for seed in range(1, given.seeds + 1)
            ]
            at_least = "" if all(each.status == "optimal" for each in results) else "≥ "
            row.append(f"{at_least}{geometric_mean(each.nodes for each in results):.1f}")
        rows.append(row)
    print(text_table(["nodes, in geometric mean", *shares], rows))


if __name__ == "__main__":
    main()
