"""A formulation of the whole instance, exactly as published: no fixing, no cut, no rounding."""

import math
from dataclasses import replace

import numpy as np

from bnb.model.instance import Instance
from bnb.node.encoding import full_problem
from bnb.node.root import Root
from bnb.solving.options import MARGINAL, NATIVE_BOUNDS
from bnb.solving.parts import formulation_of, relaxers_of
from bnb.support.errors import InputError
from bounds.arrays import FREE
from bounds.marginals import marginal_bounds
from bounds.rows import propagate
from bounds.threshold.search import ThresholdSearch
from relaxations.model import Formulation, Model
from relaxations.program import Program
from relaxations.relax import Goal, NodeSolver, SolverFailure, relax
from relaxations.standard_form import StandardForm, standard_form


def _model(instance: Instance, formulation: str | Formulation | type) -> Model:
    full = full_problem(instance, round_limits=False)
    root = full.fixed(np.full(len(instance.products), FREE, np.int8))
    root = replace(root, ranges=root.published_ranges())
    return Model(root, formulation_of(formulation))


def formulate(
    instance: Instance, formulation: str | Formulation | type = "conic-mc"
) -> StandardForm:
    """An `instance` in a `formulation`, as a mixed-integer program for another solver."""
    form = standard_form(Program(_model(instance, formulation)))
    return replace(form, product_names=tuple(instance.products))


def relaxation_bound(
    instance: Instance,
    formulation: str | Formulation | type = "conic-mc",
    solver: str | NodeSolver | type | None = None,
) -> float:
    """The value of the root relaxation of an `instance` in a `formulation`; -inf if infeasible.

    It is a safe bound on the revenue: it does not rest on the accuracy of the `solver`.
    """
    if formulation in NATIVE_BOUNDS:
        if solver not in (None, "native"):
            raise InputError(f"formulation: {formulation} needs the solver native")
        return _native_bound(instance, formulation)
    model = _model(instance, formulation)
    relaxers = relaxers_of(solver or "clarabel", model.formulation)
    if len(model.subproblem.classes) == 0:
        return model.subproblem.revenue_span()[1]
    relaxed, _ = relax(model, relaxers, Goal())
    if relaxed is None:
        raise SolverFailure("no solver could solve the root relaxation")
    least, _ = model.subproblem.revenue_span()
    return relaxed.safe.bound if relaxed.safe.bound >= least else -math.inf


def _native_bound(instance: Instance, name: object) -> float:
    """The thresholds are those that a root's steps reach, which are near the best ones."""
    root = Root(instance, dominance=False, ranges_once=False)
    full, fixings = root.subproblem, root.state().fixings
    if propagate(full.rows, fixings) < 0:
        return -math.inf
    if name == MARGINAL:
        none = np.zeros(len(fixings), bool)
        return marginal_bounds(
            full.demand, full.fixed_cost, root.revenue_order, fixings, none
        ).bound
    search = ThresholdSearch(full.demand, full.fixed_cost, fixing=False)
    search.set_rows(full.rows, 0)
    search.load(fixings, None)
    if FREE not in fixings:
        return search.revenue
    search.advance(root.floor, math.inf, levels=1)
    return min(search.bound, root.ceiling) if search.bound > root.floor else -math.inf
