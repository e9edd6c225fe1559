"""When to stop iterating: every iterate gives a safe bound, so any of them can be the answer."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bounds.arrays import Floats, Ranges, Variables
from bounds.jit import fastmath_kernel
from bounds.safe_bound import SafeBound, safe_bound
from relaxations.native import rows, step, tuning
from relaxations.native.factor import allocate_factor, choose_method, factor_after
from relaxations.native.iteration import advance, first_iterate
from relaxations.native.layout import Layout, inequalities_of, variables_of
from relaxations.native.system import allocate

STALLED, STOPPED, TROUBLE = "stalled", "stopped", "numerical trouble"


class Duals(NamedTuple):
    """What the Lagrangian of an iterate is made from."""

    tangent: Floats
    multiplier: Floats
    t: Floats


class Solution(NamedTuple):
    """In units of `layout.unit`."""

    safe: SafeBound
    row_prices: Floats
    point: Variables
    value: float
    status: str
    iterations: int
    last: Duals


def tolerance(bound: float, cutoff: float) -> float:
    if cutoff == -math.inf:
        return tuning.TIGHTEST
    return max(tuning.TIGHTEST, min(tuning.LOOSEST, tuning.SHARE_OF_DISTANCE * (bound - cutoff)))


def _has_settled(bounds: list[float], error: float, cutoff: float) -> bool:
    """With slices, the safe bound comes to rest long before the point does."""
    distance = bounds[-1] - cutoff
    if len(bounds) <= tuning.SETTLING or not error < 0.6 * distance < math.inf:
        return False
    return bounds[-1 - tuning.SETTLING] - bounds[-1] < tuning.SHARE_OF_DISTANCE * distance


def iterate_until_done(
    layout: Layout,
    y: Ranges,
    cutoff: float,
    should_stop: Callable[[], bool],
    hand_in: Callable[[Solution], None] | None = None,
    most: float = math.inf,
) -> Solution | None:
    """The best bound on the true ranges `y`, or None if none of `most` iterates has a finite one.

    On the way, `hand_in` gets each better solution, in arrays that the next iteration changes.

    Long steps take a third fewer iterations. But they end less accurately, and can lose their way
    where ranges are very wide. Damped ones serve for full accuracy, and for a second try.
    """
    iterate = partial(_iterate, layout, y, cutoff, should_stop)
    first = None if cutoff == -math.inf else iterate(step.LONG, hand_in, most)
    if first and (first.status not in (STALLED, TROUBLE) or should_stop()):
        return first
    left = most - (first.iterations if first else 0)
    second = iterate(step.DAMPED, None if first else hand_in, left)
    if first is None or second is None:
        return first or second
    better = first if first.safe.bound < second.safe.bound else second
    return better._replace(iterations=first.iterations + second.iterations)


def _iterate(
    layout: Layout,
    y: Ranges,
    cutoff: float,
    should_stop: Callable[[], bool],
    rule: step.StepRule,
    hand_in: Callable[[Solution], None] | None,
    most: float,
) -> Solution | None:
    system, it = allocate(layout), first_iterate(layout)
    steps = (
        math.inf if len(layout.groups.limit) else tuning.USUAL_STEPS
    )  # they do not know the blocks
    method = choose_method(layout.products, system.terms, steps)
    factor = allocate_factor(layout.products, system.terms, system.class_schur, method)
    row_multipliers = inequalities_of(layout, it.multiplier).capacity
    best, status, iterations, improved_at = None, None, 0, 0
    residual, progressed_at = math.inf, 0
    bounds: list[float] = []

    def solution(best: SafeBound, status: str) -> Solution:
        last = Duals(it.tangent, it.multiplier, it.t)
        return Solution(best, prices, variables_of(layout, point), value, status, iterations, last)

    while status is None:
        complementarity, infeasibility = advance(layout, system, factor, it, rule)
        factor, iterations = factor_after(factor, system.terms), iterations + 1
        safe, reached = _certify(layout, y, it.point, it.tangent, it.multiplier, it.t, it.rhs)
        if not math.isfinite(safe.bound + complementarity + reached):
            status = TROUBLE
            break
        if best is None or safe.bound < best.bound:
            best, improved_at = safe, iterations
            point, value, prices = it.point.copy(), reached, row_multipliers.copy()
        bounds.append(best.bound)
        if (
            complementarity + infeasibility < tuning.PROGRESS * residual
            and residual > tuning.LOOSEST
        ):
            residual, progressed_at = complementarity + infeasibility, iterations
        error = max(best.bound - reached, complementarity) + infeasibility
        if best.bound <= cutoff:
            status = "cut off"
        elif error <= tolerance(best.bound, cutoff) or _has_settled(bounds, error, cutoff):
            status, point, value = "solved", it.point, reached
        elif iterations >= min(
            max(improved_at, progressed_at) + tuning.PATIENCE, tuning.MOST_ITERATIONS
        ):
            status = STALLED
        elif iterations >= most or should_stop():
            status = STOPPED
        elif hand_in and improved_at == iterations:
            hand_in(solution(best, STOPPED))
    return None if best is None else solution(best, status)


@fastmath_kernel
def _certify(
    layout: Layout, y: Ranges, point: Floats, tangent: Floats, u: Floats, t: Floats, scratch: Floats
) -> tuple[SafeBound, float]:
    """The safe bound of the multipliers u and t on the true ranges y, and the point's objective."""
    blocks, v = layout.blocks, variables_of(layout, point)
    lagrangian = rows.lagrangian(layout, tangent, u, t, scratch)
    classes = len(blocks.first_block) - 1
    if len(blocks.scale) > classes:  # some are sliced
        prices = rows.link_prices(layout, point, u, lagrangian.coefficients)
        rows.add_links(layout, prices, lagrangian.coefficients)
    value = 0.0
    for b in range(len(v.y)):
        value += blocks.base_gain[b] * v.y[b]
    for j in range(len(v.x)):
        value -= layout.fixed_cost[j] * v.x[j]
    for p in range(len(v.z)):
        value += blocks.gain[p] * v.z[p]
    return safe_bound(blocks, y, lagrangian), value / layout.unit
