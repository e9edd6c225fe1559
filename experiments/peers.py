"""Other solvers on a whole formulation: SCIP, HiGHS and Gurobi, each on one thread.

Their time is that of the solve alone; building the model is not counted against them.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

import bnb
from bnb.toolkit import require

PACKAGES = {"scip": "pyscipopt", "highs": "highspy", "gurobi": "gurobipy"}
BEST_FORMULATION = {"scip": "conic-mc", "highs": "milp-mc", "gurobi": "conic-mc"}
GUROBI_TOO_LARGE = 10010
# With its defaults SCIP stalls at the root. Do not set `assumeconvex`: it then calls a feasible
# model infeasible.
SCIP_SETTINGS = {
    "cones": "products",  # or "norms"
    "nlp/disable": True,
    "propagating/obbt/freq": -1,
    "separating/maxroundsroot": 8,
    "branching/pscost/priority": 10**6,
    **{f"separating/{name}/freq": -1 for name in ("aggregation", "gomory", "rlt", "minor")},
    **{f"heuristics/{name}/freq": -1 for name in ("alns", "rens", "undercover")},
}


@dataclass(frozen=True)
class _Request:
    gap: float
    seconds: float | None
    relaxed: bool
    settings: dict[str, Any]


class _Found(NamedTuple):
    finished: bool
    x: np.ndarray | None
    bound: float
    nodes: int
    seconds: float


def require_peer(peer: str) -> Any:
    return require(PACKAGES[peer], peer, f"the solver {peer}")


def solve_with_peer(
    instance: bnb.Instance,
    peer: str,
    formulation: str | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    **settings: Any,
) -> bnb.Result:
    """The revenue is computed from the peer's assortment; the bound is the peer's own word."""
    form = bnb.formulate(instance, formulation or BEST_FORMULATION[peer])
    found = _SOLVERS[peer](form, _Request(gap, time_limit, False, settings))
    assortment = None if found.x is None else np.flatnonzero(found.x > 0.5).tolist()
    if assortment is None or not instance.is_feasible(assortment):
        status = "infeasible" if found.finished and assortment is None else "unknown"
        return bnb.Result(status, peer, None, found.bound, None, None, found.nodes, found.seconds)
    revenue = instance.expected_revenue(assortment)
    left = max(found.bound - revenue, 0.0) / abs(revenue) if revenue else math.inf
    status = "optimal" if found.finished else "feasible"
    return bnb.Result(
        status, peer, revenue, found.bound, left, assortment, found.nodes, found.seconds
    )


def peer_relaxation(
    instance: bnb.Instance, peer: str, formulation: str, time_limit: float | None
) -> float | None:
    """The peer's value of the root relaxation, or None if it did not finish."""
    found = _SOLVERS[peer](
        bnb.formulate(instance, formulation), _Request(1e-5, time_limit, True, {})
    )
    return found.bound if found.finished else None


def _scip(form: Any, request: _Request) -> _Found:
    scip, settings = require_peer("scip"), {**SCIP_SETTINGS, **request.settings}
    if request.relaxed:  # with nothing to branch on, the root's cuts must do it all
        settings |= {"nlp/disable": False, "separating/maxroundsroot": -1}
    model = scip.Model()
    model.hideOutput()
    is_binary = form.is_binary
    v = [
        model.addVar(name, "B" if is_binary[j] and not request.relaxed else "C", *limits)
        for j, (name, *limits) in enumerate(zip(form.names, form.lower, form.upper, strict=True))
    ]
    matrix = form.matrix
    for r, limit in enumerate(form.limit):
        entries = range(matrix.indptr[r], matrix.indptr[r + 1])
        total = scip.quicksum(matrix.data[e] * v[matrix.indices[e]] for e in entries)
        model.addCons(total == limit if form.is_equation[r] else total >= limit)
    _add_scip_cones(scip, model, v, form.cones, settings.pop("cones") == "norms")
    earned = scip.quicksum(
        cost * each for cost, each in zip(form.objective, v, strict=True) if cost
    )
    model.setObjective(earned + form.constant, "maximize")
    model.setParams({"limits/gap": request.gap, "limits/time": request.seconds or 1e20, **settings})
    seconds = _timed(model.optimize)
    x = np.array([model.getVal(each) for each in v[: form.products]]) if model.getNSols() else None
    finished, bound = (
        model.getStatus() in ("optimal", "gaplimit", "infeasible"),
        model.getDualbound(),
    )
    bound = bound if abs(bound) < 1e20 else math.copysign(math.inf, bound)
    return _Found(finished, x, bound, model.getNTotalNodes(), seconds)


