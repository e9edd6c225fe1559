import numpy as np
import pytest

import bnb
from bnb.cli import main
from experiments.generators import mixed_logit
from tests.support import (
    EVERY_BOUND,
    EXAMPLES,
    all_assortments,
    mixed_instances,
    revenues,
    with_fixed_costs,
)

HARD = mixed_logit(14, 8, 5, taste_spread=2.5, leave_share=0.02)


def assert_are_the_best(instance, result, wanted):
    every = np.sort(revenues(instance, all_assortments(len(instance.products))))[::-1]
    best = every[every > -np.inf][:wanted]
    assert result.status == ("optimal" if len(best) else "infeasible")
    assert [each.revenue for each in result.alternatives] == pytest.approx(best, rel=2e-9, abs=0)
    assert len({tuple(each.assortment) for each in result.alternatives}) == len(best)
    for each in result.alternatives:
        assert instance.is_feasible(each.assortment)
        assert instance.expected_revenue(each.names) == each.revenue


@EVERY_BOUND
@pytest.mark.slow(keep=2)
def test_they_are_those_of_enumeration(options, count):
    for seed, instance in enumerate(mixed_instances(count // 2)):
        instance = with_fixed_costs(instance, seed) if seed % 3 == 2 else instance
        strategy = bnb.Strategy(solutions=[2, 3, 7][seed % 3])
        result = bnb.solve(instance, gap=0, heuristics=seed % 5 == 4, strategy=strategy, **options)
        assert_are_the_best(instance, result, strategy.solutions)


def test_more_than_there_are():
    instance = bnb.Instance([[1, 2, 0]], [3, 2, 1], constraints=[bnb.at_most(2)])
    assert_are_the_best(instance, bnb.solve(instance, strategy=bnb.Strategy(solutions=20)), 20)


def test_a_checkpoint_keeps_them(tmp_path, short_dives):
    options = {"strategy": bnb.Strategy(solutions=6), "gap": 0, "heuristics": False}
    recording = bnb.Recording(checkpoint=tmp_path / "saved")
    first = bnb.solve(HARD, "marginal", "native", node_limit=60, recording=recording, **options)
    assert first.status == "feasible"
    assert_are_the_best(HARD, bnb.resume(tmp_path / "saved"), 6)


def test_the_summary_shows_what_they_share(capsys):
    assert (
        main(["solve", str(EXAMPLES / "shop.json"), "--solutions", "3", "--solver", "native"]) == 0
    )
    best = bnb.solve(bnb.read_instance(EXAMPLES / "shop.json"), strategy=bnb.Strategy(solutions=3))
    shared = [n for n in best.alternatives[0].names if all(n in a.names for a in best.alternatives)]
    assert f"The 3 best all offer: {', '.join(shared)}\n" in capsys.readouterr().out


def test_an_absolute_gap():
    options = {"formulation": "marginal", "solver": "native", "gap": 0}
    exact, rough = (
        bnb.solve(HARD, strategy=bnb.Strategy(absolute_gap=a), **options) for a in (0, 0.5)
    )
    assert (rough.status, rough.dive_nodes < exact.dive_nodes) == ("optimal", True)
    assert exact.revenue <= rough.bound <= rough.revenue + 0.5
    # Every assortment earns 0, since one class loses what the other gains.
    even = bnb.Instance(np.ones((2, 30)), [[1] * 30, [-1] * 30])
    result = bnb.solve(
        even, "compact", "native", node_limit=500, strategy=bnb.Strategy(absolute_gap=0.5)
    )
    assert (result.status, result.revenue) == ("optimal", pytest.approx(0, abs=1e-12))
