"""Nodes a second of the bare engine and of pybnb, on the knapsack example with the same bound."""

import runpy
import time
from pathlib import Path

import pybnb

from bnb.engine import Candidate, Limits, MostFractional, Search

NODES = 100_000
example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "knapsack.py"))
knapsack = example["random_knapsack"](60, seed=1)


class ForPybnb(pybnb.Problem):
    state = knapsack.root()

    def sense(self):
        return pybnb.maximize

    def objective(self):
        return self.state[2] if self.state[1] >= 0 else self.infeasible_objective()

    def bound(self):
        return knapsack.bound(self.state) if self.state[1] >= 0 else self.infeasible_objective()

    def save_state(self, node):
        node.state = self.state

    def load_state(self, node):
        self.state = node.state

    def branch(self):
        for branch in knapsack.split(self.state, Candidate("item", self.state[0])):
            child = pybnb.Node()
            child.state = branch.state
            yield child


def ours() -> int:
    return Search(knapsack, MostFractional(), limits=Limits(gap=0, nodes=NODES)).run().nodes


def theirs() -> int:
    return pybnb.solve(
        ForPybnb(), comm=None, log=None, node_limit=NODES, queue_strategy="bound"
    ).nodes


rates = {ours: 0.0, theirs: 0.0}
for _ in range(3):
    for run in rates:
        started = time.perf_counter()
        rates[run] = max(rates[run], run() / (time.perf_counter() - started))
print(
    f"engine {rates[ours]:,.0f} nodes/s, pybnb {rates[theirs]:,.0f}: "
    f"{rates[ours] / rates[theirs]:.2f}x"
)
