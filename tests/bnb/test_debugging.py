import runpy

import numpy as np
import pytest

import bnb
from bnb.plugins import Compact, Ranges
from bnb.solving.solve import run_of
from experiments.generators import mixed_logit, pricing
from tests.support import (
    EVERY_BOUND,
    EXAMPLES,
    all_assortments,
    mixed_instances,
    revenues,
    with_fixed_costs,
)


class Overtight:
    def tighten(self, node):
        ranges = node.subproblem.ranges
        return Ranges(*ranges)._replace(high_in=0.999 * ranges.high_in)


class OneTooFew:
    def cuts(self, node):
        if len(node.x) >= 4:
            yield bnb.Constraint(np.ones(len(node.x)), upper=len(node.x) - 2)


class SlightlyOff(Compact):
    def rows(self, model):
        yield from super().rows(model)
        yield model.y >= 1.001 * model.y_ranges.low


@pytest.mark.parametrize(
    ("key", "plug_in", "step", "products"),
    [
        ("tightener", Overtight, "ranges", 2),
        ("cuts", OneTooFew, "cuts", 4),
        ("formulation", SlightlyOff, "relaxation", 2),
    ],
)
def test_a_slightly_wrong_plug_in_is_caught(key, plug_in, step, products):
    found = bnb.find_counterexample(**{key: plug_in})
    assert (found.error.step, found.error.plug_in) == (step, plug_in.__name__)
    assert len(found.instance.products) == products
    options = {"formulation": plug_in} if key == "formulation" else {}
    steps = bnb.Steps(**{{"tightener": "tighteners"}.get(key, key): plug_in} if not options else {})
    recording = bnb.Recording(debug_assortment=found.assortment)
    with pytest.raises(
        bnb.WrongCutOff, match=rf"node \d+, the step '{step}' \({plug_in.__name__}\)"
    ):
        bnb.solve(
            found.instance, gap=0, heuristics=False, steps=steps, recording=recording, **options
        )


@pytest.mark.parametrize(
    ("key", "method"), [("tightener", "tighten"), ("cuts", "cuts"), ("formulation", "rows")]
)
@pytest.mark.slow
def test_the_examples_pass(key, method, capsys):
    names = runpy.run_path(str(EXAMPLES / f"{key}.py")).values()
    plug_in = [each for each in names if isinstance(each, type) and method in vars(each)][-1]

    def with_a_count(instance):  # which is all that they are written for
        return instance.unconstrained().constrained(bnb.at_most(len(instance.products) // 2))

    assert bnb.find_counterexample(**{key: plug_in}, instances=12, prepare=with_a_count) is None


@EVERY_BOUND
@pytest.mark.slow(keep=2)
def test_it_stays_silent_on_the_built_in_steps(options, count):
    wide = [mixed_logit(9, 5, 4, taste_spread=2, leave_share=0.02), pricing(3, 3, 3)]
    for seed, instance in enumerate([*wide, *mixed_instances(count // 2)]):
        instance = with_fixed_costs(instance, seed) if seed % 3 == 2 else instance
        x = all_assortments(len(instance.products))
        earned = revenues(instance, x)
        ranked = np.argsort(-earned)[: np.count_nonzero(earned > -np.inf)]
        debug = [np.flatnonzero(x[k]) for k in [*ranked[:6], *ranked[6::40]]]
        strategy = bnb.Strategy(solutions=1 + 2 * (seed % 4 == 3))
        run = run_of(
            instance, gap=0, heuristics=seed % 2 == 1, strategy=strategy, debug=debug, **options
        )
        assert run.to_the_end().status == ("optimal" if debug else "infeasible")


def test_an_infeasible_debug_assortment_is_refused():
    with pytest.raises(bnb.InputError, match="debug_assortment: the assortment breaks"):
        bnb.solve(mixed_logit(6, 2, 1), recording=bnb.Recording(debug_assortment=[0, 1]))


def test_a_cut_that_is_wrong_only_below_the_root():
    class Deep:
        def cuts(self, node):
            return [bnb.Constraint(np.ones(len(node.x)), upper=0)] * (node.depth > 0)

    assert bnb.find_counterexample(cuts=Deep, solver="native").error.node > 0
