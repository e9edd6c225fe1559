import json

import numpy as np
import pytest

import bnb
from bnb.cli import main
from bnb.export import write_model
from experiments.generators import mixed_logit
from tests.support import EVERY_BOUND, assert_solves, mixed_instances, optimum, with_fixed_costs

SHOP = bnb.Instance([[1, 2, 0]], [10, 4, 7], products=["a", "b", "c"])


@EVERY_BOUND
@pytest.mark.slow(keep=2)
def test_the_optimum_is_that_of_enumeration(options, count):
    for seed, instance in enumerate(mixed_instances(count)):
        assert_solves(with_fixed_costs(instance, seed), heuristics=seed % 5 == 4, **options)


@pytest.mark.parametrize("formulation", ["milp", "milp-mc", "mendez-diaz", "conic", "conic-rlt"])
def test_the_other_formulations(formulation):
    instance = mixed_logit(6, 3, 3).replace(fixed_cost=[0.3, 0, -0.1, 0.2, 0.5, 0.05])
    assert_solves(instance, formulation=formulation, heuristics=False)
    assert bnb.relaxation_bound(instance, formulation) >= optimum(instance)


def test_heuristics_count_them():
    instance = mixed_logit(12, 4, None).replace(fixed_cost=0.2)
    result = bnb.solve(instance, "marginal", "native", node_limit=1)
    assert result.revenue == pytest.approx(optimum(instance))


def test_a_subsidy_on_a_product_that_nobody_wants():
    result = bnb.solve(SHOP.replace(fixed_cost=[1, 0, -2]))
    assert (result.assortment, result.revenue) == ([0, 2], 10 / 2 - 1 + 2)
    assert (result.breakdown.fixed_cost, result.breakdown.products[0].revenue) == (-1, 5)


def test_an_optimum_of_zero():
    for solver in ("native", "clarabel"):
        result = bnb.solve(mixed_logit(30, 5, 4).replace(fixed_cost=100), solver=solver)
        assert (result.status, result.revenue, result.assortment) == ("optimal", 0, [])


def test_the_hash_and_the_file_version_change_only_with_costs(tmp_path):
    for cost, version in ((None, 1), (0, 1), ([1, 0, 0], 2)):
        bnb.write_instance(instance := SHOP.replace(fixed_cost=cost), tmp_path / "i.json")
        assert json.loads((tmp_path / "i.json").read_text())["version"] == version
        assert (instance.sha256() == SHOP.sha256()) == (version == 1)
        assert bnb.read_instance(tmp_path / "i.json").sha256() == instance.sha256()


@pytest.mark.parametrize("suffix", ["lp", "mps"])
@pytest.mark.parametrize("formulation", ["milp-mc", "conic-mc", "sliced"])
def test_an_exported_model_has_the_same_optimum_and_names_its_products(
    formulation, suffix, tmp_path
):
    scip = pytest.importorskip("pyscipopt")
    instance = bnb.Instance(
        [[1, 0], [8, 7]],
        [-4, -3],
        1,
        [1, 1],
        [bnb.at_least(1)],
        ["tea\nEnd", "milk"],
        fixed_cost=[0, 0.5],
    )
    write_model(bnb.formulate(instance, formulation), path := tmp_path / f"model.{suffix}")
    assert " x1: milk" in path.read_text().splitlines()[1]
    model = scip.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    assert model.getObjVal() == pytest.approx(-3 * 7 / 8 - 0.5, rel=1e-5)


def test_a_column_counts_only_when_it_is_named(tmp_path, capsys):
    (table := tmp_path / "p.csv").write_text(
        "product,price,fixed_cost,preference\na,10,4,1\nb,6,0,1"
    )
    for flags, revenue in (
        ([], 16 / 3),
        (["--fixed-cost", "fixed_cost"], 3),
        (["--fixed-cost", "1"], 4),
    ):
        assert main(["solve", str(table), "--json", *flags]) == 0
        printed = capsys.readouterr()
        assert json.loads(printed.out)["revenue"] == pytest.approx(revenue)
        assert ("only with --fixed-cost" in printed.err) == (not flags)
    with pytest.raises(bnb.InputError, match="fixed_cost: expected 3"):
        SHOP.replace(fixed_cost=np.ones(2))
