import csv
import sys
import warnings

import pytest

import bnb
from bnb.engine import PseudoCost
from experiments import paper
from experiments.generators import graph, mixed_logit, uniform
from tests.support import Events, assert_one_record_each

HARD = graph(60, capacity=10)


@pytest.fixture(scope="module")
def best():
    return bnb.solve(HARD, solver="native", gap=1e-8)


class Stop:
    def __init__(self, error=None):
        self.seen, self.error = 0, error

    def observe(self, event):
        self.seen += 1
        if self.seen == 9 and self.error:
            raise self.error
        return self.seen == 9


@pytest.mark.parametrize(
    ("options", "observers", "reason"),
    [
        ({"node_limit": 0}, [], "node limit"),
        ({"node_limit": 5}, [], "node limit"),
        ({"time_limit": 0}, [], "time limit"),
        ({}, [Stop()], "observer"),
        ({}, [Stop(KeyboardInterrupt)], "interrupted"),
        ({"gap": 0.005}, [], "gap closed"),
    ],
)
def test_every_way_out_has_a_valid_bound_and_one_record_per_node(options, observers, reason, best):
    events = Events()
    recording = bnb.Recording(observers=[events, *observers])
    steps = bnb.Steps(dive=False)
    result = bnb.solve(HARD, solver="native", steps=steps, recording=recording, **options)
    assert result.reason == reason
    assert (result.status == "optimal") == (reason == "gap closed")
    assert result.nodes == options.get("node_limit", result.nodes)
    assert min(result.bound, *(event.global_bound for event in events)) >= best.revenue
    assert_one_record_each([(node.id, node.parent, node.outcome) for node in events.nodes])


class Faulty:
    def fail(self, *arguments):
        raise ZeroDivisionError

    scores = priority = propose = tighten = cuts = rows = solve = observe = fail


@pytest.mark.parametrize(
    "options",
    [
        *({key: Faulty()} for key in ("branching", "formulation", "solver")),
        {"heuristics": [Faulty()]},
        {"strategy": bnb.Strategy(Faulty())},
        {"steps": bnb.Steps(tighteners=[Faulty()])},
        {"steps": bnb.Steps(cuts=[Faulty()])},
        {"recording": bnb.Recording(observers=[Faulty()])},
    ],
)
def test_errors_of_plug_ins_propagate(options):
    with pytest.raises(ZeroDivisionError):
        bnb.solve(mixed_logit(60, 25, 6, taste_spread=1.0), **options)


def test_probing_changes_nothing():
    class Probing(PseudoCost):
        def scores(self, decision):
            assert len(decision.probe(decision.candidates[0])) == 2
            return super().scores(decision)

    trees = []
    for rule in ("pseudo-cost", Probing()):
        recording = bnb.Recording(observers=[events := Events()])
        bnb.solve(
            HARD,
            solver="native",
            branching=rule,
            heuristics=False,
            node_limit=30,
            recording=recording,
        )
        trees.append([(node.id, node.branch, node.bound_after) for node in events.nodes])
    assert trees[0] == trees[1]


def test_a_start_is_the_first_incumbent(best):
    result = bnb.solve(HARD, node_limit=0, strategy=bnb.Strategy(start=best.assortment))
    assert (result.status, result.revenue) == ("feasible", best.revenue)
    with pytest.raises(bnb.InputError, match="breaks the constraint products"):
        bnb.solve(HARD, strategy=bnb.Strategy(start=range(11)))


@pytest.mark.parametrize(
    "options",
    [
        *({"gap": value} for value in (-1, 1, float("nan"), "small")),
        *({key: "nonsense"} for key in ("formulation", "solver", "branching", "heuristics")),
        *({"branching": name} for name in ("no_such_module:Rule", "math:nothing", "math:pi")),
        {"time_limit": -1},
        {"node_limit": 1.5},
        {"steps": {"fixing": False}},
        {"formulation": "milp", "solver": "native"},
    ],
    ids=str,
)
def test_a_wrong_option_is_named(options):
    with pytest.raises(bnb.InputError, match=f"^{next(iter(options))}:"):
        bnb.solve(uniform(5, 2), **options)


