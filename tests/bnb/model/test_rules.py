import itertools

import numpy as np
import pytest

import bnb
from bnb.node.dominance import dominance_pairs
from bnb.node.encoding import full_problem
from tests.support import (
    Events,
    all_assortments,
    assert_solves,
    optimum,
    random_instance,
    revenues,
    twins,
)

NAMES, BRANDS, SHELF = list("abcdefgh"), list("XXxYYYZZ"), [1, 2.5, 1, 3, 2, 1.5, 4, 1]


def shop(seed, *rules):
    rng, columns = np.random.default_rng(seed), {"Brand": BRANDS, "shelf": SHELF}
    return bnb.Instance(
        rng.lognormal(0, 2, (3, 8)), rng.uniform(1, 9, 8), 2, None, rules, NAMES, None, columns
    )


def count(offered, brand):
    return sum(BRANDS[NAMES.index(name)].upper() == brand for name in offered)


def space(offered, brands="XYZ"):
    return sum(SHELF[j] for j in map(NAMES.index, offered) if BRANDS[j].upper() in brands)


MEANINGS = [
    (bnb.at_most(2), lambda s: len(s) <= 2),
    (bnb.at_least(6), lambda s: len(s) >= 6),
    (bnb.at_most(4.5, of="shelf"), lambda s: space(s) <= 4.5),
    (bnb.at_least(12, of="SHELF"), lambda s: space(s) >= 12),
    (bnb.at_most(1, per="brand"), lambda s: all(count(s, b) <= 1 for b in "XYZ")),
    (bnb.at_least(2, per="brand"), lambda s: all(count(s, b) >= 2 for b in "XYZ")),
    (bnb.at_most({"y": 0}, per="brand"), lambda s: count(s, "Y") == 0),
    (bnb.at_most(3, of="shelf", per="brand"), lambda s: all(space(s, b) <= 3 for b in "XYZ")),
    (bnb.must_offer("a", 3), lambda s: {"a", "d"} <= s),
    (bnb.must_not_offer("b", "c"), lambda s: not {"b", "c"} & s),
    (bnb.requires("a", "h"), lambda s: "a" not in s or "h" in s),
    (bnb.excludes("e", "f"), lambda s: not {"e", "f"} <= s),
]


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "native"])
@pytest.mark.parametrize(("rule", "holds"), MEANINGS)
@pytest.mark.slow(keep=9)
def test_each_rule_means_what_it_says(rule, holds, solver):
    subsets = [set(each) for size in range(9) for each in itertools.combinations(NAMES, size)]
    for seed in range(3):
        instance = shop(seed, rule)
        assert [instance.is_feasible(each) for each in subsets] == [holds(each) for each in subsets]
        assert_solves(instance, solver=solver, heuristics=False, steps=bnb.Steps(enumeration=False))


@pytest.mark.parametrize("solver", ["clarabel", "native"])
@pytest.mark.slow
def test_more_rows_than_are_treated_densely(solver):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        pairs = [rng.choice(8, 2, replace=False) for _ in range(12)]
        rules = [
            (bnb.requires if k % 3 == 0 else bnb.excludes)(*pair) for k, pair in enumerate(pairs)
        ]
        assert_solves(
            shop(seed, bnb.at_most(3), *rules),
            solver=solver,
            formulation="compact",
            heuristics=False,
        )


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (bnb.at_most(3, of="width"), "no column is named 'width'; the columns are: Brand, shelf"),
        (bnb.at_most(3, of="brand"), "'X' is not a number"),
        (bnb.at_most({"W": 1}, per="brand"), "no product has brand 'W'"),
        (bnb.at_most(float("nan")), "at most: nan is not a finite number"),
        (bnb.must_offer("zz"), "no product is named 'zz'"),
        (bnb.excludes("a", 0), "two different products"),
    ],
)
def test_a_wrong_rule(rule, words):
    with pytest.raises(bnb.InputError, match=words):
        shop(0, rule)


def test_a_conflict_is_named_in_the_users_words():
    harmless = [bnb.at_most(2, per="brand"), bnb.at_least(1), bnb.requires("g", "h")]
    result = bnb.solve(
        shop(0, bnb.must_offer("a"), *harmless, bnb.requires("a", "d"), bnb.excludes("d", "a"))
    )
    assert result.conflict == ["must offer a", "a requires d", "d excludes a"]


@pytest.mark.slow
def test_conflicts_are_infeasible_and_minimal():
    infeasible = [each for each in map(random_instance, range(400)) if optimum(each) == -np.inf]
    assert len(infeasible) > 10
    for instance in infeasible:
        named = bnb.solve(instance, solver="native").conflict
        rows = [row for k, row in enumerate(instance.constraints) if f"constraints[{k}]" in named]
        assert optimum(instance.unconstrained().constrained(*rows)) == -np.inf
        for fewer in itertools.combinations(rows, len(rows) - 1):
            assert optimum(instance.unconstrained().constrained(*fewer)) > -np.inf


@pytest.mark.slow
def test_dominance_never_removes_every_optimum():
    found = 0
    for instance in map(twins, range(200)):
        x, pairs = all_assortments(9), dominance_pairs(full_problem(instance))
        for better, worse in pairs:
            x = x[x[:, better] >= x[:, worse]]
        assert revenues(instance, x).max() == pytest.approx(optimum(instance), rel=1e-12)
        found += len(pairs)
    assert found > 400


@pytest.mark.slow
def test_solving_with_dominance():
    recording = bnb.Recording(observers=[events := Events()])
    for instance in map(twins, range(80)):
        assert_solves(
            instance, formulation="compact", solver="native", heuristics=False, recording=recording
        )
    assert sum(node.details.get("fixed_by_dominance", 0) for node in events.nodes) > 0


def test_a_breakdown_by_hand():
    instance = bnb.Instance(
        [[1, 2, 9], [3, 0, 9]], [10, 4, 1], 1, [0.6, 0.4], [bnb.at_most(1)], ["a", "b", "c"]
    )
    found = bnb.evaluate(instance, ["a", 1])
    assert [(p.name, p.share, p.revenue) for p in found.products] == [
        ("a", pytest.approx(0.45), pytest.approx(4.5)),
        ("b", pytest.approx(0.3), pytest.approx(1.2)),
    ]
    assert [c.revenue for c in found.classes] == pytest.approx([2.7, 3.0])
    assert [c.no_purchase_probability for c in found.classes] == pytest.approx([0.25, 0.25])
    assert (found.revenue, found.feasible, found.constraints[0].use) == (
        pytest.approx(5.7),
        False,
        2,
    )


@pytest.mark.parametrize("name", ["greedy", "revenue-ordered", "rounding"])
@pytest.mark.slow(keep=1)
def test_each_heuristic_comes_near_the_optimum(name):
    for seed in range(10):
        instance, recording = (
            shop(seed, bnb.at_most(3)),
            bnb.Recording(observers=[events := Events()]),
        )
        bnb.solve(
            instance, "milp", heuristics=[name, "local-search"], node_limit=1, recording=recording
        )
        values = [event.value for event in events if hasattr(event, "source")]
        assert max(values) >= 0.95 * optimum(instance)
