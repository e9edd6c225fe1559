"""The native solver against Clarabel, and each of its pieces against plain linear algebra."""

import numpy as np
import pytest

import bnb
from bnb.solving.root_relaxation import _model
from experiments import generators
from relaxations.native import factor, rows, solver, step, tuning
from relaxations.native.elimination import eliminate
from relaxations.native.iteration import advance, first_iterate
from relaxations.native.layout import inequalities_of, variables_of
from relaxations.native.solver import NativeSolver
from relaxations.native.stopping import iterate_until_done
from relaxations.native.substitution import expand_step, reduce_side
from relaxations.native.system import allocate
from relaxations.relax import Goal


def layout_of(model):
    return solver.layout_of(model)[0]


INSTANCES = {
    "prices": generators.pricing(12, 4, 3, 7),
    "uniform": generators.uniform(130, 4, 2, 10),
    "graph": generators.graph(30, 4, 1, 6),
    "groups": generators.generalized(40, 5, 3, 3, 2),
    "logit": generators.mixed_logit(25, 6, 5),
    "equality": generators.uniform(20, 4, 1, 12).constrained(bnb.at_least(12)),
    "no interior": generators.uniform(12, 3, 1, 4).constrained(bnb.must_offer(0, 1, 2, 3)),
}


@pytest.mark.parametrize("formulation", ["compact", "grouped", "sliced"])
@pytest.mark.parametrize("name", INSTANCES)
@pytest.mark.slow(keep=8)
def test_root_values_agree_with_clarabel(name, formulation):
    ours, theirs = (
        bnb.relaxation_bound(INSTANCES[name], formulation, s) for s in ("native", "clarabel")
    )
    assert ours == pytest.approx(theirs, rel=1e-4 if formulation == "sliced" else 5e-6)


@pytest.mark.parametrize("name", ["native", "clarabel"])
def test_an_infeasible_relaxation(name):
    instance = generators.uniform(12, 3, 1, 4).constrained(bnb.at_least(5))
    assert bnb.relaxation_bound(instance, "compact", name) == -np.inf


def test_a_working_set_that_misses_a_product_grows_to_the_same_value():
    model = _model(generators.uniform(300, 8, 10, 10), "compact")
    whole = NativeSolver().relax(model, Goal())
    shortlist = whole.safe.slope >= np.sort(whole.safe.slope)[-25]
    shortlist[np.argmin(abs(whole.point.x - 0.2))] = False
    small = NativeSolver().relax(model, Goal(0.999 * whole.safe.bound, shortlist=shortlist))
    assert small.safe.bound == pytest.approx(whole.safe.bound, rel=5e-4)
    assert np.count_nonzero(small.point.x) < 300


def test_a_graph_that_needs_conjugate_gradients_agrees_with_clarabel():
    instance = generators.graph(260, 4, 1, 26)
    model = _model(instance, "compact")
    assert factor.choose_method(260, allocate(layout_of(model)).terms) == factor.ITERATIVE
    theirs = bnb.relaxation_bound(instance, "compact", "clarabel")
    assert NativeSolver().relax(model, Goal()).safe.bound == pytest.approx(theirs, rel=2e-6)
    early = NativeSolver().relax(model, Goal(0.999 * theirs)).safe.bound
    assert (1 - 1e-6) * theirs <= early <= 1.0003 * theirs


def to_a_cutoff(instance, formulation, share=0.99):
    """The exact value of the relaxation, and a solve whose cutoff is this share of it."""
    model = _model(instance, formulation)
    problem = layout_of(model), model.y_ranges
    exact = iterate_until_done(*problem, -np.inf, lambda: False).safe.bound
    return exact, iterate_until_done(*problem, share * exact, lambda: False)


