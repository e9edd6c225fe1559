"""Imports run one way, and what is public is listed."""

import ast
import importlib

import pytest

from bnb.engine.branching import BRANCHING_RULES
from bnb.engine.selection import SELECTIONS
from bnb.heuristics.constructions import HEURISTICS
from bnb.node.branching import CANNIBALISATION
from bnb.node.steps.primal_heuristics import LOCAL_SEARCH, PERTURBATION
from bnb.solving import options
from relaxations.formulations import FORMULATIONS
from tests.support import ROOT


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                yield from (
                    [node.module]
                    if isinstance(node, ast.ImportFrom)
                    else (a.name for a in node.names)
                )


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("bounds", ("relaxations", "bnb", "experiments", "cvxpy")),
        ("relaxations", ("bnb", "experiments")),
        ("bnb/engine", ("bounds", "relaxations", "bnb", "experiments", "cvxpy", "numba")),
        ("bnb", ("experiments",)),
        ("experiments", ("bounds", "relaxations", "bnb.")),
    ],
)
def test_imports_run_one_way(folder, forbidden):
    allowed = {"bnb/engine": "bnb.engine", "experiments": "bnb.toolkit"}.get(folder, "?")
    assert [
        name
        for name in imports(folder)
        if name.startswith(forbidden) and not name.startswith(allowed)
    ] == []


@pytest.mark.parametrize(
    "name", ["bnb", "bnb.engine", "bnb.plugins", "bnb.toolkit", "experiments.paper"]
)
def test_public_names_exist(name):
    module = importlib.import_module(name)
    assert all(hasattr(module, each) for each in module.__all__)


def test_help_lists_what_is_built_in():
    assert tuple(FORMULATIONS) == options.FORMULATION_NAMES
    assert (*BRANCHING_RULES, CANNIBALISATION) == options.BRANCHING_NAMES
    assert tuple(SELECTIONS) == options.SELECTION_NAMES
    assert (*HEURISTICS, LOCAL_SEARCH, PERTURBATION) == options.HEURISTIC_NAMES
