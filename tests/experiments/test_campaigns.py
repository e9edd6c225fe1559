import json
import os
import subprocess

import pytest

from experiments.cli import main
from tests.support import start_bnb, wait_until

pytestmark = pytest.mark.slow

pytest.importorskip("plotly")

STUDY = """
[options]
solver = "native"
[[instances]]
family = "uniform"
products = 20
classes = 3
seeds = [1, 2, 3, 4, 5, 6, 7, 8]
[variants]
"""
COUNTED = 'counted = { observers = ["tests.plug_ins:Counted"] }\n'


def study(folder, variants, *flags):
    (folder / "study.toml").write_text(STUDY + variants)
    return ["study", str(folder / "study.toml"), "--output", str(folder), *flags]


def stored(folder):
    return {path.name: path.read_text() for path in folder.glob("runs/*.json")}


@pytest.fixture
def finished(tmp_path, monkeypatch):
    """The revenue of each search that has run to its end, once for each time that it has."""
    monkeypatch.setenv("COUNT_FILE", str(tmp_path / "count"))
    return lambda: (tmp_path / "count").read_text().split()


def is_gone(group):
    listing = subprocess.check_output(["ps", "-A", "-o", "pgid=,stat="], text=True)
    return not any(
        int(pgid) == group and stat[0] != "Z" for pgid, stat in map(str.split, listing.splitlines())
    )


def test_a_killed_campaign_goes_on_where_it_was(tmp_path, finished):
    command = study(tmp_path, COUNTED)
    process = start_bnb(*command, module="experiments", start_new_session=True)
    wait_until(lambda: len(stored(tmp_path)) >= 3)
    process.kill()
    process.communicate()
    wait_until(lambda: is_gone(process.pid))
    before = stored(tmp_path)
    assert len(before) < 8
    assert main([*command, "--jobs", "2"]) == 0
    assert before.items() < stored(tmp_path).items()
    assert len(stored(tmp_path)) == len(set(finished())) == 8
    assert all(finished().count(str(json.loads(text)["revenue"])) == 1 for text in before.values())
    count = len(finished())
    assert (main(command), len(finished())) == (0, count)


def test_a_crash_is_recorded_and_ends_nothing_else(tmp_path, capsys):
    variants = "".join(
        f'{name} = {{ observers = "tests.plug_ins:{name}" }}\n' for name in ("Crashes", "Raises")
    )
    command = study(tmp_path, variants + "sound = {}")
    (tmp_path / "study.toml").write_text(
        (tmp_path / "study.toml").read_text().replace(", 2, 3, 4, 5, 6, 7, 8", "")
    )
    assert main(command) == 1
    records = {record["variant"]: record for record in map(json.loads, stored(tmp_path).values())}
    assert records["Crashes"]["error"] == "its process died"
    assert records["Raises"]["error"] == "RuntimeError: bad plug-in"
    assert (records["sound"]["status"], records["sound"]["options"]) == (
        "optimal",
        {"solver": "native"},
    )
    assert "numba" in records["sound"]["versions"]
    assert "0/1, 1 failed" in capsys.readouterr().out


def test_on_a_cluster_that_loses_a_worker(tmp_path, finished, cluster):
    doomed, _ = cluster.add_worker("doomed"), cluster.add_worker("other")
    cluster.client.wait_for_workers(2, timeout=120)
    process = start_bnb(
        *study(tmp_path, COUNTED, "--scheduler", cluster.address), module="experiments"
    )
    wait_until(lambda: len(stored(tmp_path)) >= 2)
    doomed.kill()
    assert "8/8" in process.communicate(timeout=120)[0]
    assert (process.returncode, len(set(finished()))) == (0, 8)


@pytest.mark.parametrize(
    ("variants", "words"),
    [
        ("a = { fixng = false }", "variants.a: unknown option 'fixng'; did you mean 'fixing'"),
        ('a = { branching = "best" }', "variants.a: branching: expected one of"),
        ("a = 3", "[variants.NAME]"),
        ("a = {", "not valid TOML"),
        ('a = {}\n[[instances]]\nfamily = "graph"\nclasses = 3', "unknown setting 'classes'"),
        ('a = {}\n[[instances]]\nfiles = "none*.json"', "no such file"),
    ],
)
def test_a_wrong_study_is_refused_before_it_starts(variants, words, tmp_path, capsys):
    assert main(study(tmp_path, variants)) == 2
    assert words in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["study.toml"]
