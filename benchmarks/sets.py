"""The time for each instance of a set, and geometric means. An unproved run counts as the limit.

    python benchmarks/sets.py DATA SET [--solver native] [--limit 20] [--against CHECKOUT]

DATA has the folders paper/, hard/, field/ and pricing/. Another checkout runs in turns with this
one, so that a drift in the machine's speed touches both.
"""

import argparse
import csv
import json
import math
import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean
from typing import Any

Case = dict[str, Any]

# Each side is a process that lives through the run, and uses only the public interface.
SERVER = """
import json, sys
import bnb
from experiments import paper
for line in sys.stdin:
    case = json.loads(line)
    if "row" in case:
        instance = paper.read_dat(case["path"], *case["row"])
    else:
        instance = bnb.read_instance(case["path"])
    if case.get("max_products"):
        instance = instance.constrained(bnb.at_most(case["max_products"]))
    result = bnb.solve(instance, **case["options"])
    print(json.dumps({**result.to_json(), "breakdown": None}), flush=True)
"""


def cases(data: Path, name: str) -> Iterator[Case]:
    folder = data / ("field" if name in ("tight", "loose") else name)
    listing = folder / ("optima.csv" if name == "paper" else "best.csv")
    for line in csv.DictReader(listing.read_text().splitlines()):
        case: Case = {"path": str(folder / line["file"]), "group": name, "label": line["file"]}
        case["best"] = float(line.get("revenue") or line["best_revenue"])
        if name == "paper":
            keys = "no_purchase", "capacity", "group_capacity"
            case |= {"row": [int(line[key]) for key in keys if line[key]], "label": None}
            case["group"] = f"table {line['table']}"
        elif name == "hard":
            case["group"] = line["file"].partition("_")[0]
        elif line.get("max_products"):
            case["max_products"] = int(line["max_products"])
            case["label"] += f", {line['max_products']}"
        if line.get("set", name) == name:
            yield case


def run(side: Any, case: Case) -> dict[str, Any]:
    print(json.dumps(case), file=side.stdin, flush=True)
    result = json.loads(side.stdout.readline())
    if result["status"] != "optimal":
        result["seconds"] = case["options"]["time_limit"]
    elif result["revenue"] < case["best"] * (1 - 1e-4):
        raise SystemExit(f"{case}: called optimal at {result['revenue']}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("set", choices=["tight", "loose", "pricing", "paper", "hard"])
    parser.add_argument("--solver", default="native")
    parser.add_argument("--limit", type=float, default=20.0)
    parser.add_argument("--every", type=int, default=1, help="take every so many instances")
    parser.add_argument("--against", type=Path, nargs=1, default=[], metavar="CHECKOUT")
    given = parser.parse_args()
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    folders = Path(__file__).parents[1], *given.against
    sides = [subprocess.Popen([sys.executable, "-c", SERVER], cwd=at, **pipes) for at in folders]
    runs = defaultdict(list)
    for case in list(cases(given.data.resolve(), given.set))[:: given.every]:
        case["options"] = {"solver": given.solver, "time_limit": given.limit}
        results = [run(side, case) for side in sides]
        if min(each["seconds"] for each in results) < 0.2:  # quick runs count with the best of two
            again = [
                e if e["seconds"] > 1 else run(s, case) for s, e in zip(sides, results, strict=True)
            ]
            results = [
                min(pair, key=lambda e: e["seconds"]) for pair in zip(results, again, strict=True)
            ]
        for group in dict.fromkeys([case["group"], "all"]):
            runs[group].append(results)
        if case["label"]:
            shown = (f"{e['seconds']:7.3f} s, gap {e['gap'] or math.nan:7.2%}" for e in results)
            print(
                f"{case['label']:42}", *shown, f"{results[0]['revenue']:.8g}", sep="   ", flush=True
            )
    for group, rows in runs.items():
        for folder, results in zip(folders, zip(*rows, strict=True), strict=True):
            proved = sum(each["status"] == "optimal" for each in results)
            seconds = [each["seconds"] for each in results]
            print(
                f"{group}, in {folder}: {proved} of {len(rows)} proved; "
                f"{geometric_mean(seconds):.2g} s in geometric mean, {max(seconds):.2g} s at most"
            )


if __name__ == "__main__":
    main()