def test_a_group_of_options_may_be_a_subclass():
    class NoFixing(bnb.Steps):
        pass

    assert bnb.solve(uniform(5, 2), steps=NoFixing(fixing=False)).status == "optimal"


def test_a_subclass_with_one_worker_needs_no_dask(monkeypatch):
    class Alone(bnb.Parallel):
        pass

    monkeypatch.setitem(sys.modules, "distributed", None)
    assert bnb.solve(uniform(5, 2), parallel=Alone()).status == "optimal"


def test_a_sweep_reuses_each_assortment():
    instance, events = uniform(30, 4, 2, None), Events()
    results = bnb.sweep(
        instance, [6, 2, 4], solver="native", recording=bnb.Recording(observers=[events])
    )
    assert list(results) == [2, 4, 6]
    for capacity, result in results.items():
        alone = bnb.solve(instance.constrained(bnb.at_most(capacity)))
        assert result.revenue == pytest.approx(alone.revenue, rel=1e-4)
    starts = [event.value for event in events if getattr(event, "source", "") == "start"]
    assert starts == [results[2].revenue, results[4].revenue]


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "native"])
def test_the_published_ta_feng_optima(data, solver):
    for name, revenue in {"twelve_products": 35.79552, "twelve_products_shelf": 35.46667}.items():
        result = bnb.solve(bnb.read_instance(data / "tafeng" / f"{name}.json"), solver=solver)
        assert (result.status, result.revenue) == ("optimal", pytest.approx(revenue, abs=1e-5))


@pytest.mark.parametrize(("solver", "every"), [("native", 1), ("clarabel", 23), ("ecos", 23)])
@pytest.mark.slow
def test_the_papers_optima(data, solver, every):
    lines = list(csv.DictReader((data / "paper" / "optima.csv").read_text().splitlines()))
    for line in [each for each in lines if solver == "native" or each["table"] in "14"][::every]:
        instance = paper.read_dat(data / "paper" / line["file"], *paper.Row.of(line)[1:])
        result, known = bnb.solve(instance, solver=solver), float(line["revenue"])
        assert (result.status, result.revenue) == ("optimal", pytest.approx(known, rel=1e-4))
        assert result.bound >= known * (1 - 1e-8)


@pytest.mark.slow
def test_the_best_known_revenues_of_hard_instances(data):
    for line in csv.DictReader((data / "hard" / "best.csv").read_text().splitlines()):
        if line["file"].startswith(("guo", "logit_200_20")):
            result = bnb.solve(bnb.read_instance(data / "hard" / line["file"]), solver="native")
            known = float(line["best_revenue"])
            assert (result.status, result.revenue) == ("optimal", pytest.approx(known, rel=1e-4))
            assert result.bound >= known * (1 - 1e-8)


def test_a_plug_in_cannot_change_the_problem_by_a_slip():
    class Halving:
        def propose(self, node):
            node.subproblem.demand.gain[:] *= 0.5

    with pytest.raises(ValueError, match="read-only"):
        bnb.solve(uniform(5, 2), heuristics=[Halving()])


def test_a_vector_is_not_taken_for_product_numbers():
    for vector in ([0, 1, 1, 0, 0], [False, True, True, False, False]):
        with pytest.raises(bnb.InputError, match="flatnonzero"):
            bnb.evaluate(uniform(5, 2), vector)


def test_undeclared_ranges_turn_class_branching_off_with_a_warning():
    class OwnRanges(bnb.plugins.Compact):
        def ranges(self, model):
            return model.y_ranges

    instance = graph(12, 3, capacity=3)
    with pytest.warns(UserWarning, match="OwnRanges defines ranges.*not branched on"):
        bound = bnb.relaxation_bound(instance, OwnRanges)
    OwnRanges.capabilities = bnb.plugins.Capabilities(ranges=True)
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert bnb.relaxation_bound(instance, OwnRanges) == bound
