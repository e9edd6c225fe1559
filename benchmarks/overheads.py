"""What a trace adds to native runs. Argument: the data folder."""

import sys
import tempfile
import time
from pathlib import Path

import bnb
from experiments import paper

data = sys.argv[1] if len(sys.argv) > 1 else None


def compare(what: str, table: int | None, without: dict, including: dict) -> None:
    """The two take turns, and each counts with the best of three."""
    totals = [0.0, 0.0]
    for row in paper.rows(table):
        for number in paper.SETS:
            instance, best = paper.paper_instance(row, number, data), [float("inf")] * 2
            for side in (0, 1, 1, 0, 0, 1):
                started = time.perf_counter()
                bnb.solve(instance, solver="native", **(without, including)[side])
                best[side] = min(best[side], time.perf_counter() - started)
            totals = [total + seconds for total, seconds in zip(totals, best, strict=True)]
    change = totals[1] / totals[0] - 1
    print(f"{what}: {totals[0]:.2f} s without, {totals[1]:.2f} s with: {change:+.1%}")


with tempfile.TemporaryDirectory() as folder:
    compare("a trace, Table 3", 3, {}, {"recording": bnb.Recording(trace=Path(folder, "trace"))})
