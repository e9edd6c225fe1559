import csv
import json
import shutil
import sys

import numpy as np
import pytest

import bnb
from experiments import comparison, generators, paper
from experiments.cli import main
from experiments.published import check_files
from experiments.study import study_runs
from tests.support import Events, assert_solves


def lines_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.slow
def test_tables_on_generated_instances(tmp_path):
    pytest.importorskip("plotly")
    flags = "--quick --table 3 --formulation milp-mc --formulation conic-mc --time-limit 2"
    assert main(["tables", *flags.split(), "--output", str(tmp_path)]) == 0
    weak, strong, *_ = lines = lines_of(tmp_path / "table3.csv")
    own_columns = "solver", "tried", "nodes_are_lower_limit", "alert"
    assert list(weak) == [*next(iter(paper.published().values())), *own_columns]
    assert float(weak["root_gap_pct"]) > float(strong["root_gap_pct"]) > 0
    assert (tmp_path / "table3.tex").read_text().count(r"\\") == len(lines) + 1
    for name in ("table3.md", "table3.tex", "index.html"):
        assert "they were generated" in (tmp_path / name).read_text(encoding="utf-8")


@pytest.mark.slow
def test_tables_with_the_best_solvers_show_the_published_algorithm(tmp_path):
    pytest.importorskip("plotly")
    flags = (
        "--quick --table 3 --formulation milp --formulation conic --time-limit 0.5 --solver best"
    )
    assert main(["tables", *flags.split(), "--output", str(tmp_path)]) == 0
    milp, conic, *_ = lines_of(tmp_path / "table3.csv")
    assert (milp["solver"], conic["solver"], conic["plain_solver"]) == ("highs", "native", "native")
    plans = [json.loads(each.read_text())["plan"] for each in tmp_path.glob("runs/*plain_milp*")]
    assert plans and not any("bound_tightening" in plan["steps"] for plan in plans)


@pytest.mark.slow
def test_table_3_of_the_paper(data, tmp_path):
    pytest.importorskip("plotly")
    flags = [
        "--table",
        "3",
        "--instances",
        "0",
        "--data",
        str(data / "paper"),
        "--output",
        str(tmp_path),
    ]
    assert main(["tables", *flags]) == 0
    for line in (lines := lines_of(tmp_path / "table3.csv")):
        known = paper.published()[paper.Row.of(line), line["formulation"]]
        assert float(line["root_gap_pct"]) == pytest.approx(float(known["root_gap_pct"]), abs=0.01)
        assert line["bind"] == known["bind"]
    assert len(lines) == 32


@pytest.mark.parametrize(("row", "name"), [((1, 5, 10), "mendez-diaz"), ((4, 10, 5, 2), "milp-mc")])
@pytest.mark.slow
def test_other_published_root_gaps(data, row, name):
    gaps = []
    for number in paper.SETS:
        instance = paper.paper_instance(paper.Row(*row), number, data / "paper")
        best, top = bnb.solve(instance, solver="native", gap=1e-7).revenue, instance.revenue.max()
        gaps.append(100 * (bnb.relaxation_bound(instance, name) - best) / (top - best))
    known = float(paper.published()[paper.Row(*row), name]["root_gap_pct"])
    assert np.mean(gaps) == pytest.approx(known, abs=0.01)


def test_changed_data_is_refused(data, tmp_path):
    path = tmp_path / "200_20_set1.dat"
    shutil.copyfile(data / "paper" / path.name, path)
    check_files(tmp_path, {path.name})
    path.write_text(path.read_text().replace("7", "8", 1))
    with pytest.raises(bnb.InputError, match="SHA-256"):
        check_files(tmp_path, {path.name})


def test_a_dat_file(tmp_path):
    (tmp_path / "a.dat").write_text("2 2\n1 2 3 4\n5 6 7 8\n0.1 0.2 9 9")
    instance = paper.read_dat(tmp_path / "a.dat", 10, 1)
    assert instance.expected_revenue([1]) == pytest.approx(0.1 * 12 / 12 + 0.2 * 32 / 14)
    assert not instance.is_feasible([0, 1])


@pytest.mark.parametrize("family", ["uniform", "graph", "generalized", "mixed-logit"])
def test_generate_is_seeded(family, tmp_path):
    assert (
        main(["generate", family, "--products", "30", "--count", "2", "--output", str(tmp_path)])
        == 0
    )
    first, second = (bnb.read_instance(path).sha256() for path in sorted(tmp_path.iterdir()))
    assert second != first == getattr(generators, family.replace("-", "_"))(30).sha256()


def test_the_parameters_of_the_generators():
    assert np.all(np.count_nonzero(generators.graph(30, 4).preference, axis=1) == 5)
    narrow, wide = (
        generators.mixed_logit(taste_spread=each, leave_share=0.25) for each in (0.1, 2)
    )
    assert np.log(wide.preference).std() > 2 * np.log(narrow.preference).std()
    assert wide.no_purchase / (
        wide.no_purchase + 20 * wide.preference.mean(axis=1)
    ) == pytest.approx(0.25)


