"""When to stop iterating: every iterate gives a safe bound, so any of them can be the answer."""

import math

import numpy as np

from bounds.arrays import ROUNDING, Floats, Ranges
from bounds.jit import fast_kernel
from bounds.safe_bound import SafeBound, safe_bound
from relaxations.model import Model
from relaxations.native import rows
from relaxations.native.factor import allocate_factor, choose_method
from relaxations.native.iteration import advance, first_iterate
from relaxations.native.layout import Layout, inequalities_of, variables_of, with_interior
from relaxations.native.system import allocate
from relaxations.relax import Goal, Relaxed, SolverFailure

MOST_ITERATIONS = 150
# Iterations without a better bound, after which rounding errors have won.
PATIENCE = 10
# Duality gaps at which to stop: as a share of the distance to the cutoff, and of the objective.
SHARE_OF_DISTANCE = 0.05
LOOSEST, TIGHTEST = 2e-3, 1e-8


def layout_of(model: Model) -> Layout:
    node, y = model.subproblem, with_interior(model.y_ranges)
    return Layout(
        model.blocks, y, node.rows, model.block_rows, len(node.products), model.revenue_unit
    )


class NativeSolver:
    """Relaxes `compact` and `sliced` models."""

    name = "native"

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        layout, settled, unit = (
            layout_of(model),
            model.subproblem.settled_revenue,
            model.revenue_unit,
        )
        cutoff = (goal.cutoff - settled) / unit
        system, it = allocate(layout), first_iterate(layout)
        method = choose_method(layout.products, system.terms)
        factor = allocate_factor(layout.products, system.terms, method)
        row_multipliers = inequalities_of(layout, it.multiplier).capacity
        best, status, iterations, improved_at = None, None, 0, 0
        while status is None:
            complementarity, infeasibility = advance(layout, system, factor, it)
            iterations += 1
            safe, reached = _certify(
                layout, model.y_ranges, it.point, it.tangent, it.multiplier, it.t, it.force
            )
            if not math.isfinite(safe.bound + complementarity + reached):
                status = "numerical trouble"
                break
            if best is None or safe.bound < best.bound:
                best, improved_at = safe, iterations
                point, value, prices = it.point.copy(), reached, unit * row_multipliers
            error = max(best.bound - reached, complementarity) + infeasibility
            if best.bound <= cutoff:
                status = "cut off"
            elif error <= _tolerance(best.bound, cutoff):
                status, point, value = "solved", it.point, reached
            elif iterations >= min(improved_at + PATIENCE, MOST_ITERATIONS):
                status = "stalled"
            elif goal.should_stop():
                status = "stopped"
        if best is None:
            raise SolverFailure("the native solver found no finite bound")
        bound = settled + unit * best.bound
        bound += ROUNDING * (abs(settled) + abs(bound))
        safe = SafeBound(bound, *(unit * np.asarray(part) for part in best[1:]))
        at = variables_of(layout, point)
        return Relaxed(safe, prices, at, settled + unit * value, self.name, status, iterations)


def _tolerance(bound: float, cutoff: float) -> float:
    if cutoff == -math.inf:
        return TIGHTEST
    return max(TIGHTEST, min(LOOSEST, SHARE_OF_DISTANCE * (bound - cutoff)))


@fast_kernel
def _certify(
    layout: Layout, y: Ranges, point: Floats, tangent: Floats, u: Floats, t: Floats, scratch: Floats
) -> tuple[SafeBound, float]:
    """The safe bound of the multipliers u and t on the true ranges y, and the point's objective."""
    blocks, v = layout.blocks, variables_of(layout, point)
    lagrangian = rows.lagrangian(layout, tangent, u, t, scratch)
    if len(blocks.scale) >= len(blocks.first_block):
        rows.price_links(layout, point, u, lagrangian.coefficients)
    value = 0.0
    for b in range(len(v.y)):
        value += blocks.base_gain[b] * v.y[b]
    for p in range(len(v.z)):
        value += blocks.gain[p] * v.z[p]
    return safe_bound(blocks, y, lagrangian), value / layout.unit
