"""How the native solver scales. Arguments: the folders of the paper's and of the large files."""

import resource
import sys
import tracemalloc
from pathlib import Path
from statistics import mean, median

import bnb
from experiments import generators, paper

data, large = map(Path, sys.argv[1:3])


def best_of_three(instance: bnb.Instance) -> float:
    results = [bnb.solve(instance, solver="native") for _ in range(3)]
    assert results[0].status == "optimal"
    return min(result.seconds for result in results)


base = mean(
    best_of_three(paper.paper_instance(row, k, data)) for row in paper.rows(2) for k in paper.SETS
)
print(f"500 x 50, the mean of Table 2: {base:.3f} s")
for name, settings in {"1000_100": [(10, 25), (20, 100)], "100_1000": [(1, 10), (5, 20)]}.items():
    for setting in settings:
        seconds = best_of_three(paper.read_dat(large / f"{name}_set1.dat", *setting))
        print(f"{name} {setting}: {seconds:.3f} s, {seconds / base:.1f}x")
largest = generators.uniform(2000, 200, 10, 50)
seconds, peak = best_of_three(largest), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
print(f"2000 x 200: {seconds:.2f} s, with the process at {peak:.0f} MB")

for share in (0.1, 0.2):
    graphs = {n: generators.graph(n, capacity=round(share * n)) for n in (100, 1000, 5000)}
    # The sizes take turns, so that a drift in the machine's speed touches them all.
    turns = [
        {n: bnb.solve(graph, solver="native", node_limit=20) for n, graph in graphs.items()}
        for _ in range(5)
    ]
    for n, graph in graphs.items():
        tracemalloc.start()
        nodes = bnb.solve(graph, solver="native", node_limit=20).nodes
        peak = tracemalloc.get_traced_memory()[1] / 2**20
        tracemalloc.stop()
        seconds = median(turn[n].seconds for turn in turns)
        print(f"graph of {n}, κ = {share * n:.0f}: {nodes} nodes, {seconds:.3f} s, {peak:.1f} MB")

for solver, instance in (
    ("native", generators.mixed_logit(2000, 200, 50)),
    ("native", generators.mixed_logit(5000, 500, 50)),
    ("native", generators.mixed_logit(10000, 1000, 50)),
    ("native", generators.graph(5000, capacity=500)),
    ("clarabel", largest),
    ("clarabel", generators.uniform(5000, 500, 10, 50)),
    ("clarabel", generators.uniform(10000, 1000, 10, 50)),
):
    # Many limits, so that some fall just after the start of a long step.
    limits = [half / 2 for half in range(1, 11)]
    over = max(bnb.solve(instance, solver=solver, time_limit=t).seconds - t for t in limits)
    print(f"{solver} on {instance}: limits overrun by at most {over:.2f} s")
