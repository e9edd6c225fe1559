"""Mehrotra's predictor-corrector method."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats, Variables
from bounds.by_reference import by_reference
from bounds.jit import fastmath_kernel, kernel
from relaxations.native import rows, step
from relaxations.native.elimination import eliminate
from relaxations.native.factor import Factor, factorise, solve
from relaxations.native.layout import (
    Inequalities,
    Layout,
    count_inequalities,
    inequalities_of,
    variables_of,
)
from relaxations.native.start import barrier_start, starting_point, starting_slacks
from relaxations.native.substitution import expand_step, reduce_side
from relaxations.native.system import System


@by_reference
class Iterate(NamedTuple):
    """A primal-dual point, and room for a step from it."""

    point: Floats
    rhs: Floats  # per variable: a right-hand side, and then the step
    # Per inequality:
    slack: Floats
    multiplier: Floats
    barrier: Floats
    residual: Floats
    scaling: Floats
    ds: Floats
    du: Floats  # the dual right-hand side, and then the step of the multiplier
    # Per block:
    tangent: Floats
    equation: Floats  # its residual
    t: Floats  # its multiplier
    dt: Floats


@kernel
def first_iterate(layout: Layout) -> Iterate:
    point, work = starting_point(layout), np.empty((4, count_inequalities(layout)))
    by_block = np.zeros((4, len(layout.blocks.scale)))
    # Unpacking would hide that the rows are contiguous, and every callee would be compiled twice.
    tangent, equation, t, dt = by_block[0], by_block[1], by_block[2], by_block[3]
    residual, scaling, ds, du = work[0], work[1], work[2], work[3]
    rows.update_tangents(layout, point, tangent)
    rows.evaluate(layout, tangent, point, 1.0, residual, equation)
    slack = starting_slacks(layout, point, residual)
    barrier, u = barrier_start(layout, slack)
    step.linearise(residual, slack, u, scaling, du)
    rhs = np.empty(len(point))
    return Iterate(
        point, rhs, slack, u, barrier, residual, scaling, ds, du, tangent, equation, t, dt
    )


@kernel
def advance(
    layout: Layout, system: System, factor: Factor, it: Iterate, rule: step.StepRule
) -> tuple[float, float]:
    """One iteration: factor once, predict, then correct and centre.

    Returns the complementarity and the infeasibility that are left.
    """
    eliminate(layout, it.point, it.tangent, it.multiplier, it.scaling, system)
    factorise(system.diagonal, system.group_blocks, system.terms, factor)
    gap = step.duality_gap(it.slack, it.multiplier)
    for predicting in (True, False):
        # The Newton step for the dual right-hand side in `du`.
        rows.gradient(layout, it.tangent, it.du, it.t, it.rhs)
        schur = reduce_side(layout, system, it.rhs, it.equation)
        solve(
            system.diagonal,
            system.group_blocks,
            system.terms,
            factor,
            it.rhs[: layout.products],
            gap,
        )
        expand_step(layout, system, schur, it.rhs, it.dt)
        rows.evaluate(layout, it.tangent, it.rhs, 0.0, it.ds, np.empty(len(it.t)))
        step.complete_step(it.ds, it.residual, it.scaling, it.multiplier, it.du)

        share = 1.0 if predicting else rule.reach
        primal = min(1.0, share * step.longest_step(it.slack, it.ds))
        dual = min(1.0, share * step.longest_step(it.multiplier, it.du))
        if predicting:
            mu = step.barrier_target(
                it.slack, it.multiplier, it.barrier, it.ds, it.du, primal, dual
            )
            # After a short predictor its second-order term says little about the step to come.
            trust = min(1.0, 2 * min(primal, dual))
            step.corrector_rhs(
                mu, trust, it.barrier, it.slack, it.scaling, it.residual, it.ds, it.du
            )
    return _move(layout, it, primal, dual, rule.kept)


@kernel
def _move(
    layout: Layout, it: Iterate, primal: float, dual: float, kept: float
) -> tuple[float, float]:
    """Take the step with these lengths, and linearise the rows at the new point."""
    # No residual can make up for leaving the cone's domain, which positive λ and copies are in.
    v, change = variables_of(layout, it.point), variables_of(layout, it.rhs)
    primal = min(primal, (1 - kept) * step.longest_step(v.weight, change.weight))
    primal = min(primal, (1 - step.DAMPED.kept) * step.longest_step(v.copy, change.copy))
    step.move(it.point, it.rhs, primal)
    step.move_inside(it.slack, it.ds, primal, kept)
    _tie_slacks_to_point(layout, v, inequalities_of(layout, it.slack))
    step.move_inside(it.multiplier, it.du, dual, kept)
    step.move(it.t, it.dt, dual)
    rows.update_tangents(layout, it.point, it.tangent)
    rows.evaluate(layout, it.tangent, it.point, 1.0, it.residual, it.equation)
    return step.linearise(it.residual, it.slack, it.multiplier, it.scaling, it.du)


@fastmath_kernel
def _tie_slacks_to_point(layout: Layout, v: Variables, slack: Inequalities) -> None:
    """The two rows of a range add up to its width times a copy, or λ, and so keep that positive.

    Slacks that a long step has held back would add up to more. The next steps would then aim at a
    negative copy, far below 0 where the range is nearly a point, and be cut down to nothing.
    """
    y, low, high = layout.y, slack.mccormick[0], slack.mccormick[1]
    for p in range(len(low)):
        share = min((y.high_in[p] - y.low_in[p]) * v.copy[p] / (low[p] + high[p]), 1.0)
        low[p], high[p] = share * low[p], share * high[p]
    low, high = slack.y_range[0], slack.y_range[1]
    for b in range(len(low)):
        share = min((y.high[b] - y.low[b]) * v.weight[b] / (low[b] + high[b]), 1.0)
        low[b], high[b] = share * low[b], share * high[b]
