"""What each release offered and stored keeps working. `released/` is never edited."""

import importlib
import inspect
import json
import re
import runpy
import shutil

import pytest

import bnb
import bnb.cli
import experiments.cli
from tests.bnb.test_best_few import assert_are_the_best
from tests.support import ROOT

RELEASED = ROOT / "tests" / "released"
RELEASES = FIRST, SECOND, THIRD = [RELEASED / name for name in ("86cf7c7", "72056fe", "37e9a80")]
ANSWERS = json.loads((SECOND / "answers.json").read_text())
THIRD_ANSWERS = json.loads((THIRD / "answers.json").read_text())
EACH_RELEASE = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def surface(release):
    return json.loads((release / "surface.json").read_text())


def resolve(name):
    parts = name.split(".")
    for k in range(len(parts) - 1, 0, -1):
        try:
            found = importlib.import_module(".".join(parts[:k]))
        except ModuleNotFoundError:
            continue
        for part in parts[k:]:
            is_field = part in getattr(found, "__dataclass_fields__", ())  # maybe not of the class
            found = getattr(found, part, None) if is_field else getattr(found, part)
        return found


@EACH_RELEASE
def test_names_and_parameters(release):
    for name, released in (each for each in surface(release).items() if " " not in each[0]):
        found = resolve(name)
        if not released:
            continue
        now = inspect.signature(found).parameters
        positional = [key for key, each in now.items() if each.kind != each.KEYWORD_ONLY]
        by_position = [key for key, is_keyword_only, _ in released if not is_keyword_only]
        assert positional[: len(by_position)] == by_position, name
        assert {key for key, _, _ in released} <= now.keys(), name
        required = {k for k, p in now.items() if p.default is p.empty and "VAR" not in p.kind.name}
        assert required <= {key for key, _, is_required in released if is_required}, name


@EACH_RELEASE
def test_flags(release, capsys):
    mains, flags = {"bnb": bnb.cli.main, "bnb-experiments": experiments.cli.main}, {}
    for key in (key for key in surface(release) if " " in key):
        *command, flag = key.split()
        flags.setdefault(tuple(command), set()).add(flag)
    for (program, *command), released in flags.items():
        with pytest.raises(SystemExit):
            mains[program]([*command, "--help"])
        assert released <= set(re.findall(r"[\w-]+", capsys.readouterr().out))


@pytest.mark.parametrize(
    "path", sorted(RELEASED.glob("*/examples/*.py")), ids=lambda path: "/".join(path.parts[-3::2])
)
@pytest.mark.slow(keep=2)
def test_examples(path, capsys):
    pytest.importorskip("pandas")
    runpy.run_path(str(path), run_name="__main__")
    results = re.findall(r"^(optimal|feasible) ([\d.]+)", capsys.readouterr().out, re.MULTILINE)
    assert len(set(results)) == 1  # with and without the plug-in
    assert results[0][0] == "optimal" or path.stem == "observer"  # which may stop the search


@pytest.mark.parametrize(
    ("name", "optimum"),
    [("compact", 3.502415720), ("clarabel", 3.502415720), ("sliced", 3.088053580)],
)
@pytest.mark.slow(keep=1)
def test_checkpoints_of_version_1(name, optimum, tmp_path):
    result = bnb.resume(shutil.copy(FIRST / f"{name}.checkpoint.json", tmp_path))
    assert (result.status, result.revenue) == ("optimal", pytest.approx(optimum, abs=1e-9))


@pytest.mark.parametrize(("name", "best"), ANSWERS["checkpoints"].items())
def test_checkpoints_of_version_2(name, best, tmp_path):
    result = bnb.resume(shutil.copy(SECOND / name, tmp_path))
    assert result.status == "optimal"
    assert [each.revenue for each in result.alternatives] == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize(("name", "best"), THIRD_ANSWERS["checkpoints"].items())
@pytest.mark.slow(keep=1)
def test_checkpoints_of_version_3(name, best, tmp_path):
    result = bnb.resume(shutil.copy(THIRD / name, tmp_path))
    assert (result.status, [result.revenue]) == ("optimal", pytest.approx(best, abs=1e-9))


