"""The step rule, on flat vectors with one entry per inequality. It knows nothing of the model.

With slack s, multiplier u, residual r = value − s and scaling u/s, a Newton step that aims at
s·u = target has

    Δs = Δvalue + r        u + Δu = target/s − scaling · Δs.

The more rows there are, the sooner a few of them would end the step. So a long step goes past
the first boundary. The few slacks and multipliers that it takes too far are held back, which
leaves a residual for the next step to remove.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats
from bounds.jit import fastmath_kernel


class StepRule(NamedTuple):
    reach: float  # the step, as a multiple of the distance to the first boundary
    kept: float  # the least share of a slack or multiplier that the step leaves


LONG, DAMPED = StepRule(3.0, 0.15), StepRule(0.98, 0.02)


@fastmath_kernel
def linearise(
    values: Floats, slack: Floats, multiplier: Floats, scaling: Floats, dual_rhs: Floats
) -> tuple[float, float]:
    """Turn values into residuals, and write the scaling and the predictor's `dual_rhs`.

    That is the multiplier that a row would have after a step that leaves its value alone.
    Returns Σ s·u and Σ |r|·u: together they bound how far the objective is from its optimum.
    """
    complementarity, infeasibility = 0.0, 0.0
    for k in range(len(slack)):
        values[k] -= slack[k]
        scaling[k] = multiplier[k] / slack[k]
        dual_rhs[k] = -scaling[k] * values[k]
        complementarity += slack[k] * multiplier[k]
        infeasibility += abs(values[k]) * multiplier[k]
    return complementarity, infeasibility


@fastmath_kernel
def duality_gap(slack: Floats, multiplier: Floats) -> float:
    """Σ s·u."""
    total = 0.0
    for k in range(len(slack)):
        total += slack[k] * multiplier[k]
    return total


@fastmath_kernel
def complete_step(
    change: Floats, residual: Floats, scaling: Floats, multiplier: Floats, dual_rhs: Floats
) -> None:
    """Turn the change of the values into Δs, and `dual_rhs` into Δu."""
    for k in range(len(change)):
        dual_rhs[k] -= multiplier[k] + scaling[k] * change[k]
        change[k] += residual[k]


@fastmath_kernel
def longest_step(values: Floats, step: Floats) -> float:
    """The largest α for which the positive values + α · step are not negative."""
    # Positive floats are ordered as their bits are, and an integer maximum vectorises.
    fastest = np.int64(0)
    for k in range(len(values)):
        fastest = max(fastest, np.float64(-step[k] / values[k]).view(np.int64))
    return 1 / np.int64(fastest).view(np.float64)


@fastmath_kernel
def barrier_target(
    slack: Floats,
    multiplier: Floats,
    barrier: Floats,
    ds: Floats,
    du: Floats,
    primal: float,
    dual: float,
) -> float:
    """μ: the mean s·u, times the cube of the share of it that the predictor would leave."""
    now, after, weight = 0.0, 0.0, 0.0
    for k in range(len(slack)):
        now += slack[k] * multiplier[k]
        after += (slack[k] + primal * ds[k]) * (multiplier[k] + dual * du[k])
        weight += barrier[k]
    return min(after / now, 1.0) ** 3 * now / weight


@fastmath_kernel
def corrector_rhs(
    mu: float,
    trust: float,
    barrier: Floats,
    slack: Floats,
    scaling: Floats,
    residual: Floats,
    ds: Floats,
    du: Floats,
) -> None:
    """Overwrite the predictor's Δu with `dual_rhs` for the target μ · barrier − trust · Δs·Δu."""
    for k in range(len(slack)):
        du[k] = (mu * barrier[k] - trust * ds[k] * du[k]) / slack[k] - scaling[k] * residual[k]


@fastmath_kernel
def move(values: Floats, step: Floats, length: float) -> None:
    for k in range(len(values)):
        values[k] += length * step[k]


@fastmath_kernel
def move_inside(values: Floats, step: Floats, length: float, kept: float) -> None:
    """Move values that must stay positive."""
    for k in range(len(values)):
        values[k] = max(values[k] + length * step[k], kept * values[k])
