import csv
import json

import numpy as np
import pytest

import bnb
from experiments import locations
from experiments.cli import main
from experiments.enumeration import most_captured
from experiments.published import figures
from tests.support import optimum

SMALLEST = "HM14_800_25.data"


def run(data, output, *flags):
    status = main(["locations", "--data", str(data), "--output", str(output), *flags])
    path = output / "locations.csv"
    return status, list(csv.DictReader(path.read_text().splitlines())) if path.exists() else None


@pytest.fixture
def three_cases(monkeypatch):
    """MOA is right in the first, and under GGX in the other two."""
    wanted = [(SMALLEST, "10", "0.2", sites) for sites in "345"]
    lines = [line for line in figures("locations") if tuple(line.values())[:4] in wanted]
    monkeypatch.setattr(locations, "figures", lambda name: lines)
    return lines


@pytest.mark.slow
def test_every_case_is_proved_and_reaches_the_best_published_value(data, tmp_path, capsys):
    status, lines = run(data / "locations", tmp_path)
    assert (status, len(lines)) == (0, 324)
    for line, published in zip(lines, figures("locations"), strict=True):
        revenue, moa, ggx = (float(line[key]) for key in ("revenue", "moa_value", "ggx_value"))
        assert line["status"] == "optimal" and published.items() <= line.items()
        assert revenue >= max(moa, ggx) * (1 - 1e-9)
        assert revenue == pytest.approx(float(line["enumerated"] or moa), rel=1e-8)
    printed = capsys.readouterr().out
    assert "In 20 case(s)" in printed and "confirms ours in 20. In 5," in printed
    assert "other hardware" in printed and "robinlegault/CBCFLP" in printed


@pytest.mark.slow
def test_a_second_run_repeats_nothing(data, tmp_path, three_cases, capsys):
    first = run(data / "locations", tmp_path, "--file", SMALLEST)
    assert [bool(line["enumerated"]) for line in first[1]] == [False, True, True]
    capsys.readouterr()
    assert run(data / "locations", tmp_path, "--file", SMALLEST) == first
    assert capsys.readouterr().err.count(", 0 to do") == 2


@pytest.mark.slow
def test_a_wrong_optimum_is_a_contradiction(data, tmp_path, three_cases, capsys):
    run(data / "locations", tmp_path)
    path = next(tmp_path.glob("runs/*sites4_native*"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"revenue": 290, "bound": 290}))
    assert run(data / "locations", tmp_path)[0] == 1
    printed = capsys.readouterr()
    assert "enumeration found" in printed.err and "published value 296.46" in printed.err
    assert "confirms ours in 1." in printed.out


@pytest.mark.slow
def test_an_unproved_case_is_shown_as_one(data, tmp_path, three_cases, capsys):
    status, lines = run(data / "locations", tmp_path, "--time-limit", "1e-9")
    printed = capsys.readouterr().out
    assert status == 0 and "0/3" in printed and "≥ 1e-09" in printed and "is native" in printed
    assert not any(line["status"] == "optimal" or line["enumerated"] for line in lines)


def test_an_unfinished_enumeration_is_told_from_one_that_disagrees(tmp_path, three_cases):
    options = {"solver": "native", "gap": 1e-9, "time_limit": 1}
    record = {"status": "optimal", "revenue": 296.5, "seconds": 0.1, "variant": "native"}
    outcome = locations.Outcome(three_cases[1], record | {"options": options})
    assert "In 1, the enumeration did not finish" in locations.write_locations([outcome], tmp_path)


def test_an_unreadable_file_is_refused(tmp_path, capsys):
    (tmp_path / SMALLEST).mkdir()
    assert run(tmp_path, tmp_path / "out", "--file", SMALLEST) == (2, None)
    assert "Is a directory" in capsys.readouterr().err


@pytest.mark.parametrize(("content", "cause"), [(None, "no such file"), ("1 1 1 1 -1 -2", "SHA")])
def test_other_files_are_refused(content, cause, tmp_path, capsys):
    if content:
        (tmp_path / SMALLEST).write_text(content)
    assert run(tmp_path, tmp_path / "out", "--file", SMALLEST) == (2, None)
    assert cause in capsys.readouterr().err


def test_a_file_with_two_rivals_and_a_second_instance(tmp_path):
    (tmp_path / "a.data").write_text("2 1 2\n3 5\n-1 -2\n-3 -4\n-5 -6\n1 1 1\n1\n-1\n-1\n")
    instance = locations.Region.read(tmp_path / "a.data").instance(beta=2, alpha=0.5, most=1)
    site, rivals = np.exp([-10, -12]), np.exp([-1, -2]) + np.exp([-3, -4])
    assert instance.expected_revenue([0]) == pytest.approx([3, 5] @ (site / (site + rivals)))


@pytest.mark.parametrize("seed", range(40))
def test_implicit_enumeration_agrees_with_the_whole_one(seed):
    rng = np.random.default_rng(seed)
    sites, customers = rng.integers(1, 13), rng.integers(1, 30)
    preference = np.exp(rng.normal(0, rng.choice([0.1, 2, 20]), (customers, sites)))
    limit = [bnb.at_most(int(rng.integers(1, 7)))]
    instance = bnb.Instance(preference, np.ones(sites), 3, rng.random(customers), limit)
    assert most_captured(instance) == pytest.approx(optimum(instance), rel=1e-12)
    assert most_captured(instance, time_limit=-1) is None
