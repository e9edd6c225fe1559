"""Imports run one way, and what is public is listed."""

import ast
import importlib
import re

import networkx as nx
import pytest

from bnb.engine.selection import SELECTIONS
from bnb.heuristics.constructions import HEURISTICS
from bnb.node.branching import RULES
from bnb.node.steps.primal_heuristics import LOCAL_SEARCH, PERTURBATION
from bnb.solving import options
from bnb.solving.parts import BUILT_IN_SEPARATORS
from bounds import jit
from relaxations.formulations import FORMULATIONS
from tests.support import ROOT

PACKAGES = "bounds", "relaxations", "bnb", "experiments"
# Each may import those before it.
ROOMS = [
    "support",
    "engine",
    "model",
    "node",
    "heuristics",
    "files",
    "traces",
    "parallel",
    "solving",
    "certificates",
    "cli",
]


def trees(folder):
    for path in sorted((ROOT / folder).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
        yield name, ast.parse(path.read_text(encoding="utf-8"))


def imported_by(tree):
    """Also inside functions, and for types only."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        for each in node.names if isinstance(node, ast.ImportFrom) else ():
            path = ROOT.joinpath(*node.module.split("."), each.name)
            is_module = path.is_dir() or path.with_suffix(".py").is_file()
            yield f"{node.module}.{each.name}" if is_module else node.module


def imports(folder):
    return [name for _, tree in trees(folder) for name in imported_by(tree)]


def test_rooms_import_only_earlier_ones():
    assert {path.parent.name for path in ROOT.glob("bnb/*/__init__.py")} == set(ROOMS)
    for position, room in enumerate(ROOMS[:-1]):
        used = {
            (name + ".").split(".")[1]
            for name in imports(f"bnb/{room}")
            if name.split(".")[0] == "bnb"
        }
        assert used <= set(ROOMS[: position + 1]), room


def test_no_imports_go_round_in_a_circle():
    graph = nx.DiGraph(
        (name, other)
        for package in PACKAGES
        for name, tree in trees(package)
        for other in imported_by(tree)
    )
    assert list(nx.simple_cycles(graph)) == []


def test_no_module_uses_the_private_members_of_another():
    defined, used = {}, {}
    for name, tree in (each for package in PACKAGES for each in trees(package)):
        nodes = list(ast.walk(tree))
        attributes = [n for n in nodes if isinstance(n, ast.Attribute)]
        defined[name] = {n.name for n in nodes if isinstance(n, ast.FunctionDef | ast.ClassDef)}
        defined[name] |= {
            n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
        }
        defined[name] |= {n.attr for n in attributes if getattr(n.value, "id", "") == "self"}
        used[name] = {n.attr for n in attributes}
        used[name] |= {
            each.name for n in nodes if isinstance(n, ast.ImportFrom) for each in n.names
        }
    private = {
        each for names in defined.values() for each in names if re.fullmatch("_[^_].*", each)
    }
    assert [(name, each) for name in used for each in (used[name] - defined[name]) & private] == []


def test_a_kernel_is_stale_once_anything_that_it_imports_has_changed(monkeypatch):
    importlib.import_module(name := "bnb.heuristics.perturbation")
    source_of, stamp = jit._source_of, jit.source_stamp.__wrapped__
    before = stamp(name)
    for changed in (name, "bnb.heuristics.moves", "bounds.rounding", "bnb.cli.parser"):

        def edited(module, changed=changed):
            source, imported = source_of(module)
            return source + b"#" * (module == changed), imported

        monkeypatch.setattr(jit, "_source_of", edited)
        assert (stamp(name) == before) == (changed == "bnb.cli.parser")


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


def test_what_the_scripts_import_exists():
    """No test runs the benchmarks, so a rename would break one unseen."""
    for script, tree in [*trees("benchmarks"), *trees("tools")]:
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.startswith(PACKAGES):
                names = [each.name for each in node.names]
                module = __import__(node.module, fromlist=names)
                assert all(hasattr(module, name) for name in names), script


def test_help_lists_what_is_built_in():
    assert tuple(FORMULATIONS) == options.FORMULATION_NAMES
    assert tuple(RULES) == options.BRANCHING_NAMES
    assert tuple(BUILT_IN_SEPARATORS) == options.SEPARATOR_NAMES
    assert tuple(SELECTIONS) == options.SELECTION_NAMES
    assert (*HEURISTICS, LOCAL_SEARCH, PERTURBATION) == options.HEURISTIC_NAMES


def test_the_strict_stage_imports_nothing_that_guesses():
    assert not [name for name in imports("bnb/files/conjoint/strict") if "guessing" in name]
