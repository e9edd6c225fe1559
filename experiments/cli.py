"""The command `bnb-experiments` and its flags. Nothing heavy is imported until a command runs."""

import argparse
import importlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from bnb.toolkit import Parser, run_command
from experiments.generator_flags import GENERATOR_FLAGS

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    parser = Parser(prog="bnb-experiments", description="Reproduce, measure and cross-check.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, about, add_flags in (
        ("tables", "reproduce the paper's four tables", _tables),
        ("locations", "solve Haase and Müller's benchmark, beside published results", _locations),
        ("benchmark", "time our solvers beside SCIP, HiGHS and Gurobi", _benchmark),
        ("study", "compare the variants that a TOML file lists", _study),
        ("crosscheck", "compare optima and root values with another solver's", _crosscheck),
        ("generate", "write instances of a family", _generate),
    ):
        command = commands.add_parser(
            name, help=about, description=about[0].upper() + about[1:] + "."
        )
        command.set_defaults(handle=_handler(name))
        add_flags(command)
    return run_command(parser, argv)


def _handler(name: str) -> Callable[[argparse.Namespace], Any]:
    return lambda given: getattr(importlib.import_module("experiments.commands"), name)(given)


def _positive(kind: type) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        if not 0 < kind(text) < float("inf"):
            raise ValueError(text)
        return kind(text)

    convert.__name__ = "positive"
    return convert


def _campaign(parser: Parser, needs_data: bool = False) -> None:
    about = "the authors' files" + ("" if needs_data else "; else generated")
    parser.add_argument("--data", type=Path, required=needs_data, metavar="DIR", help=about)
    parser.add_argument(
        "--output", type=Path, required=True, metavar="DIR", help="a rerun adds to it"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=_positive(int), default=1, metavar="N", help="local processes"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    parser.add_argument("--retry-failed", action="store_true", help="do the failed runs again")


def _paper_sample(parser: Parser) -> None:
    parser.add_argument(
        "--table", type=int, choices=range(1, 5), action="append", help="repeatable"
    )
    parser.add_argument("--instances", type=int, choices=range(6), help="to solve, of a row's five")


def _tables(parser: Parser) -> None:
    _paper_sample(parser)
    about = "repeatable; default: those of the paper"
    parser.add_argument("--formulation", action="append", default=[], metavar="NAME", help=about)
    about = "default: clarabel; best takes the fastest open solver for each formulation"
    parser.add_argument("--solver", default="clarabel", metavar="NAME", help=about)
    about = "run the published algorithm beside ours; default: only with --solver best"
    parser.add_argument("--plain", action=argparse.BooleanOptionalAction, help=about)
    parser.add_argument("--time-limit", type=_positive(float), metavar="S", help="default: 600")
    about = "the same, for the formulations other than conic-mc, and for the published algorithm"
    parser.add_argument("--others-instances", type=int, choices=range(6), help=about)
    parser.add_argument("--others-time-limit", type=_positive(float), metavar="S", help=about)
    about = "the limit where the paper solved fewer than five, except for our conic-mc"
    parser.add_argument("--unsolved-time-limit", type=_positive(float), metavar="S", help=about)
    about = "quick: a few rows, one instance each, in about two minutes"
    parser.add_argument("--preset", choices=["quick", "full"], default="full", help=about)
    parser.add_argument(
        "--quick", dest="preset", action="store_const", const="quick", help="the same"
    )
    _certify(parser, "1e-4")
    _campaign(parser)


def _certify(parser: Parser, gap: str) -> None:
    about = f"also write and verify a certificate for each instance, at a gap of {gap}"
    parser.add_argument("--certify", action="store_true", help=about)


def _locations(parser: Parser) -> None:
    files = [f"HM14_800_{sites}.data" for sites in (25, 50, 100)]
    parser.add_argument("--file", choices=files, action="append", default=[], help="repeatable")
    parser.add_argument("--solver", default="native", metavar="NAME", help="default: native")
    about = "for each solve and enumeration; default: 60"
    parser.add_argument(
        "--time-limit", type=_positive(float), default=60.0, metavar="S", help=about
    )
    _certify(parser, "1e-6")
    _campaign(parser, needs_data=True)


def _benchmark(parser: Parser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="instances; default: the paper's")
    _paper_sample(parser)
    about = "with commas; default: native,clarabel,ecos,scip,highs; there is also gurobi"
    parser.add_argument("--solvers", metavar="NAMES", help=about)
    parser.add_argument("--gap", type=_positive(float), default=1e-4, metavar="SHARE")
    parser.add_argument("--time-limit", type=_positive(float), default=60.0, metavar="S")
    about = "give the peers only every Nth instance"
    parser.add_argument("--peer-every", type=_positive(int), default=1, metavar="N", help=about)
    _campaign(parser)


def _study(parser: Parser) -> None:
    about = "or cars, ablation, conic_ablation, over_plain, plain_conic or polymatroid"
    parser.add_argument("study", metavar="FILE.toml", help=about)
    about = "also run each instance with its products in N seeded orders"
    parser.add_argument("--permutations", type=int, metavar="N", help=about)
    _campaign(parser)


def _crosscheck(parser: Parser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="default: four small instances")
    parser.add_argument("--solver", choices=["gurobi", "scip", "highs"], default="gurobi")
    parser.add_argument(
        "--formulation", action="append", default=[], metavar="NAME", help="repeatable"
    )
    parser.add_argument("--time-limit", type=_positive(float), default=60.0, metavar="S")


def _generate(parser: Parser) -> None:
    parser.add_argument(
        "family", choices=["uniform", "graph", "generalized", "mixed-logit", "pricing", "cars"]
    )
    for name, kind in GENERATOR_FLAGS.items():
        parser.add_argument("--" + name.replace("_", "-"), type=kind, metavar="N")
    parser.add_argument("--seed", type=int, help="of the first instance; default: 1")
    parser.add_argument("--count", type=_positive(int), default=1, metavar="N")
    about = "a folder, or for one instance FILE.json"
    parser.add_argument("--output", type=Path, required=True, metavar="PATH", help=about)
