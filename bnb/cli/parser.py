"""The commands and their flags."""

import argparse
import importlib
from collections.abc import Iterable
from typing import Any

from bnb.solving import options
from bnb.solving.bounds import cheap_bounds
from bnb.support.command import Parser
from bnb.support.version import VERSION


def build_parser() -> Parser:
    parser = Parser(prog="bnb", description="Find and prove the best assortment under mixed logit.")
    parser.add_argument("--version", action="version", version=f"assortment-bnb {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, about: str, *flags: Any, module: str = "commands") -> Any:
        def handle(arguments: argparse.Namespace) -> int | None:
            return getattr(importlib.import_module(f"bnb.cli.{module}"), name)(arguments)

        sub = commands.add_parser(name, help=about, description=about[0].upper() + about[1:] + ".")
        sub.set_defaults(handle=handle)
        for add in flags:
            add(sub)
        return sub

    searching = _instance, _limits, _method, _answer
    sub = command("solve", "find the best assortment", *searching, _recording, _workers)
    sub.add_argument("--explain", action="store_true", help="print the plan of steps, and stop")

    sub = command("resume", "go on from a checkpoint", _limits, _answer, _recording, _workers)
    sub.add_argument("file", metavar="CHECKPOINT")

    sub = command("evaluate", "score an assortment beside the best", *searching, _workers)
    _assortment(sub, required=True)

    about = "write a proof that anyone can check without trusting the solver"
    sub = command("certify", about, _instance, _assortment, module="certificates")
    sub.add_argument("--output", required=True, metavar="FILE.zip")
    sub.add_argument("--gap", type=float, default=1e-4, metavar="SHARE", help="to prove (0.0001)")
    about = "then write a certificate for the weaker bound that has been proved"
    sub.add_argument("--time-limit", type=float, metavar="SECONDS", help=about)
    _many(sub, "--lazy", "MODULE:NAME", argparse.SUPPRESS)  # known, so that it can be explained
    sub.add_argument("--json", action="store_true", help="print one JSON object")
    sub.add_argument("--quiet", action="store_true", help="show no progress")

    about = "check a certificate, and with FILE, that it is about that instance"
    checking = command("verify", about, module="certificates")
    checking.add_argument("certificate", metavar="CERTIFICATE")
    _instance(checking, nargs="?")
    checking.add_argument("--quiet", action="store_true", help="show no progress")
    checking.set_defaults(default_of=checking.get_default)

    sub = command("sweep", "solve a range of capacities", *searching)
    sub.add_argument(
        "--capacities", required=True, metavar="LIST", help="5,10,20 or FROM:TO[:STEP]"
    )
    sub.add_argument("--of", metavar="COLUMN", help="limit its total, not the number of products")
    sub.add_argument("--plot", metavar="FILE.html", help="plot revenue against capacity")

    sub = command("profiles", "list every product that some attributes and levels allow")
    sub.add_argument("file", metavar="LEVELS", help="a table with attribute,level,price,cost")
    sub.add_argument("--output", metavar="FILE.csv", help="left out, the table is printed")
    _many(sub, "--forbid", ("A", "B"), "two levels that no product combines", nargs=2)
    _saved_form(sub)

    sub = command("model", "draft a model file from an estimation tool's output", _products)
    _coefficients(sub.add_argument_group("the estimation tool's output"))
    sub.add_argument("--output", required=True, metavar="FILE", help=".csv or .xlsx")

    sub = command("convert", "write a table and its constraints as an instance file", _instance)
    sub.add_argument("--output", required=True, metavar="FILE.json")

    sub = command("export", "write a formulation for another solver", _instance)
    _choice(sub, "--formulation", options.FORMULATION_NAMES, "conic-mc")
    sub.add_argument("--output", required=True, metavar="FILE", help=".lp or .mps")

    sub = command("report", "show traces on one page that works offline")
    sub.add_argument("traces", nargs="+", metavar="TRACE")
    sub.add_argument("--output", required=True, metavar="FILE.html")

    sub = command("tree", "write a trace's tree for graph tools")
    sub.add_argument("file", metavar="TRACE")
    sub.add_argument("--output", required=True, metavar="FILE", help=".graphml or .dot")

    command("compile", "compile every kernel now, for an image or a cluster")
    return parser


def _choice(
    group: Any, flag: str, names: Iterable[str], default: str | None, more: str = ""
) -> None:
    about = f"{', '.join(names)} or module:name ({more or f'default: {default}'})"
    group.add_argument(flag, default=default, metavar="NAME", help=about)


def _many(group: Any, flag: str, metavar: Any, about: str, **settings: Any) -> None:
    group.add_argument(flag, action="append", default=[], metavar=metavar, help=about, **settings)


def _assortment(parser: Parser, required: bool = False) -> None:
    given = parser.add_mutually_exclusive_group(required=required)
    given.add_argument("--assortment", nargs="*", metavar="PRODUCT")
    given.add_argument("--assortment-file", metavar="FILE", help="a name a line, or a saved result")


def _instance(parser: Parser, **settings: Any) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a JSON instance, CSV, xlsx or NPZ", **settings
    )
    group = parser.add_argument_group("reading a table")
    group.add_argument("--classes", metavar="FILE", help="class weights and no-purchase values")
    about = "which column is which: product, class, price, utility[:CLASS], preference[:CLASS], "
    _many(group, "--column", "ROLE=HEADING", about + "class_weight, no_purchase[_utility] or other")
    group.add_argument("--none-row", metavar="NAME", help="the row that stands for buying nothing")
    _many(group, "--skip-sheet", "NAME", "a sheet that only looks like the table of classes")
    about = "keep products apart whose names differ only in spaces"
    group.add_argument("--exact-names", action="store_true", default=None, help=about)
    group.add_argument("--fixed-cost", metavar="COLUMN", help="of offering a product; or a number")
    _saved_form(group)
    group = parser.add_argument_group("a fitted model, with FILE as the table of products")
    group.add_argument("--model", metavar="FILE", help="a model file, which bnb model drafts")
    _coefficients(group)
    about = "stop at any doubt about how the coefficients are read"
    group.add_argument("--strict", action="store_true", default=None, help=about)
    group.add_argument("--draws", type=int, metavar="N", help="of random coefficients (256)")
    group.add_argument("--seed", type=int, metavar="S", help="of the draws (0)")
    group = parser.add_argument_group("constraints, added to those of the file")
    for end, words in (("max", "at most"), ("min", "at least")):
        _many(group, f"--{end}-products", "K", f"{words} K products", type=int)
        _many(group, f"--{end}-total", "COLUMN=X", f"{words} X of a numeric column")
        about = f"{words} K products for each value of a column; COLUMN:VALUE=K for one value"
        _many(group, f"--{end}-per", "COLUMN=K", about)
    _many(group, "--must-offer", "PRODUCT", "always offer it")
    _many(group, "--must-not-offer", "PRODUCT", "never offer it")
    _many(group, "--requires", ("A", "B"), "offer A only together with B", nargs=2)
    _many(group, "--excludes", ("A", "B"), "never offer both", nargs=2)
    group.add_argument("--unconstrained", action="store_true", help="drop those of the file")


