import numpy as np
import pytest

import bnb
from bnb.node import lazy_rows
from experiments.generators import mixed_logit
from tests.bnb.test_best_few import HARD, assert_are_the_best
from tests.plug_ins import Hidden
from tests.support import EVERY_BOUND, mixed_instances, optimum, random_rows

SHOP = mixed_logit(14, 5, 4, taste_spread=1.5, seed=3)
APART = bnb.Constraint(np.isin(range(14), [4, 10]), upper=1)


def against_the_best(instance, rounds):
    """Rows that each bar the optimum that the earlier ones leave."""
    rows = []
    for _ in range(rounds):
        best = bnb.solve(instance.constrained(*rows), solver="native").assortment or []
        x = np.isin(range(len(instance.products)), best)
        rows.append(bnb.Constraint(2.0 * x - 1, upper=x.sum() - 1))
    return rows


@EVERY_BOUND
@pytest.mark.parametrize("heuristics", [False, True])
@pytest.mark.slow(keep=1)
def test_the_optimum_is_that_of_enumeration(options, count, heuristics):
    for seed, instance in enumerate(mixed_instances(max(count // 3, 2))):
        rows = random_rows(np.random.default_rng(seed + 99), len(instance.products))[:1]
        rows += against_the_best(instance.constrained(*rows), 2)
        steps = bnb.Steps(lazy=[Hidden(rows)])
        result = bnb.solve(instance, gap=0, heuristics=heuristics, steps=steps, **options)
        assert_are_the_best(instance.constrained(*rows), result, 1)


@pytest.mark.parametrize("solver", ["clarabel", "native"])
def test_two_products_that_must_stay_apart(solver):
    start = bnb.Strategy(start=bnb.solve(SHOP).assortment)
    result = bnb.solve(SHOP, solver=solver, steps=bnb.Steps(lazy=[Hidden([APART])]), strategy=start)
    assert (result.status, round(result.revenue, 6)) == ("optimal", 1.955682)


def test_a_linear_solver_and_the_best_few():
    small, steps = (
        mixed_logit(7, 2, 3),
        bnb.Steps(lazy=Hidden(rows := against_the_best(mixed_logit(7, 2, 3), 2))),
    )
    result = bnb.solve(
        small, "milp-mc", "highs", gap=0, steps=steps, strategy=bnb.Strategy(solutions=3)
    )
    assert_are_the_best(small.constrained(*rows), result, 3)


def test_a_rule_can_ask_for_a_product_that_nobody_wants():
    rule = Hidden([bnb.Constraint([1, -1], upper=0)])
    assert bnb.solve(bnb.Instance([[1, 0]], [2, 1]), steps=bnb.Steps(lazy=rule)).assortment == [
        0,
        1,
    ]


def test_lazy_rows_are_named_in_a_conflict():
    rule = Hidden([bnb.Constraint(np.ones(14), lower=5, name="five")])
    result = bnb.solve(SHOP, solver="native", steps=bnb.Steps(lazy=rule))
    assert (result.status, result.conflict[1:]) == ("infeasible", ["five"])


def test_a_checkpoint_keeps_the_rows(tmp_path, short_dives):
    rule, recording = (
        Hidden(rows := against_the_best(HARD, 1)),
        bnb.Recording(checkpoint=tmp_path / "saved"),
    )
    options = {"steps": bnb.Steps(lazy=rule), "recording": recording, "node_limit": 3}
    assert bnb.solve(HARD, "marginal", "native", gap=0, **options).status == "feasible"
    assert rule.refused == 1
    with pytest.raises(bnb.InputError, match=r"lazy: the search had a .*Hidden object"):
        bnb.resume(tmp_path / "saved")
    result = bnb.resume(tmp_path / "saved", plug_ins={"lazy": [Hidden([])]})
    assert result.revenue == pytest.approx(optimum(HARD.constrained(*rows)), rel=1e-9)


@pytest.mark.slow
def test_workers_share_the_rows_and_the_best_few():
    pytest.importorskip("distributed")
    rule, strategy = Hidden(rows := against_the_best(HARD, 3)), bnb.Strategy(solutions=4)
    options = {"steps": bnb.Steps(lazy=rule), "strategy": strategy, "parallel": bnb.Parallel(2)}
    result = bnb.solve(HARD, "marginal", "native", gap=0, heuristics=False, **options)
    assert_are_the_best(HARD.constrained(*rows), result, 4)


def test_a_cut_that_the_answer_breaks_gets_a_warning():
    class Veto:
        def cuts(self, node):
            yield APART

    with pytest.warns(UserWarning, match="cut plug-in Veto .* use Steps.lazy"):
        bnb.solve(SHOP, solver="native", steps=bnb.Steps(cuts=[Veto()]))


def test_a_resumed_search_keeps_its_rules(tmp_path):
    start, path = bnb.Strategy(start=bnb.solve(SHOP).assortment), tmp_path / "saved"
    for lazy, words in (([], "had no such rule"), ([Hidden([])], "refuses an assortment")):
        options = {"steps": bnb.Steps(lazy=lazy), "recording": bnb.Recording(checkpoint=path)}
        bnb.solve(SHOP, node_limit=0, strategy=start, **options)
        with pytest.raises(bnb.InputError, match=words):
            bnb.resume(path, plug_ins={"lazy": [Hidden([APART])]})


def test_a_row_that_refuses_nothing_gets_a_warning():
    class Slip:
        def violated(self, assortment):
            return bnb.Constraint(np.ones(14), upper=4)

    with pytest.warns(UserWarning, match="Slip gave only rows that the assortment meets"):
        bnb.solve(SHOP, solver="native", steps=bnb.Steps(lazy=Slip))


def test_each_row_is_converted_once(monkeypatch):
    converted, as_rows = [], lazy_rows.as_rows

    def counted(matrix, *rest, **settings):
        converted.append(matrix.shape[0])
        return as_rows(matrix, *rest, **settings)

    monkeypatch.setattr(lazy_rows, "as_rows", counted)
    rows = against_the_best(SHOP, 25)
    result = bnb.solve(SHOP, solver="native", gap=0, steps=bnb.Steps(lazy=Hidden(rows + rows)))
    assert_are_the_best(SHOP.constrained(*rows), result, 1)
    assert sum(converted) == 25 < 2 * len(converted)