def test_an_instance_of_version_2_and_its_result(capsys):
    given = [str(SECOND / "kettles.json"), "--assortment-file", str(SECOND / "result.json")]
    assert bnb.cli.main(["evaluate", *given, "--solver", "native", "--json"]) == 0
    now = json.loads(capsys.readouterr().out)
    assert now["given"]["revenue"] == pytest.approx(ANSWERS["kettles.json"])
    assert now["best"]["revenue"] == pytest.approx(ANSWERS["kettles.json"])
    assert json.loads((SECOND / "result.json").read_text()).keys() <= now["best"].keys()


def test_an_instance_and_its_results(tmp_path, capsys):
    for kind in ("json", "csv"):
        output = ["--output", str(tmp_path / f"result.{kind}"), "--json"]
        given = ["--assortment-file", str(FIRST / f"result.{kind}")]
        assert bnb.cli.main(["evaluate", str(FIRST / "shop.json"), *given, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["given"]["revenue"] == pytest.approx(5.074750165)
        assert bnb.cli.main(["solve", str(FIRST / "shop.json"), *output]) == 0
        now = json.loads(capsys.readouterr().out)
    released = json.loads((FIRST / "result.json").read_text())
    assert released.keys() <= now.keys()
    assert now["breakdown"] == released["breakdown"]
    headings = [
        (folder / "result.csv").read_text("utf-8-sig").split()[0] for folder in (tmp_path, FIRST)
    ]
    assert headings[0] == headings[1]


@EACH_RELEASE
def test_a_trace(release, tmp_path):
    pytest.importorskip("plotly")
    path = release / "stopped.trace.jsonl"
    assert len(bnb.read_trace(path).nodes) == (
        THIRD_ANSWERS["trace_nodes"] if release == THIRD else 9
    )
    assert bnb.cli.main(["report", str(path), "--output", str(tmp_path / "report.html")]) == 0


@EACH_RELEASE
def test_a_finished_campaign_is_not_run_again(release, tmp_path):
    folder = shutil.copytree(release / "campaign", tmp_path / "campaign")
    before = {path: path.read_bytes() for path in folder.glob("runs/*")}
    assert (
        experiments.cli.main(["study", str(release / "study.toml"), "--output", str(folder)]) == 0
    )
    assert {path: path.read_bytes() for path in folder.glob("runs/*")} == before


def test_version_2_of_instances_and_checkpoints(tmp_path):
    instance = bnb.read_instance(ROOT / "tests" / "stored" / "instance-2.json")
    assert (instance.fixed_cost[10], list(instance.rivals)) == (0.05, ["theirs"])
    result = bnb.resume(shutil.copy(ROOT / "tests" / "stored" / "checkpoint-2.json", tmp_path))
    assert_are_the_best(instance, result, 3)


@pytest.mark.parametrize(
    ("path", "runs", "does_not"),
    [
        (FIRST / "clarabel.checkpoint.json", "conic", "screening"),
        (FIRST / "sliced.checkpoint.json", "slicing", "race"),
        (SECOND / "clarabel.checkpoint.json", "screening", "dive"),
        (SECOND / "dive.checkpoint.json", "dive", "screening"),
    ],
)
def test_a_checkpoint_goes_on_with_the_steps_that_it_had(path, runs, does_not, tmp_path):
    saved = shutil.copy(path, tmp_path)
    for _ in range(2):  # as it was released, and as it is then saved
        steps = bnb.resume(saved, node_limit=0).plan.steps
        assert (runs in steps, does_not in steps) == (True, False)


def test_a_checkpoint_in_a_dive_goes_on_under_a_rule_that_ends_dives(tmp_path):
    saved = shutil.copy(SECOND / "dive.checkpoint.json", tmp_path)
    result = bnb.resume(saved, node_limit=30, plug_ins={"branching": "pseudo-cost"})
    assert (result.dive_nodes, result.nodes) == (0, 30)
    assert result.bound >= ANSWERS["checkpoints"]["dive.checkpoint.json"][0]