def _products(parser: Parser) -> None:
    parser.add_argument("file", metavar="PRODUCTS", help="a table with the products' attributes")
    _many(parser, "--column", "ROLE=HEADING", "which column is the product, or the price")
    _saved_form(parser)


def _saved_form(group: Any) -> None:
    group.add_argument("--sheet", metavar="NAME", help="the workbook's sheet to read")
    group.add_argument("--decimal", choices=["point", "comma"], help="where the file does not tell")
    group.add_argument("--encoding", metavar="NAME", help="such as cp1250")


def _coefficients(group: Any) -> None:
    group.add_argument("--coefficients", metavar="FILE", help="a row per respondent or parameter")
    group.add_argument("--coefficients-sheet", metavar="NAME", help="of a workbook")
    _many(group, "--estimates", "COLUMN", "the column or row that is the model; or each class")
    _many(group, "--effects-coded", "ATTRIBUTE", "its level left out is minus the others' sum")
    about = "such as 'matched + b.price * (price - 150)' or 'b.scale * (matched - price)'"
    group.add_argument("--utility", metavar="FORMULA", help=about)
    group.add_argument("--rivals", metavar="FILE", help="products that are always on the market")
    _many(group, "--rename", "NAME=COLUMN", "or NAME=COLUMN:LEVEL; NAME= leaves a coefficient out")
    _many(group, "--lognormal", "NAME", "a coefficient that is exp(normal)")
    _many(group, "--negative-lognormal", "NAME", "one that is -exp(normal)")
    about = "add it to the utility of buying nothing; --none-utility=-inf leaves only the rivals"
    group.add_argument("--none-utility", type=float, metavar="U", help=about)


