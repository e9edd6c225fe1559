"""The step rule, on flat vectors with one entry per inequality. It knows nothing of the model.

With slack s, multiplier u, residual r = value − s and stiffness u/s, a Newton step that aims at
s·u = target has

    Δs = Δvalue + r        u + Δu = target/s − stiffness · Δs.

The more rows there are, the sooner a few of them would end the step. So a bold step goes past
the first boundary. The few slacks and multipliers that it takes too far are held back, which
leaves a residual for the next step to remove.
"""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats
from bounds.jit import fast_kernel


class Stride(NamedTuple):
    reach: float  # the step, as a multiple of the distance to the first boundary
    kept: float  # the least share of a slack or multiplier that the step leaves


BOLD, CAREFUL = Stride(3.0, 0.15), Stride(0.98, 0.02)


@fast_kernel
def linearise(
    values: Floats, slack: Floats, multiplier: Floats, stiffness: Floats, pull: Floats
) -> tuple[float, float]:
    """Turn values into residuals, and write the stiffness and the predictor's pull.

    The *pull* is the multiplier that a row would have after a step that leaves its value alone.
    Returns Σ s·u and Σ |r|·u: together they bound how far the objective is from its optimum.
    """
    complementarity, infeasibility = 0.0, 0.0
    for k in range(len(slack)):
        values[k] -= slack[k]
        stiffness[k] = multiplier[k] / slack[k]
        pull[k] = -stiffness[k] * values[k]
        complementarity += slack[k] * multiplier[k]
        infeasibility += abs(values[k]) * multiplier[k]
    return complementarity, infeasibility


@fast_kernel
def duality_gap(slack: Floats, multiplier: Floats) -> float:
    """Σ s·u."""
    total = 0.0
    for k in range(len(slack)):
        total += slack[k] * multiplier[k]
    return total


@fast_kernel
def complete_step(
    change: Floats, residual: Floats, stiffness: Floats, multiplier: Floats, pull: Floats
) -> None:
    """Turn the change of the values into Δs, and the pull into Δu."""
    for k in range(len(change)):
        pull[k] -= multiplier[k] + stiffness[k] * change[k]
        change[k] += residual[k]


@fast_kernel
def longest_step(values: Floats, step: Floats) -> float:
    """The largest α for which the positive values + α · step are not negative."""
    # Positive floats are ordered as their bits are, and an integer maximum vectorises.
    fastest = np.int64(0)
    for k in range(len(values)):
        fastest = max(fastest, np.float64(-step[k] / values[k]).view(np.int64))
    return 1 / np.int64(fastest).view(np.float64)


@fast_kernel
def barrier_target(
    slack: Floats,
    multiplier: Floats,
    emphasis: Floats,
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
        weight += emphasis[k]
    return min(after / now, 1.0) ** 3 * now / weight


@fast_kernel
def corrector_pull(
    mu: float,
    trust: float,
    emphasis: Floats,
    slack: Floats,
    stiffness: Floats,
    residual: Floats,
    ds: Floats,
    du: Floats,
) -> None:
    """Overwrite the predictor's Δu with the pull for the target μ · emphasis − trust · Δs·Δu."""
    for k in range(len(slack)):
        du[k] = (mu * emphasis[k] - trust * ds[k] * du[k]) / slack[k] - stiffness[k] * residual[k]


@fast_kernel
def move(values: Floats, step: Floats, length: float) -> None:
    for k in range(len(values)):
        values[k] += length * step[k]


@fast_kernel
def move_inside(values: Floats, step: Floats, length: float, kept: float) -> None:
    """Move values that must stay positive."""
    for k in range(len(values)):
        values[k] = max(values[k] + length * step[k], kept * values[k])