@pytest.mark.parametrize("name", ["ablation", "conic_ablation"])
def test_an_ablation_is_a_valid_study(name):
    runs = study_runs(name, None)
    assert len({run.file_name for run in runs}) == len(runs) > 90


def test_a_users_file_goes_before_a_study_of_the_same_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cars").write_text('instances = [{family = "graph"}]\nvariants.mine = {}')
    assert [run.variant.name for run in study_runs("cars", None)] == ["mine"]


def test_a_study_can_take_some_rows_of_a_table(tmp_path):
    labels = [run.case.label for run in study_runs("plain_conic", None)]
    assert (len(labels), labels[0], labels[-1]) == (70, "table1-5-10-set1", "table4-20-10-4-set5")
    for tables, cause in [(2, "no row of these tables has 10"), ([1, 2], "no row of Table 2")]:
        study = f"instances = [{{tables = {tables}, capacity = 10}}]\nvariants.a = {{}}"
        (tmp_path / "a.toml").write_text(study)
        with pytest.raises(bnb.InputError, match=cause):
            study_runs(str(tmp_path / "a.toml"), None)


@pytest.mark.slow
def test_a_benchmark_with_every_solver(tmp_path, capsys):
    for package in ("plotly", "pyscipopt", "gurobipy"):
        pytest.importorskip(package)
    bnb.write_instance(generators.uniform(12, 3, 2, 4), tmp_path / "small.json")
    flags = [
        "--solvers",
        "native,clarabel,ecos,scip,highs,gurobi",
        "--jobs",
        "2",
        "--output",
        str(tmp_path),
    ]
    assert main(["benchmark", str(tmp_path / "small.json"), *flags]) == 0
    assert capsys.readouterr().out.count("1/1") == 6

    path = next(tmp_path.glob("runs/*scip*"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"bound": 0.1}))
    assert main(["benchmark", str(tmp_path / "small.json"), *flags]) == 1
    assert "CONTRADICTION small" in capsys.readouterr().err


def test_a_limit_is_never_shown_as_a_time(tmp_path):
    pytest.importorskip("plotly")
    shared = {"group": "", "kind": "solve", "options": {"time_limit": 16}, "nodes": 1}
    runs = [
        ("a", "x", "optimal", 1),
        ("a", "y", "optimal", 4),
        ("b", "x", "optimal", 2),
        ("b", "y", "feasible", 17),
    ]
    records = [
        shared | dict(zip(["variant", "instance", "status", "seconds"], run, strict=True))
        for run in runs
    ]
    assert comparison.summary_table(records)[1][1][1:5] == ["b", "1/2", "≥ 5.66", "≥ 2.83"]
    assert comparison.performance_profile(records)[1]["y"] == [0, 0.5, 0.5]
    comparison.write_comparison("both", records, tmp_path)
    assert lines_of(tmp_path / "both.csv")[-1]["seconds"] == "limit"


@pytest.mark.parametrize(
    ("solver", "package", "flags", "checks"),
    [
        ("gurobi", "gurobipy", [], 24),
        ("highs", "highspy", [], 12),
        ("scip", "pyscipopt", ["--formulation", "conic-mc"], 4),
    ],
)
@pytest.mark.slow
def test_crosschecks(solver, package, flags, checks, capsys):
    pytest.importorskip(package)
    assert main(["crosscheck", "--solver", solver, *flags]) == 0
    assert capsys.readouterr().out.count("agree") == checks


def test_gurobi_as_the_node_solver():
    pytest.importorskip("gurobipy")
    for formulation in ("milp-mc", "conic-mc"):
        recording = bnb.Recording(observers=[events := Events()])
        instance = generators.uniform(8, 3, 1, 3)
        assert_solves(
            instance,
            formulation=formulation,
            solver="gurobi",
            heuristics=False,
            recording=recording,
        )
        assert events.nodes[0].details["solver"] == "gurobi"


def test_plain_messages_about_gurobi(tmp_path, capsys, monkeypatch):
    pytest.importorskip("gurobipy")
    bnb.write_instance(instance := generators.uniform(100, 20), tmp_path / "large.json")
    status = main(["crosscheck", str(tmp_path / "large.json"), "--formulation", "conic-mc"])
    if status == 0:
        pytest.skip("this Gurobi licence has no limit on size")
    assert (status, "too large for this Gurobi licence" in capsys.readouterr().err) == (2, True)
    with pytest.raises(bnb.InputError, match="too large for this Gurobi licence"):
        bnb.solve(instance, "conic-mc", "gurobi", steps=bnb.Steps(working_set=False))
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    assert main(["crosscheck"]) == 2
    assert "needs gurobipy" in capsys.readouterr().err


def test_results_are_written_without_plotly(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    record = {"variant": "a", "instance": "x", "status": "optimal", "seconds": 1.0, "nodes": 1}
    comparison.write_comparison("one", [record | {"group": "", "options": {}}], tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["one.csv", "one.md", "one.tex"]
    assert "pip install '.[plots]'" in capsys.readouterr().err
