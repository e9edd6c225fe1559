"""Calling each of cvxpy's solvers, so that no warning, signal or thread of the caller is disturbed.

cvxpy's own `solve` warns of inaccurate answers, and hiding that would change a setting of the
whole process. Its three steps are called here instead.
"""

import ctypes
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from relaxations.relax import SolverFailure, SolverUnavailable

ECOS_INTERRUPTED = -4
# ECOS swaps the process's handler for Ctrl-C through one global, which two threads would garble.
_ecos_lock = threading.Lock()


def _renew_lock() -> None:
    global _ecos_lock
    _ecos_lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def run_backend(name: str, problem: Any, seconds: float) -> Any:
    """cvxpy's `Solution`, with values by the numbers of the variables and constraints."""
    data, chain, inverse = problem.get_problem_data(name.upper(), solver_opts={})
    if name == "ecos":
        raw = _run_ecos(problem, chain, data)
    elif name == "gurobi":
        # In the main thread Gurobi takes Ctrl-C for itself, and prints to standard output.
        with ThreadPoolExecutor(1) as other:
            return other.submit(_run_gurobi, problem, chain, data, inverse, seconds).result()
    else:
        settings = {
            "clarabel": {"time_limit": seconds, "direct_solve_method": "qdldl"},
            "scs": {"time_limit_secs": seconds, "max_iters": 5000, "eps": 1e-6},
        }
        raw = chain.solve_via_data(problem, data, solver_opts=settings[name])
    return chain.invert(raw, inverse)


def _run_ecos(problem: Any, chain: Any, data: Any) -> Any:
    with _ecos_lock:
        raw = chain.solve_via_data(problem, data)
        was_interrupted = raw["info"]["exitFlag"] == ECOS_INTERRUPTED or _ecos_has_seen_ctrl_c()
    if was_interrupted:
        signal.raise_signal(signal.SIGINT)
    return raw


def _ecos_has_seen_ctrl_c() -> bool:
    """One that comes in its last iteration is in no answer, but its flag stays set."""
    import _ecos

    check = getattr(ctypes.CDLL(_ecos.__file__), "check_ctrlc", None)
    return bool(check and check())


def _run_gurobi(problem: Any, chain: Any, data: Any, inverse: Any, seconds: float) -> Any:
    import gurobipy

    grb = gurobipy.GRB
    try:
        with gurobipy.Env(params={"OutputFlag": 0}) as env:
            settings = {"TimeLimit": seconds, "Threads": 1, "QCPDual": 1, "env": env}
            raw = chain.solve_via_data(problem, data, solver_opts=settings)
            if raw["model"].Status == grb.LOADED:
                raw["model"].optimize()  # to see the error that cvxpy swallowed
            if raw["model"].Status == grb.TIME_LIMIT:  # cvxpy would call that infeasible
                raise SolverFailure("gurobi stopped at the time limit")
            return chain.invert(raw, inverse)
    except gurobipy.GurobiError as error:
        if error.errno == grb.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverUnavailable("a node's model is too large for this Gurobi licence") from None
        if error.errno == grb.Error.NO_LICENSE:
            raise SolverUnavailable(f"Gurobi: {error}") from None
        raise
