"""A formulation of the whole instance, exactly as published: no fixing, no cut, no rounding."""

import math
from dataclasses import replace

from bnb.engine.problem import Context
from bnb.model.instance import Instance
from bnb.node.cut_pool import CutPool
from bnb.node.encoding import published_problem
from bnb.node.relaxators import CONIC
from bnb.node.relaxators.smooth import SmoothConicBound
from bnb.node.root import Root
from bnb.node.steps.bounding import Bounding, Relaxator
from bnb.node.steps.presolve import Presolve
from bnb.node.steps.propagation import Propagation
from bnb.node.work import NodeWork, Step, run_steps
from bnb.solving.bounds import BOUNDS, cheap_bounds
from bnb.solving.options import SOLVER_NAMES
from bnb.solving.parts import formulation_of, name_of, relaxator_of, relaxers_of
from bounds.rounding import ROUNDING
from relaxations.formulations import Conic
from relaxations.model import Formulation, Model
from relaxations.program import Program
from relaxations.relax import Goal, NodeSolver, SolverFailure, relax
from relaxations.standard_form import StandardForm, standard_form


def _model(instance: Instance, formulation: str | Formulation | type) -> Model:
    return Model(published_problem(instance), formulation_of(formulation))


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
        bound = BOUNDS[formulation]
        relaxator = relaxator_of(bound)(**dict.fromkeys(bound.switches, False))
        return _native_bound(instance, formulation, relaxator, [Presolve(), Propagation()])
    model = _model(instance, formulation)
    if solver == "native" and type(model.formulation) is Conic:
        return _native_bound(instance, CONIC, SmoothConicBound(fixing=False, is_static=True), [])
    relaxers = relaxers_of(solver or "clarabel", model.formulation)
    if len(model.subproblem.classes) == 0:
        return model.subproblem.revenue_span()[1]
    relaxed, _ = relax(model, relaxers, Goal())
    if relaxed is None:
        raise SolverFailure("no solver could solve the root relaxation")
    least, _ = model.subproblem.revenue_span()
    return relaxed.safe.bound if relaxed.safe.bound >= least else -math.inf


def _native_bound(instance: Instance, name: str, relaxator: Relaxator, before: list[Step]) -> float:
    """Return the value at the root of a bound that needs no program, after the steps `before`."""
    root = Root(instance)
    context = Context(
        0, math.inf, lambda: -math.inf, lambda *_: False, lambda: False, lambda: math.inf
    )
    node = NodeWork(root, root.state(), context, CutPool())
    run_steps(node, [*before, Bounding(name, relaxator)])
    value = node.domain.bound
    return -math.inf if node.domain.is_closed else value + node.is_exact * ROUNDING * abs(value)
