"""The one table of options that rule a step out. The plan reports it, and the manual shows it."""

from collections.abc import Callable
from typing import NamedTuple

from bnb.solving.bounds import BOUNDS
from bnb.solving.options import Options

CALLER = "the caller"  # stands for the rule in an `Environment`


class Request(NamedTuple):
    """What was asked for, whether by name, as a class or as an object."""

    options: Options
    rules: dict[str, str]  # for each bound
    must_show_every_node: bool  # to a plug-in
    names_a_program: bool


class Exclusion(NamedTuple):
    steps: tuple[str, ...]
    when: str  # the reason that the plan gives
    because: str
    applies: Callable[[Request], bool]


_EXCHANGES = "presolve", "dominance", "marginal_fixing"
EXCLUSIONS = (
    Exclusion(
        ("dive",),
        "the caller branches",
        "a compiled dive cannot stop for an `Environment`",
        lambda asked: CALLER in asked.rules.values(),
    ),
    Exclusion(
        ("dive",),
        "a branching rule is named",
        "a compiled dive cannot call Python. It has only its bound's own rule, which keeps it",
        lambda asked: any(rule != BOUNDS[name].rule for name, rule in asked.rules.items()),
    ),
    Exclusion(
        ("dive",),
        "a plug-in must see every node",
        "the same, for a selection, heuristic, tightener or cuts of your own",
        lambda asked: asked.must_show_every_node,
    ),
    Exclusion(
        _EXCHANGES,
        "several solutions are wanted",
        "they drop an assortment for one that is as good",
        lambda asked: asked.options.solutions > 1,
    ),
    Exclusion(
        _EXCHANGES,
        "there is a lazy rule",
        "it might refuse the assortment that they keep",
        lambda asked: bool(asked.options.steps.lazy),
    ),
    Exclusion(
        ("screening", "marginal_fixing", "enumeration", "slicing", "early_stop"),
        "a formulation is named",
        "it keeps its own value, with no other bound beside it",
        lambda asked: asked.names_a_program,
    ),
    Exclusion(
        ("objective_cut",),
        "the ranges are the paper's",
        "its rule cannot use a row with negative coefficients",
        lambda asked: asked.options.steps.bounds != "lp",
    ),
    Exclusion(
        ("shortlist",),
        "all candidates are wanted",
        "it would hide the classes from the rule",
        lambda asked: asked.options.all_candidates,
    ),
)
