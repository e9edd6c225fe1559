"""`certify` writes what the checker accepts and enumeration confirms, however it ends."""

import csv
import json
import math
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest

import bnb
from bnb.certificates import checker, search, writer
from bnb.cli import main
from experiments import generators
from experiments.cli import main as experiments_main
from tests.bnb.certificates.support import is_true, pieces
from tests.support import (
    EXAMPLES,
    ROOT,
    mixed_instances,
    optimum,
    random_instance,
    well_scaled_instances,
    with_fixed_costs,
)

PRODUCTS = str(EXAMPLES / "products.csv")
HARD = generators.mixed_logit(120, 60, 12, 2.0, leave_share=0.01)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.zip"


def assert_certifies(instance, path, **options):
    found = bnb.certify(instance, path, **options)
    verdict = bnb.verify(path, instance)
    assert verdict.is_proved, verdict.text
    assert (verdict.bound, verdict.revenue) == (found.bound, pytest.approx(found.revenue))
    return found


@pytest.mark.parametrize("variant", ["as it is", "marginal everywhere", "with no solve"])
@pytest.mark.slow(keep=1)
def test_it_agrees_with_enumeration(variant, path, monkeypatch):
    if variant == "marginal everywhere":
        monkeypatch.setattr(search, "MOST_WANTED_SHARE", 1.0)
        monkeypatch.setattr(search, "MARGINAL_PAUSE", 1)
    if variant == "with no solve":
        monkeypatch.setattr(
            sys.modules[bnb.certify.__module__], "_best_assortment", lambda *_: None
        )
    for seed, instance in enumerate([*mixed_instances(80), *well_scaled_instances(30)]):
        instance = with_fixed_costs(instance, seed) if seed % 3 == 0 else instance
        best, found = optimum(instance), assert_certifies(instance, path, gap=1e-7)
        assert found.status == ("infeasible" if best == -math.inf else "optimal")
        if variant != "with no solve":  # which does not widen a limit that is met only by rounding
            assert found.status == "infeasible" or found.revenue >= best - 1e-7 * abs(best)
        if len(instance.products) * len(instance.classes) <= 24:
            assert is_true(pieces(path)[0])


def test_every_kind_of_witness_is_used(path, monkeypatch):
    kinds, write = set(), writer.TreeWriter.witness
    monkeypatch.setattr(
        writer.TreeWriter, "witness", lambda s, w, *a: kinds.add(w.kind) or write(s, w, *a)
    )
    loose = generators.uniform(60, 8, 5, None).replace(rivals={"theirs": 0.5})
    for instance in (
        loose,
        generators.generalized(40, 5, 5, 3, 2),
        generators.mixed_logit(30, 20, 4, 2),
    ):
        assert assert_certifies(instance, path).gap <= 1e-4
    assert kinds == {b"T", b"L", b"M"}


def test_sparse_matrices_and_rows_are_read(path, monkeypatch):
    monkeypatch.setattr("bnb.files.json_form.SPARSE_FROM", 1)
    monkeypatch.setattr("bnb.files.json_form.SPARSE_SHARE", 1.0)
    instance = generators.graph(8, 3, 1, 3).constrained(bnb.requires(0, 1))
    assert assert_certifies(instance, path).revenue == pytest.approx(optimum(instance))
    assert "entries" in pieces(path)[0]["instance"]["preference"]