@pytest.mark.slow
def test_iterations_hardly_grow_with_the_size_of_a_graph():
    small, large = (
        to_a_cutoff(generators.graph(n, capacity=n // 10), "compact")[1] for n in (100, 1000)
    )
    assert small.status == large.status == "solved"
    assert large.iterations <= 1.5 * small.iterations


@pytest.mark.parametrize("formulation", ["compact", "sliced"])
def test_long_steps_reach_the_same_bounds_sooner_in_all(formulation, monkeypatch):
    instances = [INSTANCES[name] for name in ("uniform", "graph", "groups", "logit")]
    long = [to_a_cutoff(instance, formulation) for instance in instances]
    for exact, found in long:
        assert (1 - 1e-4) * exact <= found.safe.bound <= 1.002 * exact
        assert min(found.last.multiplier.min(), *found.point.weight) > 0
    monkeypatch.setattr(step, "LONG", step.DAMPED)
    damped = [to_a_cutoff(instance, formulation)[1].iterations for instance in instances]
    assert sum(found.iterations for _, found in long) < sum(damped)


@pytest.mark.parametrize("rule", [step.StepRule(0.0, 0.15), step.StepRule(-np.inf, 0.15)])
def test_damped_steps_take_over_when_long_ones_get_nowhere(rule, monkeypatch):
    monkeypatch.setattr(step, "LONG", rule)
    exact, second = to_a_cutoff(INSTANCES["logit"], "sliced")
    assert second.status == "solved"
    assert second.safe.bound == pytest.approx(exact, rel=2e-3)


def iterated(name, formulation, times, method=factor.BY_PRODUCT):
    layout = layout_of(_model(INSTANCES[name], formulation))
    system, it = allocate(layout), first_iterate(layout)
    storage = factor.allocate_factor(layout.products, system.terms, system.class_schur, method)
    gaps = [sum(advance(layout, system, storage, it, step.DAMPED)) for _ in range(times)]
    eliminate(layout, it.point, it.tangent, it.multiplier, it.scaling, system)
    factor.factorise(system.diagonal, system.group_blocks, system.terms, storage)
    return layout, system, storage, it, gaps


def matrix_of(system):
    terms, matrix = system.terms, np.diag(system.diagonal)
    for r, sign in enumerate(terms.limit):
        entries, row = slice(terms.start[r], terms.start[r + 1]), np.zeros(len(matrix))
        row[terms.product[entries]] = terms.coefficient[entries]
        matrix += sign * np.outer(row, row)
    return matrix


@pytest.mark.parametrize("method", [factor.BY_PRODUCT, factor.BY_TERM, factor.ITERATIVE])
@pytest.mark.parametrize("name", ["graph", "groups"])
def test_each_factorisation_solves_the_system_and_converges(name, method):
    layout, system, storage, _, _ = iterated(name, "compact", 3, method)
    side = np.random.default_rng(0).normal(size=layout.products)
    expected = np.linalg.solve(matrix_of(system), side)
    factor.solve(system.diagonal, system.group_blocks, system.terms, storage, side, 1e-6)
    assert np.linalg.norm(side - expected) <= 1e-3 * np.linalg.norm(expected)
    assert min(iterated(name, "compact", 25, method)[-1]) < 1e-6


@pytest.mark.parametrize("formulation", ["compact", "sliced"])
@pytest.mark.parametrize("name", ["graph", "groups"])
def test_conjugate_gradients_go_as_far_as_the_gap_asks(name, formulation):
    layout, system, storage, _, _ = iterated(name, formulation, 3, factor.ITERATIVE)
    side, steps = np.random.default_rng(0).normal(size=layout.products), [0]
    for gap in (1.0, 1e-6, 1e-3):
        x = side.copy()
        factor.solve(system.diagonal, system.group_blocks, system.terms, storage, x, gap)
        assert abs(matrix_of(system) @ x - side).sum() <= tuning.SHARE_OF_GAP * gap
        steps.append(storage.conjugate.steps[0])
    # The last solve starts from the one before, which is good enough already.
    assert steps[0] < steps[1] < steps[2] == steps[3]


def test_a_factorisation_takes_over_from_slow_conjugate_gradients():
    system = allocate(layout_of(_model(generators.graph(260, 4, 1, 26), "compact")))
    storage = factor.allocate_factor(260, system.terms, system.class_schur, factor.ITERATIVE)
    storage.conjugate.steps[0] = tuning.USUAL_STEPS
    assert factor.factor_after(storage, system.terms) is storage
    storage.conjugate.steps[0] = tuning.MOST_STEPS
    assert factor.factor_after(storage, system.terms).method == factor.BY_PRODUCT


@pytest.mark.parametrize(
    ("name", "formulation", "method"),
    [
        *(
            (name, each, factor.BY_PRODUCT)
            for name in ("graph", "logit")
            for each in ("compact", "sliced")
        ),
        ("groups", "compact", factor.BY_PRODUCT),
        *(
            (name, "grouped", each)
            for name in ("groups", "prices")
            for each in (factor.BY_PRODUCT, factor.BY_TERM)
        ),
    ],
)
@pytest.mark.slow
def test_the_eliminated_step_solves_the_whole_kkt_system(name, formulation, method):
    layout, system, storage, it, _ = iterated(name, formulation, 2, method)
    blocks, size = layout.blocks, len(it.point)
    unit = variables_of(layout, np.arange(size, dtype=float))
    at = type(unit)(*(part.astype(int) for part in unit))
    jacobian, equations = np.empty((size, len(it.slack))), np.empty((size, len(it.t)))
    for k, direction in enumerate(np.eye(size)):
        rows.evaluate(layout, it.tangent, direction, 0.0, jacobian[k], equations[k])
    hessian = jacobian * it.scaling @ jacobian.T
    weight, on_rows = variables_of(layout, it.point).weight, inequalities_of(layout, it.multiplier)
    for b, rho in enumerate(it.tangent):  # the cone's curvature, 2 u ρ/λ (dλ − ρ dw)²
        copies, bend = slice(blocks.start[b], blocks.start[b + 1]), np.zeros(size)
        bend[at.weight[b]], bend[at.copy[copies]] = (
            1 - rho * blocks.base_weight[b],
            -rho * blocks.preference[copies],
        )
        hessian += (
            2
            * on_rows.block[layout.block_rows.first[b] - b]
            * rho
            / weight[b]
            * np.outer(bend, bend)
        )
    links = np.zeros((len(blocks.pair_product) + len(blocks.first_block) - 1, size))
    links[blocks.pair, at.copy], links[range(len(blocks.pair_product)), blocks.pair_product] = 1, -1
    owner = np.repeat(np.arange(len(blocks.first_block) - 1), np.diff(blocks.first_block))
    links[len(blocks.pair_product) + owner, at.weight] = 1
    held = np.vstack([equations.T, links])
    rhs = np.random.default_rng(0).normal(size=size)
    whole = np.block([[hessian, held.T], [held, np.zeros((len(held),) * 2)]])
    expected = np.linalg.solve(whole, np.concatenate([rhs, -it.equation, np.zeros(len(links))]))

    schur = reduce_side(layout, system, rhs, it.equation)
    factor.solve(
        system.diagonal, system.group_blocks, system.terms, storage, rhs[: layout.products], 0.0
    )
    expand_step(layout, system, schur, rhs, it.dt)
    # The dense solve is no more exact than its matrix allows, and one of these is nearly singular.
    accuracy = min(1e-14 * np.linalg.cond(whole), 1e-4)
    assert np.linalg.norm(rhs - expected[:size]) <= accuracy * np.linalg.norm(expected[:size])


def test_the_gradient_is_the_transpose_of_the_rows():
    layout, _, _, it, _ = iterated("groups", "sliced", 1)
    rng = np.random.default_rng(0)
    direction, u, t = (
        rng.normal(size=len(it.point)),
        rng.random(len(it.slack)),
        rng.normal(size=len(it.t)),
    )
    rows.evaluate(layout, it.tangent, direction, 0.0, it.ds, it.equation)
    rows.gradient(layout, it.tangent, u, t, it.rhs)
    v = variables_of(layout, direction)
    earned = (layout.blocks.base_gain @ v.y + layout.blocks.gain @ v.z) / layout.unit
    assert it.rhs @ direction == pytest.approx(earned + u @ it.ds + t @ it.equation)


def test_the_step_rule():
    values, change = np.array([1.0, 2.0, 3.0]), np.array([5.0, -8.0, -3.0])
    assert step.longest_step(values, change) == 0.25
    assert step.longest_step(values, abs(change)) == np.inf
    # A predictor that halves every slack leaves half of Σ s·u = 6, so μ = (1/2)³ · 6/3.
    ones = np.ones(3)
    assert step.barrier_target(values, ones, ones, -values, 0 * ones, 0.5, 1.0) == pytest.approx(
        0.25
    )
    assert step.duality_gap(values, change) == -20
    step.move_inside(values, change, 0.5, 0.1)
    assert values.tolist() == [3.5, 0.2, 1.5]


def test_slices_that_no_assortment_reaches_are_dropped():
    """w is at most 1.3 without the heavy product, and over 1000 with it."""
    instance = bnb.Instance([[1000, 0.1, 0.1, 0.1]], [1, 5, 6, 7])
    model = _model(instance, "sliced")
    assert model.slice_high / model.subproblem.demand.base_weight == pytest.approx([1.3, 1001.3])
    assert bnb.relaxation_bound(instance, "sliced", "native") == pytest.approx(1.8 / 1.3, rel=1e-3)
