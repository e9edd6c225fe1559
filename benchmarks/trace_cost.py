"""What a trace adds to the native solver's Table 3 runs. Argument: the authors' data folder."""

import sys
import tempfile
import time
from pathlib import Path

import bnb
from experiments import paper

data = sys.argv[1] if len(sys.argv) > 1 else None
totals = [0.0, 0.0]
with tempfile.TemporaryDirectory() as folder:
    recordings = bnb.Recording(), bnb.Recording(trace=Path(folder, "trace.jsonl"))
    for row in paper.rows(3):
        for number in paper.SETS:
            instance, best = paper.paper_instance(row, number, data), [float("inf")] * 2
            for traced in (0, 1, 1, 0, 0, 1):
                started = time.perf_counter()
                bnb.solve(instance, solver="native", recording=recordings[traced])
                best[traced] = min(best[traced], time.perf_counter() - started)
            totals = [total + seconds for total, seconds in zip(totals, best, strict=True)]
print(f"{totals[0]:.2f} s without, {totals[1]:.2f} s with: {totals[1] / totals[0] - 1:+.1%}")
