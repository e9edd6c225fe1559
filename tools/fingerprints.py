"""Fingerprints of the trees on a spread of small instances, to show that a change moves no node.

    python tools/fingerprints.py            # list the trees that differ from the record
    python tools/fingerprints.py --write    # after a change that is meant to move them

Rounding decides near ties, so a record holds only for one processor and one set of packages.
Elsewhere, write a record before the change.
"""

import hashlib
import json
import sys
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from llvmlite.binding import get_host_cpu_name

import bnb
from experiments.generators import generalized, graph, mixed_logit, pricing

RECORD = Path(__file__).with_suffix(".json")
MOST_NODES = {"native": 60, "clarabel": 5}


def machine() -> dict[str, str]:
    packages = "numba", "numpy", "scipy", "cvxpy", "clarabel"
    return {"processor": get_host_cpu_name(), **{name: version(name) for name in packages}}


def instances() -> dict[str, bnb.Instance]:
    return {
        "graph": graph(44, capacity=6),
        "tight": mixed_logit(60, 25, 6, taste_spread=1.0),
        "long dive": graph(150, capacity=22),
        "loose": mixed_logit(60, 30, None, 1.5, leave_share=0.01),
        "large and loose": mixed_logit(250, 60, None, 2, leave_share=0.01),
        "large shelf": mixed_logit(500, 12, 45),
        "larger shelf": graph(300, capacity=62),
        "groups": generalized(60, 8, 5, 3),
        "pricing": pricing(12, 4, 8),
        "fixed costs": mixed_logit(40, 20, None, taste_spread=1.5).replace(fixed_cost=0.03),
        "lower limit": mixed_logit(40, 10, 12, 1.5).constrained(bnb.at_least(12)),
    }


def methods() -> dict[str, dict[str, Any]]:
    native = {"solver": "native"}
    threshold = {**native, "formulation": "threshold"}
    return {
        "native": native,
        "native, no dive": {**native, "steps": bnb.Steps(dive=False)},
        "native, no heuristics": {**native, "heuristics": False},
        "native, conic": {**native, "steps": bnb.Steps(threshold=False)},
        "native, best three": {**native, "strategy": bnb.Strategy(solutions=3)},
        "threshold": threshold,
        "threshold, strong": {**threshold, "branching": "strong"},
        "marginal": {**native, "formulation": "marginal"},
        "compact, reliability": {**native, "formulation": "compact", "branching": "reliability"},
        "sliced": {**native, "formulation": "sliced"},
        "clarabel": {"solver": "clarabel"},
        "conic-mc": {"solver": "clarabel", "formulation": "conic-mc"},
    }


def cases() -> Iterator[tuple[str, bnb.Instance, dict[str, Any]]]:
    for name, instance in instances().items():
        for method, options in methods().items():
            is_cheap = method.startswith(("threshold", "marginal")) or method == "native"
            limit = MOST_NODES[options["solver"]]
            if instance.preference.size > 2000:
                if not is_cheap:
                    continue
                limit = 6
            yield f"{name}: {method}", instance, {**options, "node_limit": limit}


def fingerprint(instance: bnb.Instance, options: dict[str, Any], scratch: Path) -> str:
    result = bnb.solve(instance, **options, recording=bnb.Recording(trace=scratch))
    keys = "id", "parent", "branch", "outcome", "free", "dive_nodes"
    nodes = bnb.read_trace(scratch).nodes
    tree = [[*map(node.get, keys), round(node["work"] or 0)] for node in nodes]
    digest = hashlib.sha256(json.dumps([tree, result.assortment]).encode()).hexdigest()
    return f"{result.nodes} nodes, bound {result.bound:.7g}, {digest[:10]}"


def main(is_writing: bool) -> int:
    with TemporaryDirectory() as folder:
        scratch = Path(folder, "trace")
        trees = {name: fingerprint(*case, scratch) for name, *case in cases()}
    if is_writing:
        RECORD.write_text(json.dumps({"machine": machine(), "trees": trees}, indent=1) + "\n")
        return 0
    record = json.loads(RECORD.read_text())
    if record["machine"] != machine():
        print("The record is of another processor or other packages.")
    moved = [name for name, tree in trees.items() if tree != record["trees"].get(name)]
    for name in moved:
        print(f"{name}: was {record['trees'].get(name)}; is {trees[name]}")
    print(f"{len(trees) - len(moved)} of {len(trees)} trees are unchanged.")
    return int(bool(moved))


if __name__ == "__main__":
    sys.exit(main("--write" in sys.argv))
