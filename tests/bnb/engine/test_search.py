"""The bare engine, on the knapsack of the examples and against dynamic programming."""

import math
import runpy

import pytest

from bnb.engine import Branch, Candidate, Evaluation, Limits, Search
from bnb.engine.branching import BRANCHING_RULES
from bnb.engine.selection import SELECTIONS
from tests.support import EXAMPLES, Events, assert_one_record_each

random_knapsack = runpy.run_path(str(EXAMPLES / "knapsack.py"))["random_knapsack"]


def by_dynamic_programming(knapsack):
    best = [0] * (knapsack.capacity + 1)
    for value, size in knapsack.items:
        for room in range(knapsack.capacity, size - 1, -1):
            best[room] = max(best[room], best[room - size] + value)
    return best[-1]


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("branching", BRANCHING_RULES)
@pytest.mark.slow(keep=4)
def test_knapsacks(branching, selection):
    for seed in range(5):
        knapsack, events = random_knapsack(14, seed), Events()
        rules = BRANCHING_RULES[branching], SELECTIONS[selection]
        outcome, best = (
            Search(knapsack, *rules, Limits(gap=0), [events]).run(),
            by_dynamic_programming(knapsack),
        )
        assert (outcome.status, outcome.value) == ("optimal", best)
        assert all(event.global_bound >= best for event in events)
        assert_one_record_each([(node.id, node.parent, node.outcome) for node in events.nodes])


class Thirds:
    """The best whole number in a range, by splits into three."""

    def root(self):
        return 0, 26

    def evaluate(self, state, context):
        low, high = state
        nearest = min(max(17, low), high)
        if low == high:
            context.offer(100 - abs(low - 17), low, "leaf")
        splits = [Candidate("range", 0, distances=(1, 1, 1))]
        return Evaluation(
            100 - abs(nearest - 17) + high - low, candidates=splits, exact=low == high
        )

    def split(self, state, candidate):
        low, size = state[0], (state[1] - state[0] + 1) // 3
        return [Branch((low + k * size, low + (k + 1) * size - 1), f"third {k}") for k in range(3)]


def test_a_branch_is_any_split_and_every_child_teaches():
    search = Search(Thirds(), selection=SELECTIONS["depth-first"], observers=[events := Events()])
    assert search.run().solution == 17
    solved = [node for node in events.nodes[1:] if node.outcome != "dropped"]
    assert {"pruned", "leaf", "branched"} <= {node.outcome for node in solved}
    assert sum(count for *_, count in search.tree.pseudo_costs.entries()) == len(solved)


def test_the_selections_walk_differently():
    def depths(name):
        events = Events()
        Search(random_knapsack(14, 0), None, SELECTIONS[name], observers=[events]).run()
        return [node.depth for node in events.nodes]

    assert depths("depth-first")[:6] == list(range(6))
    assert len({tuple(depths(name)) for name in SELECTIONS}) == 3


@pytest.mark.parametrize(
    ("scores", "fault"),
    [([math.nan], "score 0 is NaN"), (None, "returned None"), ([1, 2], "gave 2 scores")],
)
def test_a_rule_must_score_every_candidate(scores, fault):
    class Careless:
        def scores(self, decision):
            return scores

    with pytest.raises(ValueError, match=f"must score all 1 candidates, but .*{fault}"):
        Search(Thirds(), Careless()).run()
