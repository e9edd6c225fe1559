"""The examples, and the code and commands in the manual, run and print what they say."""

import re
import runpy
import shlex
import shutil
import sys
from unittest.mock import patch

import pytest

import bnb.cli
import experiments.cli
from bnb.solving.bounds import BOUNDS
from tests.support import EXAMPLES, ROOT, assert_solves, mixed_instances, optimum, with_fixed_costs

COMMANDS = {"bnb": bnb.cli.main, "bnb-experiments": experiments.cli.main}
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
EXTRAS = "pandas", "openpyxl", "plotly", "distributed", "pyblp", "pyscipopt", "gurobipy"


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    with patch.dict(BOUNDS):
        yield


# How the lines of each begin. Node counts can differ between processors.
PRINTED = {
    "branching_rule": ["optimal 41.5055"] * 2,
    "cuts": ["optimal 1.3087"] * 2,
    "formulation": [
        "optimal 1.6845 from a root bound of 1.73",
        "optimal 1.6845 from a root bound of 1.70",
    ],
    "heuristic": ["optimal 41.5055"] * 2,
    "knapsack": ["optimal 823 in 13608 nodes"],
    "lazy_rule": ["optimal 2.8745"] * 2,
    "learned_branching": ["optimal 3.112"] * 4,
    "node_selection": ["optimal 41.5055"] * 2,
    "node_solver": ["optimal 1.6845"] * 2,
    "observer": ["feasible 52.4451, stopped by the observer"],
    "price_points": ["optimal 2.0477:", "tea at 4.00", "coffee at 6.50", "cocoa at 6.50"],
    "separator": ["optimal 1.6845"] * 3,
    "tightener": ["optimal 1.4174"] * 2,
}


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
@pytest.mark.slow(keep=1)
def test_an_example(path, capsys, monkeypatch):
    """On a plain install."""
    for name in [*EXTRAS, *(name for name in sys.modules if name.partition(".")[0] in EXTRAS)]:
        monkeypatch.setitem(sys.modules, name, None)
    runpy.run_path(str(path), run_name="__main__")
    lines, wanted = capsys.readouterr().out.splitlines(), PRINTED[path.stem]
    assert [line[: len(start)] for line, start in zip(lines, wanted, strict=True)] == wanted


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_page(page, capsys):
    """Blocks marked `sh` or `python` run. Those that need a cluster or hours are marked `text`.

    Each line of an `output` block starts a line that the block before it printed. Python that
    prints must have one.
    """
    text, names, printed, is_owed = page.read_text(encoding="utf-8"), {}, [], False
    needs = {"pandas": "", "plotly": "", "pyblp": "generate cars", "xlogit": "from xlogit"}
    for package in (package for package, sign in needs.items() if sign in text):
        pytest.importorskip(package)
    for language, block in re.findall(r"(?ms)^```(sh|python|output)\n(.*?)^```", text):
        if language == "output":
            for wanted in filter(None, block.splitlines()):
                assert any(line.startswith(squeezed(wanted)) for line in printed), (wanted, printed)
            is_owed = False
            continue
        assert not is_owed
        if language == "python":
            exec(block, names)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            command, *arguments = shlex.split(line, comments=True) or [""]
            assert command not in COMMANDS or COMMANDS[command](arguments) == 0
        printed = [squeezed(line) for line in capsys.readouterr().out.splitlines()]
        is_owed = language == "python" and bool(printed)
    assert not is_owed
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        assert (linked := page.parent / (target or page.name)).exists()
        assert not anchor or anchor in anchors(linked), (target, anchor)


def test_the_readmes_first_screen_is_real_and_branches_on_conic_relaxations(capsys):
    """Times and node counts differ between processors, so only the revenue is compared exactly."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    command, shown = re.findall(r"(?ms)^```text\n(.*?)^```", readme)[:2]
    assert bnb.cli.main([*command.split("&& bnb")[1].split(), "--trace", "trace.jsonl"]) == 0
    printed = list(map(squeezed, "".join(capsys.readouterr()).splitlines()))
    shapes = {re.sub(r"\d+", "0", line) for line in printed}
    for line in map(squeezed, shown.replace("…", "").splitlines()):
        is_exact = line.startswith(("revenue", "| P"))
        assert line in printed if is_exact else re.sub(r"\d+", "0", line) in shapes
    branched = [n for n in bnb.read_trace("trace.jsonl").nodes if n["outcome"] == "branched"]
    assert len(branched) >= 3 and {node["solver"] for node in branched} == {"clarabel"}


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(EXAMPLES / "tutorial.ipynb", as_version=4)
    stored = printed_by(notebook)
    folder = {"metadata": {"path": tmp_path / "examples"}}
    nbclient.NotebookClient(notebook, timeout=600, resources=folder).execute()
    printed = printed_by(notebook)
    for wanted in (
        "optimal: revenue 2.6558",
        "they race",
        "root: bound 2.7",
        "(TooStrong) cuts off",
    ):
        assert wanted in stored and wanted in printed
    assert re.search(r"control +mine +pseudo-cost\n.*(\n\d( +\d+){3}){5}", printed)
    assert printed.count("and 13.4210 in") == 3
    assert printed.count("left out: {'dive': 'switched off'}") == 2
    assert "pseudo-cost" in (tmp_path / "examples" / "report.html").read_text(encoding="utf-8")


def printed_by(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return "".join(each.get("text") or each.data["text/plain"] for each in outputs)


def test_the_manuals_new_bound_is_a_whole_one(capsys):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    exec(re.findall(r"(?ms)^```python\n(.*?)^```", page)[0], {})
    for seed, instance in enumerate(mixed_instances(12)):
        instance = with_fixed_costs(instance, seed) if seed % 2 else instance
        assert_solves(instance, formulation="dearest", solver="native", heuristics=False)
        assert bnb.relaxation_bound(instance, "dearest") >= optimum(instance)
    flags = ["--solver", "native", "--formulation", "dearest", "--explain"]
    assert bnb.cli.main(["solve", "examples/products.csv", *flags]) == 0
    assert "pseudo-cost (dearest)" in capsys.readouterr().out


def squeezed(line):
    return " ".join(line.split())


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
