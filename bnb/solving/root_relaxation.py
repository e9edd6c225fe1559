"""A formulation of the whole instance, exactly as published: no fixing, no cut, no rounding."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from bnb.model.instance import Instance
from bnb.node.encoding import whole_problem
from bnb.node.steps.bound_tightening import published_ranges
from bnb.solving import assembly
from bounds.arrays import FREE
from bounds.ranges import revenue_span
from relaxations.model import Model
from relaxations.program import Program
from relaxations.relax import Goal, SolverFailure, relax
from relaxations.standard_form import StandardForm, standard_form


def _model(instance: Instance, formulation: Any) -> Model:
    whole = whole_problem(instance, round_limits=False)
    root = whole.fixed(np.full(len(instance.products), FREE, np.int8))
    root = replace(root, ranges=published_ranges(root))
    return Model(root, assembly.formulation_of(formulation))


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
    relaxers = assembly.relaxers_of(solver or "clarabel", model.formulation)
    if len(model.subproblem.classes) == 0:
        return 0.0
    relaxed, _ = relax(model, relaxers, Goal())
    if relaxed is None:
        raise SolverFailure("no solver could solve the root relaxation")
    least, _ = revenue_span(model.subproblem.demand)
    return relaxed.safe.bound if relaxed.safe.bound >= least else -math.inf