def _limits(parser: Parser) -> None:
    group = parser.add_argument_group("limits")
    group.add_argument("--gap", type=float, metavar="SHARE", help="stop at this gap (0.0001)")
    group.add_argument("--time-limit", type=float, metavar="SECONDS")
    group.add_argument("--node-limit", type=int, metavar="NODES")


def _method(parser: Parser) -> None:
    group = parser.add_argument_group("method")
    about = "who solves conic relaxations; default: clarabel; fastest: native"
    _choice(group, "--solver", options.SOLVER_NAMES, "clarabel", about)
    default = "default: a race of the threshold, marginal and conic bounds"
    _choice(group, "--formulation", (*options.FORMULATION_NAMES, *cheap_bounds()), None, default)
    _choice(
        group, "--branching", options.BRANCHING_NAMES, None, "default: the one that suits the bound"
    )
    _choice(group, "--selection", options.SELECTION_NAMES, "best-bound")
    about = "conditional ranges: by LP (default) or the paper's rule at each node; the paper's "
    about += "once, narrowed by fixed products; or the root's rows unchanged"
    group.add_argument("--bounds", choices=options.BOUND_RULE_NAMES, help=about)
    about = "the published algorithm: every optional step off, and --bounds static"
    group.add_argument("--plain", action="store_true", help=about)
    about = "measure the gap on revenue, or on the paper's minimised objective"
    group.add_argument("--gap-on", choices=["revenue", "minimised"], default="revenue", help=about)
    about = "also stop once the bound is within this much revenue"
    group.add_argument("--absolute-gap", type=float, default=0.0, metavar="AMOUNT", help=about)
    about = f"prove the K best, up to {options.MOST_SOLUTIONS:,}"
    group.add_argument("--solutions", type=int, default=1, metavar="K", help=about)
    about = "show the branching rule every free product"
    group.add_argument("--all-candidates", action="store_true", help=about)
    group.add_argument("--start", nargs="*", metavar="PRODUCT", help="a known assortment")
    group.add_argument("--no-heuristics", action="store_true", help="use no built-in heuristic")
    _many(group, "--heuristic", "NAME", f"add module:name, or {', '.join(options.HEURISTIC_NAMES)}")
    _many(group, "--tightener", "MODULE:NAME", "add a bound tightener")
    _many(group, "--cuts", "MODULE:NAME", "add a generator of valid rows")
    about = f"add cuts in x, y and z: module:name, or {', '.join(options.SEPARATOR_NAMES)}"
    _many(group, "--separator", "NAME", about)
    _many(group, "--lazy", "MODULE:NAME", "add a rule that can refuse assortments")
    for name, about in options.SWITCHES.items():
        flag = f"--no-{name.replace('_', '-')}"
        group.add_argument(flag, dest=name, action="store_false", default=None, help=about)
    steps = options.OFF_WHEN_PLAIN
    about = f"switch a step on again under --plain: {', '.join(steps)}"
    _many(group, "--with", "STEP", about, dest="with_steps", choices=steps, type=_underscored)


def _underscored(text: str) -> str:
    return text.replace("-", "_")


def _answer(parser: Parser) -> None:
    group = parser.add_argument_group("answer")
    group.add_argument("--json", action="store_true", help="print one JSON object")
    group.add_argument("--output", metavar="FILE", help="write it as .json or .csv as well")
    group.add_argument("--quiet", action="store_true", help="show no progress")


def _recording(parser: Parser) -> None:
    group = parser.add_argument_group("recording")
    group.add_argument("--trace", metavar="FILE", help="write a line of JSON for every node")
    about = "add the relaxed x, and each candidate's score and features"
    group.add_argument("--trace-candidates", action="store_true", help=about)
    group.add_argument("--checkpoint", metavar="FILE", help="save the search, for bnb resume")
    group.add_argument("--checkpoint-interval", type=float, default=60.0, metavar="SECONDS")
    _many(group, "--observer", "MODULE:NAME", "add an observer")
    about = "stop at the first step that cuts off this assortment without right"
    group.add_argument("--debug-assortment", nargs="*", metavar="PRODUCT", help=about)


def _count_or_all(text: str) -> int | str:
    try:
        return text if text == "all" else int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a whole number or all, got {text!r}") from None


def _workers(parser: Parser) -> None:
    group = parser.add_argument_group("workers")
    about = "threads where the plan allows, and else processes; all takes every usable core"
    group.add_argument("--workers", type=_count_or_all, default=1, metavar="N", help=about)
    group.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
