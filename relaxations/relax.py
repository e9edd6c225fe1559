"""Solving a node's relaxation without trusting the solver."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from bounds.arrays import IN, OUT, Fixings, Flags, Floats, Variables
from bounds.rounding import margin
from bounds.safe_bound import SafeBound, safe_bound
from relaxations import tuning
from relaxations.model import Model
from relaxations.program import Multipliers, Program


class SolverFailure(RuntimeError):
    """A node solver could not solve this node. The search goes on without its answer."""


class SolverUnavailable(RuntimeError):
    """A node solver will not run at all, and no other should quietly take its place."""


@dataclass(frozen=True)
class Goal:
    """What the search wants from a solve. A solver may use it to stop early, or ignore it.

    Args:
        cutoff: a bound under this closes the node; -inf asks for full accuracy.
        seconds_left, should_stop: the time limit, and whether to break off now.
        shortlist: (free products,), true for those that the optimum probably uses.
        leeway: the share of its distance to the cutoff by which a bound may be too high.
        effort: the most iterations that are wanted, as if each were on the whole program.
        start: what the parent's relaxation left for a warm start, if anything.
        is_probe: a branching rule wants an estimate. A solver that keeps state from one node to the
            next should leave that state as it is, or else looking would change the tree.
    """

    cutoff: float = -math.inf
    seconds_left: float = math.inf
    should_stop: Callable[[], bool] = field(default=lambda: False)
    shortlist: Flags | None = None
    leeway: float = 0.0
    effort: float = math.inf
    start: object = None
    is_probe: bool = False


@dataclass(frozen=True)
class Answer:
    """What a node solver found. Nothing in it is taken on trust.

    Args:
        point, multipliers: (program.width,), and those of the rows.
        status, iterations: for the trace.
    """

    point: Floats
    multipliers: Multipliers
    status: str = "solved"
    iterations: int = 0


class NodeSolver(Protocol):
    """Solves the conic program of a node, or raises `SolverFailure`."""

    def solve(self, program: Program, goal: Goal) -> Answer:
        """Solve `program`, as accurately as `goal` asks."""


@dataclass(frozen=True)
class Relaxed:
    """A solved relaxation. Only `safe` and `row_prices` are proof; the rest is advice."""

    safe: SafeBound
    row_prices: Floats  # π, for the subproblem's rows
    point: Variables
    value: float  # the objective at `point`, as a revenue
    solver: str
    status: str
    iterations: int
    has_converged: bool = False  # by a test of our own, and so with no need of a second opinion
    effort: float | None = None  # as in `Goal`, if working sets made it less than `iterations`
    start: object = None  # for the `Goal` of the node's next relaxation, and of its children's


class Relaxer(Protocol):
    """Turns a model into a safe bound, or raises `SolverFailure`."""

    def relax(self, model: Model, goal: Goal) -> Relaxed: ...


@dataclass(frozen=True)
class Checked:
    """A node solver whose multipliers go through the safe bound."""

    solver: NodeSolver

    def relax(self, model: Model, goal: Goal) -> Relaxed:
        answer = self.solver.solve(
            Program(model), goal
        )  # a program of its own, which it may change
        name, program = type(self.solver).__name__, Program(model)
        if not isinstance(answer, Answer):
            raise TypeError(f"{name} must return an Answer, not {answer!r:.40}")
        return certified(
            program, checked_answer(program, answer), getattr(self.solver, "name", name)
        )


def checked_answer(program: Program, answer: Answer) -> Answer:
    point = np.asarray(answer.point, float)
    multipliers = Multipliers(*(np.asarray(part, float) for part in answer.multipliers))
    shapes = [part.shape for part in (point, *multipliers)]
    sizes = program.width, len(program.inequalities), len(program.equations)
    if shapes != [*((size,) for size in sizes), (3, len(program.cones.root))]:
        raise SolverFailure("the answer has the wrong shape")
    if not all(np.isfinite(part).all() for part in (point, *multipliers)):
        raise SolverFailure("the answer is not finite")
    return Answer(point, multipliers, str(answer.status), int(answer.iterations))


def certified(program: Program, answer: Answer, solver: str) -> Relaxed:
    """The safe bound of a checked answer."""
    with np.errstate(all="ignore"):
        lagrangian, row_prices = program.lagrangian(answer.multipliers)
        value = program.settled_revenue + program.unit * program.objective.at(answer.point)[0]
    safe = safe_bound(program.model.blocks, program.model.y_ranges, lagrangian)
    point = program.variables(answer.point)
    return Relaxed(safe, row_prices, point, float(value), solver, answer.status, answer.iterations)


def relax(model: Model, relaxers: Sequence[Relaxer], goal: Goal) -> tuple[Relaxed | None, int]:
    """The best safe bound, trying solvers until one is convincing, and how many were not."""
    best, fallbacks = None, 0
    for relaxer in relaxers:
        try:
            relaxed = relaxer.relax(model, goal)
        except SolverFailure:
            relaxed = None
        if relaxed and model.fixings is not None:
            relaxed = replace(relaxed, safe=_with_fixings(relaxed.safe, model.fixings))
        if relaxed and relaxed.safe.bound < (best.safe.bound if best else math.inf):
            best = relaxed
        if goal.should_stop() or (best and _is_convincing(best, model, goal)):
            break
        fallbacks += 1
    return best, fallbacks


def _with_fixings(safe: SafeBound, fixings: Fixings) -> SafeBound:
    """Return the bound for the assortments that agree with the `fixings`. It is linear in x."""
    against = np.where(fixings == IN, -safe.slope, np.where(fixings == OUT, safe.slope, 0.0))
    lost = float(np.maximum(against, 0.0).sum())
    bound = safe.bound - lost + margin(len(fixings)) * (abs(safe.bound) + lost)
    return safe._replace(bound=bound if math.isfinite(bound) else math.inf)


def _is_convincing(relaxed: Relaxed, model: Model, goal: Goal) -> bool:
    bound = relaxed.safe.bound
    allowed = tuning.DISAGREEMENT * model.revenue_unit
    if goal.cutoff > -math.inf:
        allowed = max(allowed, 0.5 * (bound - goal.cutoff))
    return relaxed.has_converged or bound <= goal.cutoff or bound - relaxed.value <= allowed
