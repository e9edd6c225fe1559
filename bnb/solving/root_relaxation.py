"""A formulation of the whole instance, exactly as published: no fixing, no cut, no rounding."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bnb.model.instance import Instance
from bnb.node.encoding import full_problem
from bnb.solving.parts import formulation_of, relaxers_of
from bounds.arrays import FREE
from bounds.ranges import revenue_span
from relaxations.model import Model
from relaxations.program import Program
from relaxations.relax import Goal, SolverFailure, relax
from relaxations.standard_form import StandardForm, standard_form


def _model(instance: Instance, formulation: Any) -> Model:
    full = full_problem(instance, round_limits=False)
    root = full.fixed(np.full(len(instance.products), FREE, np.int8))
    root = replace(root, ranges=root.published_ranges())
    return Model(root, formulation_of(formulation))


def formulate(instance: Instance, formulation: Any = "conic-mc") -> StandardForm:
    """The formulation as a mixed-integer program, for another solver."""
    return standard_form(Program(_model(instance, formulation)))


def relaxation_bound(
    instance: Instance, formulation: Any = "conic-mc", solver: Any = None
) -> float:
    """The value of the root relaxation, as a revenue; -inf if the relaxation is infeasible.

    It is a safe bound: it does not rest on the solver's accuracy.
    """
    model = _model(instance, formulation)
    relaxers = relaxers_of(solver or "clarabel", model.formulation)
    if len(model.subproblem.classes) == 0:
        return 0.0
    relaxed, _ = relax(model, relaxers, Goal())
    if relaxed is None:
        raise SolverFailure("no solver could solve the root relaxation")
    least, _ = revenue_span(model.subproblem.demand)
    return relaxed.safe.bound if relaxed.safe.bound >= least else -math.inf
