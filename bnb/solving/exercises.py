"""Small solves that between them call every kernel, and so compile it or load it."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from bnb.heuristics.perturbation import iterated_search
from bnb.model.constraint import Constraint
from bnb.model.instance import Instance
from bnb.model.rules import at_most
from bnb.node.encoding import full_problem
from bnb.node.relaxators import CONIC, MARGINAL, THRESHOLD
from bnb.solving.assembly import driver_of, plain_options
from bnb.solving.options import Steps
from bnb.solving.plan import Plan
from bnb.solving.planning import Method
from bnb.support.errors import InputError
from bnb.support.processes import program
from bnb.support.threads import usable_cores
from bounds import witness_terms
from bounds.compiling import NO_CACHE, SECONDS_BETWEEN_LINES, progress


def _shop(classes: int = 6, products: int = 24, shelf: int | None = 6) -> Instance:
    rng = np.random.default_rng(0)
    price = rng.uniform(1, 9, products)
    shop = Instance(rng.lognormal(-price / 3, 3, (classes, products)), price)
    return shop if shelf is None else shop.constrained(at_most(shelf))


def _solve(instance: Instance, formulation: str | None, **changes: Any) -> None:
    options = replace(plain_options(True), formulation=formulation, node_limit=3, gap=0.0)
    options = replace(options, **changes)
    driver_of(instance, Method(options)).run()


class _NeverTheFirst:
    def violated(self, assortment: list[int]) -> list[Constraint]:
        return [Constraint(np.arange(24) == 0, upper=0)] * (0 in assortment)


def _conic_solver() -> None:
    _solve(_shop(), "compact", heuristics=False, steps=Steps(bounds="root"))


def _cheap_bounds() -> None:
    _solve(_shop(), THRESHOLD, heuristics=False)
    _solve(_shop(), THRESHOLD, heuristics=False, steps=Steps(dive=False))
    _solve(_shop(shelf=None), MARGINAL, heuristics=False)
    _solve(_shop(), MARGINAL, heuristics=False)  # it dives
    _witness_terms()


def _witness_terms() -> None:
    """Call the certificates' kernels directly, since this folder may not import `certify`."""
    matrix, by_class, products = np.ones((2, 2)), np.ones(2), np.arange(2)
    witness_terms.offered_totals(matrix, matrix, by_class, products)
    witness_terms.threshold_gains(matrix, matrix, by_class, by_class, products, by_class, 0.0)
    witness_terms.last_gains(matrix, matrix, by_class, by_class, products, 0.0)


def _smooth_conic() -> None:
    _solve(_shop(), "conic", heuristics=False)


def _heuristics() -> None:
    _solve(_shop(), THRESHOLD)
    # Only long solves come to perturbation.
    iterated_search(full_problem(_shop()).columns, np.zeros(24, bool), 1e4, 0)
    _solve(_shop(), THRESHOLD, steps=Steps(lazy=[_NeverTheFirst()]), solutions=50)


def _conic_steps() -> None:
    groups = [Constraint(np.arange(60) // 3 == group, upper=1) for group in range(20)]
    _solve(_shop(20, 60, None).constrained(*groups), "grouped")
    _solve(_shop(12, 12, 3), None, heuristics=False, steps=Steps(threshold=False))
    _solve(_shop(products=1000), "sliced", node_limit=1)


# All but the last share few kernels. The longest comes first.
EXERCISES: dict[str, Callable[[], None]] = {
    "the conic solver": _conic_solver,
    "the cheap bounds": _cheap_bounds,
    "the heuristics": _heuristics,
    "native's conic": _smooth_conic,
    "the conic bound's steps": _conic_steps,
}


def warm_up(plan: Plan) -> None:
    """Load the kernels that a `plan` needs in a new worker, before its first subtree comes."""
    for bound in plan.branching:
        if bound == CONIC and plan.solver != "native":
            _solve(_shop(3, 8), None, solver="clarabel")
        elif bound in (THRESHOLD, MARGINAL, CONIC):
            program = "conic" if plan.formulation == "conic" else "compact"
            _solve(_shop(3, 8), program if bound == CONIC else bound)


def compile_all(say: Callable[[str], None]) -> None:
    """Independent exercises run side by side, in processes that fill the same cache."""
    if progress.notice == NO_CACHE:
        raise InputError("no cache can be written: set NUMBA_CACHE_DIR to a folder that can")
    waiting, started, next_line = list(EXERCISES), time.monotonic(), 0.0
    running: dict[str, Any] = {}
    with ExitStack() as stack:
        while waiting or running:
            # The last builds on all the others.
            while waiting and len(running) < (usable_cores() if len(waiting) > 1 else 1):
                name = waiting.pop(0)
                running[name] = stack.enter_context(program(__name__, name))
            if (seconds := time.monotonic() - started) >= next_line:
                next_line += SECONDS_BETWEEN_LINES
                say(f"{seconds:5.0f} s  compiling {' and '.join(running)}")
            time.sleep(0.1)
            running = {name: each for name, each in running.items() if each.poll() is None}
    # Here any failure shows, and what two processes overwrote in an index is put back.
    for exercise in EXERCISES.values():
        exercise()


if __name__ == "__main__":
    progress.notice = None
    EXERCISES[sys.argv[1]]()
