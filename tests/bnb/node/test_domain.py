"""At every node, what is removed is worth at most `discarded`, or has an equal that stays."""

import numpy as np
import pytest

import bnb
from bnb.node.problem import AssortmentProblem
from bnb.plugins import Sliced
from experiments.generators import mixed_logit, pricing
from tests.support import all_assortments, assert_solves, random_instance, revenues, twins


class Audit:
    """Wraps `evaluate`, and lists each node's assortments before and after it."""

    def __init__(self, monkeypatch):
        self.nodes = self.narrowed = 0
        evaluate = AssortmentProblem.evaluate

        def audited(problem, state, context):
            evaluation = evaluate(problem, state, context)
            if not context.probing:
                self.check(problem, state, evaluation, context)
            return evaluation

        monkeypatch.setattr(AssortmentProblem, "evaluate", audited)

    def solve(self, instance, **options):
        self.fixes_by_marginals = options.get("formulation") in (None, "threshold", "marginal")
        self.fixes_by_marginals &= options.get("steps", bnb.Steps()).marginal_fixing
        self.x = all_assortments(len(instance.products))
        self.revenue = revenues(instance, self.x)
        numbers = np.arange(len(self.x))[:, None] ^ (1 << np.arange(self.x.shape[1]))
        self.has_better_neighbour = self.revenue[numbers].max(axis=1) > self.revenue
        self.w = 1 + self.x @ instance.preference.T / instance.no_purchase
        self.w[:, instance.class_weight == 0] = 1
        assert_solves(instance, heuristics=False, **options)

    def held_by(self, problem, state):
        unit = problem.root().low
        held = np.all((state.fixings < 0) | (self.x == state.fixings), axis=1)
        within = (self.w >= state.low / unit * (1 - 1e-9)) & (
            self.w <= state.high / unit * (1 + 1e-9)
        )
        return held & within.all(axis=1) & (self.revenue > -np.inf)

    def check(self, problem, state, evaluation, context):
        before, after = self.held_by(problem, state), self.held_by(problem, evaluation.state)
        assert not np.any(after & ~before)
        if (order := problem.whole.dominance) is not None:  # the others have an equal elsewhere
            worse_first = order.coefficient.reshape(-1, 2) * self.x[:, order.product.reshape(-1, 2)]
            before &= np.all(worse_first.sum(axis=2) <= 0, axis=1)
        if context.depth == 0:  # presolve breaks ties too
            idle = np.ones(self.x.shape[1], bool)
            idle[problem.whole.subproblem.demand.product] = False
            idle[problem.whole.subproblem.rows.product] = False
            before &= np.all((self.x == evaluation.state.fixings)[:, idle], axis=1)
        if self.fixes_by_marginals:
            before &= ~self.has_better_neighbour
        exact = self.revenue - 1e-12 * np.abs(np.nan_to_num(self.revenue))
        discarded = evaluation.discarded
        assert np.all(exact[before & ~after] <= discarded)
        assert np.all(
            exact[before & after] <= max(evaluation.bound, discarded, self.inherited(context))
        )
        assert discarded <= context.cutoff()
        self.nodes += 1
        self.narrowed += bool(np.any(before & ~after))

    @staticmethod
    def inherited(context):
        """A parent's bound does not cover what the parent discarded."""
        return context.cutoff() if context.depth else -np.inf


def instances(count):
    for seed in range(count):
        yield random_instance(seed, (7, 11))
        yield mixed_logit(10, 5, 4, taste_spread=2, leave_share=0.02, seed=seed)
        yield twins(seed)
        yield pricing(5, 2, 3, seed=seed) if seed % 2 else mixed_logit(10, 8, None, 3, 0.01, seed)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"formulation": "compact"}, 20),
        ({"formulation": "sliced"}, 20),
        ({"formulation": Sliced(1.1, 8), "steps": bnb.Steps(objective_cut=False)}, 10),
        ({"formulation": "threshold", "steps": bnb.Steps(dive=False)}, 40),
        ({"formulation": "threshold"}, 40),
        ({"formulation": "marginal"}, 40),
        ({"formulation": "marginal", "steps": bnb.Steps(marginal_fixing=False)}, 20),
        ({"formulation": "grouped"}, 10),
        ({}, 40),
        ({"solver": "clarabel"}, 4),
    ],
    ids=str,
)
@pytest.mark.slow(keep=1)
def test_nothing_is_lost(options, count, monkeypatch, short_dives):
    audit = Audit(monkeypatch)
    for instance in instances(count):
        audit.solve(instance, **{"solver": "native", **options})
    assert audit.nodes > audit.narrowed >= count / 4