@pytest.mark.parametrize(
    "rows",
    [
        [bnb.at_most(10), bnb.at_least(11)],
        [bnb.Constraint(np.full(80, 2), 7, 7)],
        [bnb.at_most(30), *(bnb.Constraint(np.arange(80) // 2 == k, 1) for k in range(31))],
    ],
)
def test_an_infeasible_instance_needs_few_nodes(rows, path):
    found = assert_certifies(generators.uniform(80, 5, 5, None).constrained(*rows), path)
    assert (found.status, found.assortment, found.nodes < 10) == ("infeasible", None, True)
    assert "No assortment meets the limits" in bnb.verify(path).text


def test_an_optimum_of_zero(path):
    instance = generators.uniform(40, 5, 5, 10)
    found = assert_certifies(instance.replace(revenue=-instance.revenue), path)
    assert (found.status, found.assortment, found.nodes) == ("optimal", [], 1)


@pytest.mark.parametrize(
    ("preference", "revenue", "rows"),
    [
        # Once product 0 is in, product 1 is too large by one unit in the last place.
        ([1, 1, 1], [10, 1, 9], [([0.4, 0.1, 0.05], None, 0.5), ([1, 0, 0], 1, None)]),
        ([1e25, 1], [0, 0], []),
        ([1, 1], [1, 2], [([1, 1], None, 1e305)]),
    ],
)
def test_the_checker_agrees_at_the_edges_of_floating_point(preference, revenue, rows, path):
    constraints = [bnb.Constraint(*each) for each in rows]
    instance = bnb.Instance([preference], revenue, constraints=constraints)
    assert bnb.certify(instance, path).status == "optimal"
    assert bnb.verify(path, instance).is_proved


def test_a_given_assortment_is_kept_unless_a_better_one_turns_up(path):
    tied = bnb.Instance(
        [[1, 1, 1]], [5, 5, 1], constraints=[bnb.at_most(1)], products=["a", "b", "c"]
    )
    for name, number in (("a", 0), ("b", 1)):
        found = assert_certifies(tied, path, assortment=[name])
        assert (found.assortment, found.notes) == ([number], [])
    found = assert_certifies(tied, path, assortment=["c"])
    assert found.revenue == 2.5 and "earns 0.5. A better one" in found.notes[0]
    with pytest.raises(bnb.InputError, match="breaks the constraint"):
        bnb.certify(tied, path, ["a", "b"])


def test_a_limit_that_is_met_only_by_rounding_is_widened_and_said_to_be(path):
    shelf = bnb.Constraint([0.1, 0.2, 0.3], upper=0.3, name="shelf")
    instance = bnb.Instance([[1, 1, 1]], [5, 5, 4], constraints=[shelf])
    found = assert_certifies(instance, path)
    assert found.assortment == [0, 1] and "0.30000000000000004" in found.notes[0]
    assert is_true(pieces(path)[0])
    assert "one of your limits by 5.55e-17" in bnb.verify(path, instance).text


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_a_time_limit_leaves_a_weaker_certificate(seconds, path):
    found = assert_certifies(HARD, path, time_limit=seconds)
    assert found.status in ("feasible", "unknown") and math.isfinite(found.bound)


def test_ctrl_c_leaves_a_weaker_certificate(path, monkeypatch):
    def interrupts(tree, product):
        branch(tree, product)
        if next(calls) == 5:
            signal.raise_signal(signal.SIGINT)

    branch, calls = writer.TreeWriter.branch, iter(range(10**6))
    monkeypatch.setattr(writer.TreeWriter, "branch", interrupts)
    found = assert_certifies(HARD, path, assortment=[0])
    assert (found.status, found.nodes) == ("feasible", 13)


def test_a_failed_write_keeps_the_old_file(path, monkeypatch):
    def disk_is_full(*arguments):
        raise OSError(28, "No space left on device")

    path.write_bytes(b"old")
    monkeypatch.setattr(writer, "write_claim", disk_is_full)
    with pytest.raises(bnb.InputError, match="No space left"):
        bnb.certify(random_instance(1), path)
    assert (path.read_bytes(), os.listdir(path.parent)) == (b"old", [path.name])


def test_what_the_checker_would_refuse_is_not_begun(path, monkeypatch):
    for name in ("MOST_CELLS", "MOST_CLASSES", "MOST_CONSTRAINTS", "VERSION", "FORMAT"):
        assert getattr(writer, name) == getattr(checker, name)
    assert writer.MOST_INSTANCE_BYTES < checker.MOST_CLAIM_BYTES
    assert writer.MOST_INSTANCE_VALUES < checker.MOST_CLAIM_VALUES
    monkeypatch.setattr(writer, "MOST_CELLS", 100)
    with pytest.raises(bnb.InputError, match="at most 100 classes × products"):
        bnb.certify(HARD, path)


def test_the_commands(path, capsys):
    flags = PRODUCTS, "--max-products", "3", "--max-per", "brand=1"
    assert main(["certify", *flags, "--output", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "optimal"
    assert main(["verify", str(path), *flags]) == 0
    assert "The claim is about your instance." in capsys.readouterr().out
    assert main(["verify", str(path), *flags[:3]]) == 1
    assert "constraints differ" in capsys.readouterr().out
    for words, command in {
        "needs your instance's file": ["verify", str(path), "--max-products", "2"],
        "is malformed": ["verify", PRODUCTS],
        "cannot hold a rule's code": ["certify", PRODUCTS, "--lazy", "a:B", "--output", str(path)],
    }.items():
        assert main(command) == 2
        assert words in capsys.readouterr().err


def test_the_checker_runs_by_itself(path, tmp_path):
    instance = bnb.read_instance(EXAMPLES / "shop.json")
    bnb.certify(instance, path)
    bnb.write_instance(instance.replace(no_purchase=7), tmp_path / "other.json")
    copy = shutil.copy(checker.__file__, tmp_path)
    for status, arguments in (
        (0, [path, EXAMPLES / "shop.json"]),
        (1, [path, tmp_path / "other.json"]),
        (2, [copy]),
    ):
        run = subprocess.run([sys.executable, "-I", copy, *arguments], capture_output=True)
        assert (run.returncode, b"Traceback" in run.stderr) == (status, False)


def test_a_stored_certificate_still_verifies():
    verdict = bnb.verify(ROOT / "tests" / "stored" / "certificate-1.zip")
    assert verdict.is_proved and verdict.bound <= verdict.revenue * (1 + 1e-4)


@pytest.mark.slow
def test_the_papers_tables_can_be_certified(tmp_path, capsys):
    flags = "tables --quick --table 3 --instances 0 --formulation milp --certify --output"
    for _ in range(2):
        assert experiments_main([*flags.split(), str(tmp_path)]) == 0
        assert "2 of 2" in capsys.readouterr().out
    lines = list(csv.DictReader((tmp_path / "certificates.csv").read_text().splitlines()))
    assert [(each["status"], each["verified"]) for each in lines] == [("optimal", "True")] * 2
    assert all(bnb.verify(each).is_proved for each in tmp_path.glob("certificates/*.zip"))
