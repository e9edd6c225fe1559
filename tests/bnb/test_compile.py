"""`bnb compile` leaves no kernel for later."""

import ast
import importlib
import json
import re
import subprocess
import sys
from types import ModuleType

import pytest

from bnb.cli import main
from bounds import compiling
from tests.support import EXAMPLES, ROOT, start_bnb

pytestmark = pytest.mark.slow


def called_from_python():
    """The kernels that are named inside any function that is no kernel itself."""
    for path in (p for top in ("bnb", "bounds", "relaxations") for p in (ROOT / top).rglob("*.py")):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        text = path.read_text()
        if "__" in name or not re.search("from (bounds|relaxations|bnb.heuristics)", text):
            continue
        names = vars(importlib.import_module(name))
        for function in (n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.FunctionDef)):
            if any("kernel" in ast.unparse(each) for each in function.decorator_list):
                continue
            for node in ast.walk(function):
                found = names.get(getattr(node, "id", None))
                if isinstance(node, ast.Attribute):
                    owner = names.get(getattr(node.value, "id", None))
                    found = isinstance(owner, ModuleType) and getattr(owner, node.attr, None)
                if hasattr(found, "py_func"):
                    yield f"{found.__module__}.{found.__name__}"


def test_the_exercises_call_every_kernel_that_python_calls():
    code = """
import json, sys
from bnb.solving.exercises import EXERCISES
from bounds.compiling import progress
from bounds.dive import dive
for exercise in EXERCISES.values(): exercise()
assert len(dive.signatures) == 3, "one for each cheap bound, and one for smooth CONIC"
kernels = (getattr(sys.modules[f.__module__], f.__name__) for f in progress.kernels)
print(json.dumps([f"{k.__module__}.{k.__name__}" for k in kernels if getattr(k, "signatures", 0)]))
"""
    called = json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=ROOT))
    wanted = set(called_from_python())
    assert len(wanted) > 40
    assert wanted - set(called) == set(), sorted(wanted - set(called))


def test_after_the_command_a_solve_compiles_nothing():
    process = start_bnb("compile", stderr=subprocess.PIPE)
    out, err = process.communicate()
    assert process.returncode == 0
    assert "cached" in out
    assert " s  compiling the conic" in err
    for flags in ([], ["--solver", "native", "--no-threshold"]):
        process = start_bnb("solve", EXAMPLES / "shop.json", *flags, stderr=subprocess.PIPE)
        assert "Compiling" not in process.communicate()[1]


def test_it_is_refused_where_nothing_could_be_kept(monkeypatch, capsys):
    monkeypatch.setattr(compiling.progress, "notice", compiling.NO_CACHE)
    assert main(["compile"]) == 2
    assert "NUMBA_CACHE_DIR" in capsys.readouterr().err
