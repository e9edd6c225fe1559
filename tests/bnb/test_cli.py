import csv
import json
import signal
import subprocess
import sys

import pytest

import bnb
from bnb.cli import main
from bnb.solving.options import FORMULATION_NAMES
from experiments.generators import graph
from tests.support import EXAMPLES, optimum, start_bnb

PRODUCTS, CLASSES = EXAMPLES / "products.csv", EXAMPLES / "classes.csv"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return call


def test_help_loads_nothing_heavy():
    code = (
        "import bnb.cli, sys\ntry: bnb.cli.main(['solve', '--help'])\nfinally: print(*sys.modules)"
    )
    words = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "--max-products" in words
    assert not {"cvxpy", "numba", "numpy"} & set(words)


def test_the_summary_names_products_and_assumptions(run):
    out, err = run("solve", PRODUCTS, "--max-products", 3)
    result = bnb.solve(bnb.read_instance(PRODUCTS).constrained(bnb.at_most(3)))
    assert all(product.name in out for product in result.breakdown.products)
    assert "optimal" in out
    assert "classes are equal" in out
    assert "incumbent" in err


def test_flags_become_the_rules_of_python(run):
    flags = [
        "--min-products",
        3,
        "--max-total",
        "shelf=12",
        "--min-total",
        "price=20",
        "--max-per",
        "brand=2",
    ]
    flags += ["--min-per", "brand:Quick=1", "--must-offer", "Instant", "--must-not-offer", "Kenya"]
    flags += ["--requires", "Geisha", "House decaf", "--excludes", "Capsules", "Colombia"]
    rules = [
        bnb.at_least(3),
        bnb.at_most(12, "shelf"),
        bnb.at_least(20, "price"),
        bnb.at_most(2, per="brand"),
    ]
    rules += [
        bnb.at_least({"Quick": 1}, per="brand"),
        bnb.must_offer("Instant"),
        bnb.must_not_offer("Kenya"),
    ]
    rules += [bnb.requires("Geisha", "House decaf"), bnb.excludes("Capsules", "Colombia")]
    instance = bnb.read_instance(PRODUCTS, CLASSES).constrained(*rules)
    run("convert", PRODUCTS, "--classes", CLASSES, *flags, "--output", "model.json")
    converted = bnb.read_instance("model.json")
    assert {row.name for row in converted.constraints} == {row.name for row in instance.constraints}
    found = json.loads(run("solve", "model.json", "--json", "--no-heuristics", "--gap", 1e-7).out)
    assert found["revenue"] == pytest.approx(optimum(instance))
    assert {"status", "reason", "bound", "gap", "assortment", "nodes", "seconds"} < found.keys()


def test_an_infeasible_model_names_its_conflict(run):
    flags = "--max-products", 5, "--max-total", "shelf=1", "--must-offer", "Kenya"
    out = run("solve", PRODUCTS, *flags).out
    assert "at most 1 shelf\n  must offer Kenya" in out
    assert "5 products" not in out
    assert json.loads(run("solve", PRODUCTS, *flags, "--json").out)["bound"] is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing.json"], "missing.json: No such file"),
        (["solve", PRODUCTS, "--gap", "x"], "--gap"),
        (["solve", PRODUCTS, "--solver", "cplex"], "solver: expected one of"),
        (["solve", PRODUCTS, "--max-total", "shelf"], "expected COLUMN=NUMBER"),
        (["solve", PRODUCTS, "--output", "a.txt"], "--output: expected a name that ends in"),
        (["solve", PRODUCTS, "--output", "no/a.json"], "does not exist"),
        (["solve", PRODUCTS, "--output", PRODUCTS], "is in use"),
        (["solve", PRODUCTS, "--trace", "a", "--checkpoint", "a"], "is in use"),
        (["solve", PRODUCTS, "--trace", CLASSES], "--trace: a trace is JSON Lines"),
        (["solve", PRODUCTS, "--workers", 0], "workers"),
        (["sweep", PRODUCTS, "--capacities", "5:1"], "--capacities"),
        (["evaluate", PRODUCTS, "--assortment", "Kenia"], "did you mean 'Kenya'"),
        (["resume", PRODUCTS], "not a checkpoint"),
        (["report", PRODUCTS, "--output", "a.html"], "not a trace"),
        ([], "COMMAND"),
    ],
)
def test_bad_input_gets_one_line(arguments, words, run, tmp_path):
    out, err = run(*arguments, status=2)
    assert (out, err.count("\n"), list(tmp_path.iterdir())) == ("", 1, [])
    assert words in err


