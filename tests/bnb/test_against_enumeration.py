"""Heuristics are off throughout: with them, a wrong bound would still give the right answer."""

import itertools

import numpy as np
import pytest

import bnb
from bnb.plugins import Sliced
from bnb.solving.options import BRANCHING_NAMES, FORMULATION_NAMES, SELECTION_NAMES
from experiments import generators
from tests.support import Events, assert_solves, optimum, random_instance, revenues

PAIRS = [
    *((name, solver) for name in FORMULATION_NAMES for solver in ("clarabel", "ecos")),
    *((name, "highs") for name in ("milp", "milp-mc", "mendez-diaz")),
    *((name, "native") for name in ("compact", "grouped", "sliced", "threshold", "marginal")),
    (None, "clarabel"),
    (None, "ecos"),
    ("conic", "native"),
    *((name, "highs") for name in ("conic", "conic-mc", None)),
]


@pytest.mark.filterwarnings("ignore:most-fractional")
@pytest.mark.parametrize("branching", BRANCHING_NAMES[:-2])  # the last two suit one bound each
@pytest.mark.parametrize(("formulation", "solver"), PAIRS)
@pytest.mark.slow(keep=8)
def test_every_formulation_solver_and_rule(formulation, solver, branching):
    first = 1000 * PAIRS.index((formulation, solver)) + 100 * BRANCHING_NAMES.index(branching)
    for seed in range(first, first + (50 if solver == "native" else 4)):
        options = {"formulation": formulation, "solver": solver, "branching": branching}
        assert_solves(random_instance(seed), heuristics=False, **options)


@pytest.mark.parametrize("selection", SELECTION_NAMES)
@pytest.mark.parametrize("gap", [0, 1e-4, 0.2])
@pytest.mark.slow(keep=1)
def test_native_left_to_race(selection, gap):
    for seed in range(40):
        instance, strategy = random_instance(seed, (8, 14)), bnb.Strategy(selection)
        steps = bnb.Steps(enumeration=seed % 2 == 0)
        how = {"solver": "native", "heuristics": False, "strategy": strategy, "steps": steps}
        assert_solves(instance, max(gap, 1e-9), **how)


@pytest.mark.parametrize(
    "steps",
    [
        *({"bounds": rule} for rule in ("paper", "root")),
        *(
            {name: False}
            for name in ("fixing", "objective_cut", "class_branching", "dominance", "working_set")
        ),
    ],
    ids=str,
)
@pytest.mark.slow(keep=2)
def test_each_step_switched_off(steps):
    for seed in range(500, 540):
        how = {"formulation": "compact", "solver": "native", "steps": bnb.Steps(**steps)}
        assert_solves(random_instance(seed), heuristics=False, **how)


def test_trusting_the_solver_is_warned_of():
    with pytest.warns(UserWarning, match="not a proof"):
        result = bnb.solve(
            instance := generators.uniform(10, 3, 2, 3), steps=bnb.Steps(safe_bound=False)
        )
    assert result.revenue == pytest.approx(optimum(instance), rel=1e-4)


class ClassesFirst:
    def scores(self, decision):
        return [candidate.kind == "class" for candidate in decision.candidates]


@pytest.mark.parametrize(
    ("formulation", "solver"),
    [
        ("milp-mc", "highs"),
        ("conic-mc", "clarabel"),
        ("compact", "native"),
        (Sliced(2, 2), "native"),
    ],
)
@pytest.mark.slow
def test_branching_on_classes(formulation, solver):
    events = Events()
    for seed in range(30 if solver == "native" else 4):
        instance = generators.mixed_logit(12, 4, 4, taste_spread=2, leave_share=0.02, seed=seed)
        how = {"formulation": formulation, "solver": solver, "branching": ClassesFirst()}
        assert_solves(
            instance, heuristics=False, recording=bnb.Recording(observers=[events]), **how
        )
    assert any(node.branch and node.branch.startswith("w[") for node in events.nodes)


@pytest.mark.slow
def test_working_sets():
    """So many classes that the native solver starts from a shortlist."""
    for seed in range(6):
        instance = generators.mixed_logit(45, 60, 3, taste_spread=1.5, seed=seed)
        trios = np.array([[j in trio for j in range(45)] for trio in _trios(45)], float)
        best = revenues(instance, trios).max()
        poor = bnb.Strategy(start=[seed])
        for heuristics in (["revenue-ordered"], False):
            result = bnb.solve(
                instance, "compact", "native", gap=1e-6, heuristics=heuristics, strategy=poor
            )
            assert result.bound >= best >= result.revenue * (1 - 1e-12) >= best * (1 - 2e-6)


def _trios(n):
    return [set(trio) for trio in itertools.combinations_with_replacement(range(n), 3)]


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "native"])
@pytest.mark.parametrize(
    "instance",
    [
        bnb.Instance([[1.0]], [2.0]),
        bnb.Instance(np.zeros((2, 3)), [1, 2, 3]),
        bnb.Instance(np.zeros((2, 3)), [1, 2, 3], constraints=[bnb.at_least(2)]),
        bnb.Instance(np.ones((2, 3)), [-1, -2, -3]),
        bnb.Instance(np.ones((2, 3)), [-1, -2, -3], constraints=[bnb.at_least(1)]),
        bnb.Instance(np.ones((2, 3)), [0, 0, 0]),
        bnb.Instance(np.ones((2, 3)), [1, 2, 3], class_weight=[0, 0]),
        bnb.Instance(np.ones((2, 3)), [1, 2, 3], constraints=[bnb.at_most(0)]),
        bnb.Instance(np.ones((2, 3)), [1, 2, 3], constraints=[bnb.Constraint([0, 0, 0], lower=1)]),
        bnb.Instance(np.ones((2, 3)), [1, 2, 3], constraints=[bnb.Constraint([2, 2, 2], 3, 3)]),
        bnb.Instance(
            [[1, 1, 1]], [3, 3, 1], constraints=[bnb.Constraint([0.1, 0.2, 1], upper=0.3)]
        ),
        bnb.Instance([[1e100, 1, 1e-100], [1e-50, 1e60, 1]], [1, 2, 3], no_purchase=[1e-30, 1e20]),
    ],
)
def test_corner_cases(instance, solver):
    assert_solves(instance, solver=solver, heuristics=False)


@pytest.mark.parametrize("formulation", FORMULATION_NAMES)
@pytest.mark.slow(keep=1)
def test_the_root_bound_is_a_bound(formulation):
    for seed in range(25):
        best = optimum(instance := random_instance(seed))
        assert bnb.relaxation_bound(instance, formulation) >= best - 1e-12 * abs(best)


@pytest.mark.parametrize("bounds", ["lp", "paper"])
@pytest.mark.parametrize("small", [0.1, 1e-13])
@pytest.mark.slow(keep=1)
def test_rounding_in_sums_of_thousands_of_terms(bounds, small):
    """Either all the many are offered, or the last product, which earns less."""
    many, row = np.ones(6000), np.r_[0, np.ones(6000), 6000]
    preference = [np.r_[1000, small * many, 0], np.r_[0, 0 * many, 1e-15]]
    instance = bnb.Instance(
        preference, np.r_[-1, many, 0.2], constraints=[bnb.Constraint(row, 6000, 6000)]
    )
    result = bnb.solve(instance, solver="native", heuristics=False, steps=bnb.Steps(bounds))
    assert (result.status, result.assortment) == ("optimal", list(range(1, 6001)))
