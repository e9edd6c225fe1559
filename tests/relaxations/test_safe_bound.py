import numpy as np
import pytest

from bnb.node.steps.objective_cut import objective_cut
from bnb.solving.root_relaxation import _model
from relaxations.cvxpy_solver import CvxpySolver
from relaxations.formulations import FORMULATIONS
from relaxations.native.solver import NativeSolver
from relaxations.program import Multipliers
from relaxations.relax import Answer, Checked, Goal
from tests.support import all_assortments, random_instance, revenues


class Perturbed:
    def __init__(self, noise):
        self.noise, self.rng = noise, np.random.default_rng(0)

    def solve(self, program, goal):
        answer = CvxpySolver("clarabel").solve(program, goal)
        parts = [
            part + self.noise * self.rng.normal(size=part.shape) for part in answer.multipliers
        ]
        return Answer(answer.point, Multipliers(*parts))


CASES = [(name, Checked(Perturbed(noise))) for name in FORMULATIONS for noise in (0, 0.01, 10)]


@pytest.mark.parametrize(
    ("name", "relaxer"), CASES + [(n, NativeSolver()) for n in ("compact", "sliced")]
)
@pytest.mark.slow(keep=1)
def test_bound_costs_and_cut_hold_for_any_multipliers(name, relaxer):
    for seed in range(25):
        model = _model(instance := random_instance(seed), name)
        x = all_assortments(len(instance.products))
        worth = revenues(instance, x)
        x, worth = x[worth > -np.inf], worth[worth > -np.inf]
        if len(x) == 0 or len(model.slices) == 0:
            continue
        relaxed = relaxer.relax(model, Goal())
        safe = relaxed.safe
        assert safe.bound >= worth.max()
        assert np.all(safe.bound - np.where(x, safe.cost_in, safe.cost_out) >= worth[:, np.newaxis])
        cutoff = np.quantile(worth, 0.8)
        a, b = objective_cut(model.subproblem, relaxed, cutoff, x.shape[1])
        assert np.all(x[worth >= cutoff] @ a.T <= b)
