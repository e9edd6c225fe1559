"""A node solver that raises, stalls or lies costs time, and never correctness."""

from dataclasses import replace

import numpy as np
import pytest

import bnb
from bnb.plugins import Answer, Multipliers, SolverFailure
from experiments.generators import uniform
from relaxations.cvxpy_solver import CvxpySolver
from tests.support import Events, assert_solves, random_instance

HONEST = CvxpySolver._solve


def raises(answer, rng):
    raise RuntimeError("panic")


def stalls(answer, rng):
    nothing = Multipliers(*(0 * part for part in answer.multipliers))
    return Answer(rng.random(len(answer.point)), nothing, "iteration limit")


def with_multipliers(change):
    return lambda answer, rng: replace(
        answer, multipliers=Multipliers(*(change(part, rng) for part in answer.multipliers))
    )


FAULTS = {
    "raises": raises,
    "stalls": stalls,
    "says infeasible": lambda answer, rng: None,
    "understates": lambda answer, rng: replace(answer, point=0 * answer.point),
    "noisy": with_multipliers(lambda part, rng: part * rng.uniform(0.8, 1.2, part.shape)),
    "random": with_multipliers(lambda part, rng: rng.normal(size=part.shape)),
    "negated": with_multipliers(lambda part, rng: -part),
    "huge": with_multipliers(lambda part, rng: part * 10.0 ** rng.choice([17, 150, 305])),
    "nan": with_multipliers(lambda part, rng: part * np.nan),
    "wrong shape": with_multipliers(lambda part, rng: part[1:]),
}


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.slow(keep=5)
def test_when_every_solver_is_faulty(fault, monkeypatch):
    rng, calls = np.random.default_rng(0), []

    def faulty(*arguments, **settings):
        calls.append(1)
        answer = HONEST(*arguments, **settings)
        return answer and FAULTS[fault](answer, rng)

    monkeypatch.setattr(CvxpySolver, "_solve", faulty)
    for seed in range(6):
        assert_solves(random_instance(seed, (4, 7)), heuristics=False)
    assert calls


def test_the_other_solver_stands_in():
    class Broken:
        def solve(self, program, goal):
            raise SolverFailure("no")

    recording = bnb.Recording(observers=[events := Events()])
    assert_solves(uniform(8, 3, 1, 3), formulation="compact", solver=Broken(), recording=recording)
    assert events.nodes[0].details["fallbacks"] >= 1
    assert events.nodes[0].details["solver"] == "clarabel"


@pytest.mark.slow
def test_a_native_solver_that_stops_after_one_iteration(monkeypatch):
    monkeypatch.setattr("relaxations.native.tuning.MOST_ITERATIONS", 1)
    for seed in range(30):
        assert_solves(
            random_instance(seed), formulation="sliced", solver="native", heuristics=False
        )
