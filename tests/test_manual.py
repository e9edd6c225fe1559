"""The examples, and the code and commands in the README and the manual, all run."""

import re
import runpy
import shlex
import shutil
import sys

import pytest

import bnb.cli
import experiments.cli
from tests.support import EXAMPLES, ROOT

COMMANDS = {"bnb": bnb.cli.main, "bnb-experiments": experiments.cli.main}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    for package in ("pandas", "plotly", "distributed"):
        pytest.importorskip(package)
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.name)
def test_an_example(path, capsys):
    runpy.run_path(str(path), run_name="__main__")
    results = re.findall(r"^(optimal|feasible) ([\d.]+)", capsys.readouterr().out, re.MULTILINE)
    assert len(set(results)) == 1  # with and without the plug-in
    assert (results[0][0] == "optimal") == (path.stem != "observer")


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_page(page):
    """Blocks marked `sh` or `python` run. Those that need a cluster or hours are marked `text`."""
    text, names = page.read_text(encoding="utf-8"), {}
    for language, block in re.findall(
        r"^```(sh|python)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        if language == "python":
            exec(block, names)
        for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
            command, *arguments = shlex.split(line, comments=True) or [""]
            assert command not in COMMANDS or COMMANDS[command](arguments) == 0
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
