import json
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest

import bnb
from bnb.engine import Reliability
from bnb.files import checkpoint
from experiments.generators import generalized, graph, mixed_logit
from tests.support import Events, optimum, start_bnb, wait_until

INSTANCE = graph(60, capacity=10)
STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def best():
    return bnb.solve(INSTANCE, solver="native", gap=1e-8).revenue


def stopped(path, instance=INSTANCE, **options):
    return bnb.solve(
        instance,
        **{"solver": "native", "branching": "pseudo-cost", "node_limit": 3, **options},
        recording=bnb.Recording(checkpoint=path),
    )


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (INSTANCE, {"steps": bnb.Steps(dive=False)}),
        (INSTANCE, {"steps": bnb.Steps(threshold=False)}),
        (mixed_logit(80, 8, 10, 1.0), {"formulation": "compact", "heuristics": False}),
        (
            generalized(40, 5, 5, 1.5),
            {"formulation": "compact", "steps": bnb.Steps(cuts="examples.cuts:Covers")},
        ),
    ],
)
@pytest.mark.slow
def test_a_search_in_pieces_is_the_same_search(instance, options, tmp_path):
    whole, pieces, path = Events(), Events(), tmp_path / "saved"
    expected = bnb.solve(
        instance, solver="native", **options, recording=bnb.Recording(observers=[whole])
    )
    recording = bnb.Recording(checkpoint=path, observers=[pieces])
    result = bnb.solve(instance, solver="native", node_limit=1, **options, recording=recording)
    while result.status != "optimal":
        result = bnb.resume(path, node_limit=result.nodes + 2, recording=recording)
    unsolved = "open", "dropped"
    trees = [
        [(n.id, n.branch, n.bound_after) for n in each.nodes if n.outcome not in unsolved]
        for each in (whole, pieces)
    ]
    assert trees[0] == trees[1]
    assert (result.nodes, result.revenue) == (expected.nodes, expected.revenue)
    assert result.nodes > 3
    assert bnb.resume(path).nodes == expected.nodes


def test_a_smaller_gap_than_was_discarded_is_not_claimed(tmp_path):
    stopped(tmp_path / "saved", gap=0.005, node_limit=None)
    result = bnb.resume(tmp_path / "saved", gap=1e-6)
    assert (result.status, result.gap > 1e-6) == ("feasible", True)


def test_a_plug_in_object_must_be_given_again(tmp_path, best):
    stopped(tmp_path / "saved", branching=Reliability(probes=2))
    with pytest.raises(bnb.InputError, match=r"branching: .*Reliability object; give it again"):
        bnb.resume(tmp_path / "saved")
    result = bnb.resume(tmp_path / "saved", plug_ins={"branching": Reliability(probes=2)})
    assert result.revenue == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: len(text) // 2], "damaged: it is cut short"),
        (lambda text: text.replace('"nodes":3', '"nodes":4'), "damaged: its checksum"),
        (lambda text: text.replace('"version":4', '"version":9', 1), "has format 9"),
        (lambda text: "", "not a checkpoint"),
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left_alone(damage, words, tmp_path):
    stopped(path := tmp_path / "saved")
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(bnb.InputError, match=words):
        bnb.resume(path)
    assert path.read_text() == text


def test_another_file_is_not_replaced(tmp_path):
    (path := tmp_path / "classes.csv").write_text("class,weight")
    with pytest.raises(bnb.InputError, match="exists and is not a checkpoint"):
        stopped(path)
    assert path.read_text() == "class,weight"


def slow_search(folder):
    bnb.write_instance(INSTANCE, folder / "in.json")
    flags = "--solver", "native", "--no-heuristics", "--branching", "tests.plug_ins:Slow"
    return "solve", folder / "in.json", *flags, "--checkpoint", folder / "saved"


def saved_search(folder):
    return (
        json.loads((folder / "saved").read_text())["search"]
        if (folder / "saved").exists()
        else {"nodes": 0}
    )


@pytest.mark.slow
def test_killed_at_random_moments(tmp_path, best):
    rng, command = random.Random(0), slow_search(tmp_path)
    for _ in range(5):
        nodes = saved_search(tmp_path)["nodes"]
        process = start_bnb(*command, "--checkpoint-interval", 0, stderr=subprocess.DEVNULL)

        def has_gone_on(nodes=nodes):
            search = saved_search(tmp_path)
            assert float(search.get("bound", "inf")) >= best
            return search["nodes"] > nodes

        wait_until(has_gone_on)
        time.sleep(rng.uniform(0, 0.3))
        process.kill()
        process.communicate()
        assert has_gone_on()
        command = "resume", tmp_path / "saved"
    result = bnb.resume(tmp_path / "saved", plug_ins={"branching": "pseudo-cost"})
    assert (result.status, result.revenue) == ("optimal", pytest.approx(best, rel=1e-4))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_a_signal_saves(number, tmp_path):
    process = start_bnb(*slow_search(tmp_path), "--json", stderr=subprocess.PIPE)
    next(line for line in process.stderr if "branched" in line)
    process.send_signal(number)
    found = json.loads(process.communicate()[0])
    assert (found["reason"], saved_search(tmp_path)["nodes"]) == ("interrupted", found["nodes"])


@pytest.mark.parametrize("version", [3, 4])
def test_a_stored_race_goes_on(version, tmp_path):
    saved = STORED / f"checkpoint-{version}.json"
    result = bnb.resume(saved, recording=bnb.Recording(checkpoint=tmp_path / "saved"))
    best = optimum(checkpoint.load(saved).instance)
    assert (result.status, result.revenue) == ("optimal", pytest.approx(best, rel=1e-4))
    assert result.relaxations.keys() == {"threshold", "marginal", "conic"}


def test_files_of_format_1_open(tmp_path):
    """These files were written once, and must never be written again."""
    instance = bnb.read_instance(STORED / "instance-1.json")
    assert (
        bnb.read_trace(STORED / "trace-1.jsonl").header["instance"]["sha256"] == instance.sha256()
    )
    result = bnb.resume(
        STORED / "checkpoint-1.json", recording=bnb.Recording(checkpoint=tmp_path / "saved")
    )
    assert (result.status, result.revenue) == (
        "optimal",
        pytest.approx(optimum(instance), rel=1e-4),
    )
