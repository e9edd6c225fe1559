"""The time to write and to check a certificate, beside the time of native's solve.

    python benchmarks/certificates.py DATA SET [--limit 30] [--every 1]

DATA has the folders locations/, paper/ and field/. A certificate that misses the gap within the
limit is not checked. The ratio is certify's seconds over three times the solve's plus 0.1.
"""

import argparse
import csv
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import bnb
from bnb.solving.exercises import EXERCISES
from experiments import generators, paper
from experiments.locations import Region
from experiments.published import figures

Labelled = Iterator[tuple[str, bnb.Instance]]


def locations(data: Path) -> Labelled:
    lines = figures("locations")
    regions = {name: Region.read(data / "locations" / name) for name in {e["file"] for e in lines}}
    for line in lines:
        settings = float(line["beta"]), float(line["alpha"]), int(line["sites"])
        yield f"{line['file']} {settings}", regions[line["file"]].instance(*settings)


def of_the_paper(data: Path) -> Labelled:
    for row in paper.rows():
        for number in paper.SETS:
            yield row.label(number), paper.paper_instance(row, number, data / "paper")


def cars(data: Path) -> Labelled:
    for year in (1971, 1980, 1990):
        for most in (5, 10):
            yield f"cars of {year}, {most}", generators.cars(year).constrained(bnb.at_most(most))


def tight(data: Path) -> Labelled:
    for line in csv.DictReader((data / "field" / "best.csv").read_text().splitlines()):
        if line["set"] == "tight":
            model, most = bnb.read_instance(data / "field" / line["file"]), line["max_products"]
            yield f"{line['file']}, {most}", model.constrained(bnb.at_most(int(most)))


SETS = {"locations": locations, "paper": of_the_paper, "cars": cars, "tight": tight}


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("data", type=Path)
    parser.add_argument("set", choices=SETS)
    parser.add_argument("--limit", type=float, default=30.0)
    parser.add_argument("--every", type=int, default=1, help="take every so many instances")
    given, done = parser.parse_args(), []
    limits = {"gap": 1e-6 if given.set == "locations" else 1e-4, "time_limit": given.limit}
    for load_kernels in EXERCISES.values():
        load_kernels()
    instances = list(SETS[given.set](given.data))[:: given.every]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.zip")
        for label, instance in instances:
            found = bnb.certify(instance, path, **limits)
            if found.status != "optimal":
                print(f"{label:45} a gap of {found.gap:.2%} is left", flush=True)
                continue
            solving, started = bnb.solve(instance, solver="native", **limits), time.perf_counter()
            if not (verdict := bnb.verify(path)).is_proved or solving.revenue > found.bound:
                raise SystemExit(f"{label}: {verdict.text}")
            seconds = solving.seconds, found.seconds, time.perf_counter() - started
            done.append((*seconds, path.stat().st_size / 1e6, found.nodes))
            shown = "solve {:.3f} s, certify {:.3f} s, verify {:.2f} s, {:.1f} MB, {} nodes"
            print(f"{label:45}", shown.format(*done[-1]), flush=True)
    print(f"{len(done)} of {len(instances)} are certified and verified.")
    for name, values in zip(
        ("solve", "certify", "verify", "MB", "nodes"), zip(*done, strict=True), strict=False
    ):
        print(f"{name}: {geometric_mean(values):.3g} in geometric mean, {max(values):.3g} at most")
    if done:
        print(f"ratio: {geometric_mean(each[1] / (3 * each[0] + 0.1) for each in done):.2f}")


if __name__ == "__main__":
    main()
