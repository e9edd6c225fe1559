"""`Search(course=...)` races two bounds on a problem that is not about assortments."""

import math
import pickle

from bnb.engine import Branch, Candidate, Evaluation, Limits, Search, Snapshot

VALUES = [(37 * k) % 101 for k in range(64)]


class Ranges:
    """The best of some values, by halving ranges. A state is a range, and a bound's slack."""

    entrants, turn_work = ("loose", "tight"), 2.0
    slack = {"loose": 9.0, "tight": 0.0}  # noqa: RUF012

    def root(self, entrant="loose", shared=None):
        return *(shared or (0, len(VALUES))), self.slack[entrant]

    def evaluate(self, state, context):
        low, high, slack = state
        if high - low == 1:
            context.offer(VALUES[low], low, "leaf")
        bound = max(VALUES[low:high]) + slack * (high - low - 1)
        return Evaluation(bound, candidates=[Candidate("range", 0)], exact=high - low == 1)

    def split(self, state, candidate):
        low, high, slack = state
        middle = (low + high) // 2
        return [Branch((low, middle, slack), "low"), Branch((middle, high, slack), "high")]

    def common(self, states):
        return min(state[0] for state in states), max(state[1] for state in states)

    def both(self, first, second):
        return max(first[0], second[0]), min(first[1], second[1])

    def within(self, state, shared):
        low, high = self.both(state, shared)
        return (low, high, state[2]) if low < high else None

    def size(self, shared):
        return shared[1] - shared[0]

    def wait(self, entrant, shared, memory):
        return 5.0


def test_the_tighter_bound_wins():
    outcome = Search(Ranges(), limits=Limits(gap=0), course=Ranges()).run()
    assert (outcome.status, outcome.value, outcome.winner) == ("optimal", max(VALUES), "tight")


def test_it_can_be_stepped_and_resumed_from_a_snapshot():
    whole, snapshot, trees = Search(Ranges(), course=Ranges()).run(), None, set()
    while True:
        search = Search(Ranges(), start=snapshot, course=Ranges())
        if search.tree.reason_to_stop():
            break
        if bounded := search.bound_next():
            trees.add(search.decision(bounded).node.tree)
            search.branch(bounded, bounded.evaluation.candidates[0])
        assert max(VALUES) <= search.tree.bound < math.inf
        snapshot = search.tree.snapshot()
    assert (search.run().nodes, search.tree.value) == (whole.nodes, max(VALUES))
    assert trees == set(Ranges.entrants)


def test_the_state_can_be_written_through_the_tree_and_an_old_pickle_finds_its_class():
    search = Search(Ranges())
    search.tree.stop_request = "mine"
    assert search.run().reason == "mine"
    assert pickle.loads(b"cbnb.engine.tree\nSnapshot\n.") is Snapshot