def test_a_formula_stays_text_in_a_spreadsheet(run, tmp_path):
    (tmp_path / "in.csv").write_text("product,price,preference:@a\n=SUM(A1),5,1\nloss,-1,1")
    run("solve", "in.csv", "--must-offer", "loss", "--output", "out.csv")
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["name"] for row in rows[:4]] == ["", "'=SUM(A1)", "loss", "'@a"]
    again = json.loads(run("evaluate", "in.csv", "--assortment-file", "out.csv", "--json").out)
    assert again["given"]["revenue"] == pytest.approx(4 / 3)
    assert [float(row["revenue"]) for row in rows[:3]] == pytest.approx([4 / 3, 5 / 3, -1 / 3])


def test_evaluate(run, tmp_path):
    instance, start = bnb.read_instance(PRODUCTS), ["evaluate", PRODUCTS, "--max-products", 2]
    found = json.loads(
        run(*start, "--assortment", "Instant,Kenya", "--json", "--output", "both.csv").out
    )
    assert found["given"]["revenue"] == instance.expected_revenue(["Instant", "Kenya"])
    assert found["best"]["revenue"] == pytest.approx(optimum(instance.constrained(bnb.at_most(2))))
    (tmp_path / "today.txt").write_text("Instant\nKenya\nHouse blend\n")
    assert "It breaks: at most 2 products." in run(*start, "--assortment-file", "today.txt").out


def test_sweep(run, tmp_path):
    pytest.importorskip("plotly")
    run(
        "sweep",
        PRODUCTS,
        "--capacities",
        "2:8:3",
        "--of",
        "shelf",
        "--output",
        "s.csv",
        "--plot",
        "s.html",
    )
    rows, instance = (
        csv.DictReader((tmp_path / "s.csv").read_text().splitlines()),
        bnb.read_instance(PRODUCTS),
    )
    expected = [optimum(instance.constrained(bnb.at_most(room, "shelf"))) for room in (2, 5, 8)]
    assert [float(row["revenue"]) for row in rows] == pytest.approx(expected, rel=1e-4)
    assert "Revenue against capacity" in (tmp_path / "s.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "native"])
@pytest.mark.slow
def test_ctrl_c_returns_the_best_so_far(solver, tmp_path):
    if solver == "ecos":
        pytest.importorskip("ecos")
    bnb.write_instance(instance := graph(60, capacity=10), tmp_path / "in.json")
    flags = "--json", "--solver", solver, "--branching", "tests.plug_ins:Slow"
    process = start_bnb("solve", tmp_path / "in.json", *flags, stderr=subprocess.PIPE)
    next(line for line in process.stderr if "branched" in line)
    process.send_signal(signal.SIGINT)
    found = json.loads(process.communicate()[0])
    assert (found["status"], found["reason"], process.returncode) == ("feasible", "interrupted", 0)
    assert found["bound"] >= bnb.solve(instance, solver="native").revenue >= found["revenue"]


def read_back(solver, path):
    if solver == "pyscipopt":
        model = pytest.importorskip(solver).Model()
        model.readProblem(path)
        model.optimize()
        return model.getObjVal()
    if solver == "gurobipy":
        model = pytest.importorskip(solver).read(path)
        model.optimize()
        return model.ObjVal
    model = pytest.importorskip(solver).Highs()
    model.readModel(path)
    model.run()
    return model.getObjectiveValue()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("solver", ["highspy", "pyscipopt", "gurobipy"])
@pytest.mark.slow(keep=2)
def test_other_solvers_read_an_export_back(solver, suffix, run):
    rows = [bnb.at_most(3), bnb.at_least(1), bnb.requires(0, 1)]
    instance = graph(6, 2, capacity=None).constrained(*rows)
    bnb.write_instance(instance, "in.json")
    for name in FORMULATION_NAMES[: 3 if solver == "highspy" else None]:
        run("export", "in.json", "--formulation", name, "--output", f"model.{suffix}")
        assert read_back(solver, f"model.{suffix}") == pytest.approx(optimum(instance), rel=2e-4)
