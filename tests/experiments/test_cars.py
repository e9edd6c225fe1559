import sys

import numpy as np
import pytest

import bnb
from experiments.cli import main
from experiments.generators import cars
from experiments.study import study_runs

pyblp = pytest.importorskip("pyblp")
pd = pytest.importorskip("pandas")


@pytest.mark.parametrize("year", [1971, 1980, 1990])
def test_the_shares_are_the_observed_ones(year):
    observed = pd.read_csv(pyblp.data.BLP_PRODUCTS_LOCATION).query(f"market_ids == {year}")
    instance = cars(year)
    sales = bnb.evaluate(instance, instance.products).products
    shares = instance.class_weight.sum() * np.array([each.share for each in sales])
    assert shares == pytest.approx(observed["shares"].array, rel=1e-9)
    assert instance.class_weight.sum() == pytest.approx(0.154, abs=5e-4)
    assert instance.revenue == pytest.approx(observed["prices"].array)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_pyblp_predicts_the_same_revenue_from_a_part_of_the_cars(monkeypatch):
    monkeypatch.setattr(pyblp.options, "verbose", False)
    instance, offered = cars(1990), [3, 40, 77, 130]
    products, agents = (
        pd.read_csv(path).query("market_ids >= 1988")
        for path in (pyblp.data.BLP_PRODUCTS_LOCATION, pyblp.data.BLP_AGENTS_LOCATION)
    )
    traits = pyblp.Formulation("1 + prices + hpwt + air + mpd + space")
    model = {
        "sigma": np.diag([3.612, 0, 4.628, 1.818, 1.050, 2.056]),
        "pi": np.c_[[0, -43.501, 0, 0, 0, 0]],
        "agent_formulation": pyblp.Formulation("0 + I(1 / income)"),
        "agent_data": agents,
    }
    layout = pyblp.Formulation("1"), traits
    problem = pyblp.Problem(layout, products, model["agent_formulation"], agents)
    means = problem.solve(
        model["sigma"], model["pi"], optimization=pyblp.Optimization("return"), method="1s"
    ).delta
    part = products.assign(mean=means).query("market_ids == 1990").iloc[offered]
    model["agent_data"] = agents.query("market_ids == 1990")
    simulation = pyblp.Simulation(layout, part, beta=[0], xi=part["mean"], **model)
    shares = simulation.replace_endogenous(
        np.zeros(4), part["prices"], pyblp.Iteration("return")
    ).product_data["shares"]
    assert instance.expected_revenue(offered) == pytest.approx(shares.ravel() @ part["prices"])


def test_the_command_makes_the_benchmarks_model(data, tmp_path):
    assert main(["generate", "cars", "--output", str(tmp_path / "cars.json")]) == 0
    made = bnb.read_instance(tmp_path / "cars.json")
    known = bnb.read_instance(data / "field" / "blp_cars_1971_price.npz")
    for key in ("preference", "revenue", "no_purchase", "class_weight"):
        assert getattr(made, key) == pytest.approx(getattr(known, key), rel=1e-7, abs=0)


def test_a_year_and_a_capacity(tmp_path):
    flags = ["--year", "1988", "--capacity", "3", "--output", str(tmp_path)]
    assert main(["generate", "cars", *flags]) == 0
    instance = bnb.read_instance(tmp_path / "cars-year1988-capacity3.json")
    result = bnb.solve(instance.constrained(bnb.at_most(1, per="firm")), solver="native")
    assert len(instance.products) == 150
    assert len({instance.columns["firm"][j] for j in result.assortment}) == 3


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--year 1970", "expected 1971 to 1990"),
        ("--seed 1", "no seed or count"),
        ("--count 2", "no seed or count"),
        ("--products 5", "unknown setting 'products'"),
    ],
)
def test_what_it_cannot_do_is_refused(flags, cause, tmp_path, capsys):
    assert main(["generate", "cars", *flags.split(), "--output", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_it_names_its_extra(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyblp.data", None)
    assert main(["generate", "cars", "--output", str(tmp_path)]) == 2
    assert "pip install '.[cars]'" in capsys.readouterr().err


@pytest.mark.slow
def test_the_study_of_cars_is_valid():
    pytest.importorskip("pyscipopt")
    assert len({run.file_name for run in study_runs("cars", None)}) == 24
