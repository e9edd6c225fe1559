"""This checkout beside another, on the same instances and in turns.

    python benchmarks/sets.py OTHER_CHECKOUT DATA SET [--solver native] [--limit 20]

DATA has the folders paper/, hard/, field/ and pricing/. An unproved run counts as the limit.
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
    parser.add_argument("other", type=Path)
    parser.add_argument("data", type=Path)
    parser.add_argument("set", choices=["tight", "loose", "pricing", "paper", "hard"])
    parser.add_argument("--solver", default="native")
    parser.add_argument("--limit", type=float, default=20.0)
    parser.add_argument("--every", type=int, default=1, help="take every so many instances")
    given = parser.parse_args()
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    folders = given.other, Path(__file__).parents[1]
    sides = [subprocess.Popen([sys.executable, "-c", SERVER], cwd=at, **pipes) for at in folders]
    times = defaultdict(list)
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
            times[group].append([each["seconds"] for each in results])
        if case["label"]:
            shown = (f"{e['seconds']:7.3f} s, gap {e['gap'] or math.nan:7.2%}" for e in results)
            print(
                f"{case['label']:42}", *shown, f"{results[1]['revenue']:.8g}", sep="   ", flush=True
            )
    for group, pairs in times.items():
        theirs, ours = zip(*pairs, strict=True)
        means = geometric_mean(theirs), geometric_mean(ours)
        print(
            f"{group}: {sum(theirs):.2f} s there, {sum(ours):.2f} s here; geometric means "
            f"{means[0]:.3g} s and {means[1]:.3g} s, {means[0] / means[1]:.1f} times as fast"
        )


if __name__ == "__main__":
    main()
