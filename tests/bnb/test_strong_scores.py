"""`Decision.strong_scores` probes every candidate, and looking at it changes nothing."""

import math

import numpy as np
import pytest

import bnb
from bnb.engine import PseudoCost
from experiments.generators import graph, mixed_logit
from tests.bnb.test_plain import exported_value
from tests.support import Events


class Looks:
    """Branches by pseudo-cost, with or without a look at the strong scores first."""

    def __init__(self, is_looking):
        self.is_looking, self.features = is_looking, []

    def scores(self, decision):
        if self.is_looking:
            scores = decision.strong_scores()
            assert len(scores) == len(decision.candidates) and min(scores) >= 0
        self.features.append(decision.features().products.tolist())
        return PseudoCost().scores(decision)


class Covers:
    def cuts(self, node):
        yield bnb.Constraint(np.isin(range(12), np.argsort(-node.x, kind="stable")[:4]), upper=3)


ODD_SHELF = graph(12, 3, 1, 4, seed=10).replace(constraints=[bnb.Constraint([1] * 12, upper=3.3)])
WIDE, SPARSE = mixed_logit(30, 12, 5, 2.0, leave_share=0.02), graph(20, 5, 1, 5)
NATIVE = {"solver": "native"}


@pytest.mark.parametrize(
    ("instance", "options"),
    [
        (WIDE, NATIVE),
        (WIDE, {**NATIVE, "formulation": "threshold"}),
        (WIDE, {**NATIVE, "formulation": "marginal"}),
        (WIDE, {**NATIVE, "formulation": "conic"}),
        (WIDE, {**NATIVE, "steps": bnb.Steps(threshold=False, enumeration=False)}),
        (WIDE, {"node_limit": 3}),
        (ODD_SHELF, {"solver": "highs", "steps": bnb.Steps.plain(cuts=Covers), "node_limit": 30}),
        (SPARSE, {"solver": "highs", "formulation": "milp", "steps": bnb.Steps.plain()}),
        (SPARSE, {"solver": "highs", "formulation": "conic-mc", "steps": bnb.Steps.plain()}),
        (
            SPARSE,
            {
                "solver": "highs",
                "formulation": "milp",
                "steps": bnb.Steps(separators="polymatroid"),
            },
        ),
    ],
)
@pytest.mark.slow(keep=3)
def test_a_rule_that_only_looks_gets_the_same_tree(instance, options, tiny_turns):
    def search(is_looking):
        rule, recording = Looks(is_looking), bnb.Recording(observers=[events := Events()])
        how = {"node_limit": 15, "heuristics": False, "recording": recording, **options}
        result = bnb.solve(instance, branching=rule, **how)
        nodes = [(n.id, n.branch, n.outcome, n.bound_after) for n in events.nodes]
        return nodes, result.steps_run, rule.features

    plain = search(False)
    assert len(plain[0]) > 2
    assert search(True) == plain


def test_the_scores_are_the_drops_of_the_childrens_own_relaxations():
    how = {"formulation": "milp-mc", "solver": "highs", "steps": bnb.Steps.plain()}
    with bnb.Environment(heuristics=False, **how) as environment:
        decision = environment.reset(SPARSE).observation
        scores, entries = decision.strong_scores(), decision.pseudo_costs.entries()
    assert len(scores) > 8 and entries == []
    form = bnb.formulate(SPARSE, "milp-mc")
    for candidate, score in zip(decision.candidates[:4], scores, strict=False):
        drops = [decision.node.bound - exported_value(form, {candidate.item: x}) for x in (0, 1)]
        drops = [max(each, 1e-3 * max(drops)) for each in drops]
        assert score == pytest.approx(math.sqrt(math.prod(drops)), abs=1e-5)
