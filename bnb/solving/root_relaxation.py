"""A formulation of the whole instance, exactly as published: no fixing, no cut, no rounding."""

import math
from dataclasses import replace

import numpy as np

from bnb.engine.problem import Context
from bnb.model.instance import Instance
from bnb.node.cut_pool import CutPool
from bnb.node.encoding import full_problem
from bnb.node.root import Root
from bnb.node.steps.bounding import Bounding
from bnb.node.steps.presolve import Presolve
from bnb.node.steps.propagation import Propagation
from bnb.node.work import NodeWork, run_steps
from bnb.solving.bounds import BOUNDS, cheap_bounds
from bnb.solving.options import SOLVER_NAMES
from bnb.solving.parts import formulation_of, name_of, relaxator_of, relaxers_of
from bounds.arrays import FREE
from bounds.rounding import ROUNDING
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
    if isinstance(formulation, str) and formulation in cheap_bounds():
        name_of("solver", solver or "native", dict.fromkeys(SOLVER_NAMES))  # it is only checked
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


def _native_bound(instance: Instance, name: str) -> float:
    """Return the value of the bound with this `name` at the root, with every switch off."""
    root, bound = Root(instance), BOUNDS[name]
    context = Context(
        0, math.inf, lambda: -math.inf, lambda *_: False, lambda: False, lambda: math.inf
    )
    node = NodeWork(root, root.state(), context, CutPool())
    relaxator = relaxator_of(bound)(**dict.fromkeys(bound.switches, False))
    run_steps(node, [Presolve(), Propagation(), Bounding(name, relaxator)])
    value = node.domain.bound
    return -math.inf if node.domain.is_closed else value + node.is_exact * ROUNDING * abs(value)