def _add_scip_cones(scip: Any, model: Any, v: list[Any], cones: np.ndarray, as_norms: bool) -> None:
    """Presolve would turn x² into x, and no longer see a cone. So each leg is its own variable."""

    def own(expression: Any, lower: float | None) -> Any:
        variable = model.addVar(lb=lower)
        model.addCons(variable == expression)
        return variable

    if len(cones):
        model.setParams({"presolving/donotaggr": True, "presolving/donotmultaggr": True})
    roots = {c: own(v[c], None) for c in dict.fromkeys(cones[:, 2])}
    for a, b, c in cones:
        if as_norms:
            model.addCons(scip.sqrt(4 * roots[c] ** 2 + own(v[a] - v[b], None) ** 2) <= v[a] + v[b])
        else:
            model.addCons(roots[c] ** 2 <= v[a] * v[b])


def _highs(form: Any, request: _Request) -> _Found:
    if len(form.cones):
        raise bnb.InputError("HiGHS runs only milp, milp-mc and mendez-diaz, which are linear")
    highspy = require_peer("highs")
    model, matrix = highspy.Highs(), form.matrix
    limits = {
        "mip_rel_gap": request.gap,
        "mip_abs_gap": 0.0,
        "time_limit": float(request.seconds or 1e20),
    }
    for name, value in {"output_flag": False, "threads": 1, **limits, **request.settings}.items():
        model.setOptionValue(name, value)
    model.resetGlobalScheduler(True)  # or an earlier solve's number of threads would stay
    width, products = len(form.names), np.flatnonzero(form.is_binary)
    model.addVars(width, form.lower, form.upper)
    model.changeColsCost(width, np.arange(width), form.objective)
    model.changeObjectiveOffset(form.constant)
    model.changeObjectiveSense(highspy.ObjSense.kMaximize)
    rows = len(form.limit), form.limit, np.where(form.is_equation, form.limit, np.inf)
    model.addRows(*rows, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    if not request.relaxed:
        model.changeColsIntegrality(len(products), products, np.ones(len(products), np.uint8))
    seconds = _timed(model.run)
    info, status, known = model.getInfo(), model.getModelStatus(), highspy.HighsModelStatus
    if status == known.kInfeasible:
        return _Found(True, None, -math.inf, max(info.mip_node_count, 0), seconds)
    solution = model.getSolution()
    x = np.array(solution.col_value[: form.products]) if solution.value_valid else None
    bound = info.objective_function_value if request.relaxed else info.mip_dual_bound
    return _Found(status == known.kOptimal, x, bound, max(info.mip_node_count, 0), seconds)


def _gurobi(form: Any, request: _Request) -> _Found:
    gurobi = require_peer("gurobi")
    limits = {"MIPGap": request.gap, "TimeLimit": request.seconds or 1e20, "Threads": 1}
    # MIQCPMethod 1 is the outer approximation that the paper used.
    settings = {
        "OutputFlag": 0,
        "MIQCPMethod": 1,
        "DualReductions": 0,
        **limits,
        **request.settings,
    }
    try:
        with gurobi.Env(params=settings) as env, gurobi.Model(env=env) as model:
            is_binary = form.is_binary & (not request.relaxed)
            v = model.addMVar(
                len(form.names), form.lower, form.upper, vtype=np.where(is_binary, "B", "C")
            )
            model.addMConstr(form.matrix, v, np.where(form.is_equation, "=", ">"), form.limit)
            each = v.tolist()
            for a, b, c in form.cones:
                model.addQConstr(each[c] * each[c] <= each[a] * each[b])
            model.setObjective(form.objective @ v + form.constant, gurobi.GRB.MAXIMIZE)
            seconds = _timed(model.optimize)
            if model.Status == gurobi.GRB.INFEASIBLE:
                return _Found(True, None, -math.inf, int(model.NodeCount), seconds)
            finished, x = (
                model.Status == gurobi.GRB.OPTIMAL,
                v.X[: form.products] if model.SolCount else None,
            )
            bound = model.ObjBound if model.IsMIP else model.ObjVal if finished else math.inf
            return _Found(finished, x, bound, int(model.NodeCount), seconds)
    except gurobi.GurobiError as error:
        if error.errno != GUROBI_TOO_LARGE:
            raise bnb.InputError(f"Gurobi: {error}") from None
        size = f"{len(form.names)} variables and {len(form.limit)} rows"
        raise bnb.InputError(
            f"with {size}, the model is too large for this Gurobi licence"
        ) from None


def _timed(solve: Callable[[], Any]) -> float:
    started = time.perf_counter()
    solve()
    return time.perf_counter() - started


_SOLVERS = {"scip": _scip, "highs": _highs, "gurobi": _gurobi}
