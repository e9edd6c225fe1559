"""Native left to race, beside each of its three bounds alone.

    python benchmarks/race.py DATA [--limit 10] [--only 0 7] [--race-only]

DATA/choice/cases.csv lists the runs. The ratio is to the best named bound: of seconds + 0.1 where
one of them proves the run, and else of gaps + 0.1 points. An unproved race counts as the limit.
"""

import argparse
import csv
import resource
import shlex
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import bnb
from bnb.cli.arguments import instance_of
from bnb.cli.parser import build_parser
from bnb.solving.exercises import EXERCISES

NAMED: dict[str, dict[str, Any]] = {
    "threshold": {"formulation": "threshold"},
    "marginal": {"formulation": "marginal"},
    "conic": {"steps": bnb.Steps(threshold=False)},
}


def instance(data: Path, case: dict[str, str]) -> bnb.Instance:
    words = ["solve", str(data / case["file"]), *shlex.split(case["flags"])]
    return instance_of(build_parser().parse_args(words))


def shown(result: bnb.Result) -> str:
    return f"{result.seconds:7.2f} s" if result.status == "optimal" else f"{result.gap:9.3%}"


def ratio(race: bnb.Result, named: list[bnb.Result]) -> float:
    if proofs := [each.seconds for each in named if each.status == "optimal"]:
        return (race.seconds + 0.1) / (min(proofs) + 0.1)
    return (100 * race.gap + 0.1) / (100 * min(each.gap for each in named) + 0.1)


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("--limit", type=float, default=10.0)
    parser.add_argument("--only", type=int, nargs="+", help="the numbers of the runs to make")
    parser.add_argument("--race-only", action="store_true")
    given = parser.parse_args()
    cases = list(csv.DictReader((given.data / "choice/cases.csv").read_text().splitlines()))
    variants, ratios, proved = {"race": {}} | ({} if given.race_only else NAMED), [], 0
    for load_kernels in EXERCISES.values():
        load_kernels()
    print(f"{'':57}", *(f"{name:>9}" for name in variants), "winner")
    for number in given.only or range(len(cases)):
        case, model = cases[number], instance(given.data, cases[number])
        race, *named = results = [
            bnb.solve(model, solver="native", time_limit=given.limit, **each)
            for each in variants.values()
        ]
        if any(each.bound < float(case["best_revenue"]) * (1 - 1e-9) for each in results):
            raise SystemExit(f"{case}: a bound is under the best known revenue")
        proved += race.status == "optimal"
        ratios += [ratio(race, named)] if named else []
        label = f"{number:2} {Path(case['file']).stem} {case['flags']}"
        last = f"ratio {ratios[-1]:.2f}" if named else ""
        print(f"{label[:57]:57}", *map(shown, results), f"{race.winner:9}", last, flush=True)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"The race proved {proved}. The process took at most {megabytes:.0f} MB.")
    if ratios:
        print(f"Ratios: at most {max(ratios):.2f}, geometric mean {geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
