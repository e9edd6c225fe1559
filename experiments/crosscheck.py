"""Our optimum and root values beside those that another solver finds for the same formulation."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import bnb
from experiments import generators
from experiments.peers import peer_relaxation, solve_with_peer
from experiments.runs import Case

LINEAR = ("milp", "milp-mc", "mendez-diaz")
FORMULATIONS = (*LINEAR, "conic", "conic-mc", "compact")
GAP = 1e-6
# Peers work to a feasibility tolerance of 1e-6, which the objective can magnify.
OPTIMUM_TOLERANCE, ROOT_TOLERANCE = 1e-5, 2e-4
AGREE, DIFFER, UNFINISHED = "agree", "DIFFER", "limit"


class Check(NamedTuple):
    instance: str
    formulation: str
    our_optimum: float | None
    peer_optimum: float | None
    our_root: float
    peer_root: float | None
    verdict: str


def small_cases() -> list[Case]:
    """One of each family, within the 200 variables of Gurobi's free licence."""
    return [
        Case("uniform", lambda: generators.uniform(20, 5, 5, 4)),
        Case("graph", lambda: generators.graph(16, 4, 1, 4)),
        Case("generalized", lambda: generators.generalized(20, 5, 5, 2.5, 2)),
        Case("mixed-logit", lambda: generators.mixed_logit(20, 5, 5)),
    ]


def crosscheck(
    cases: Sequence[Case], peer: str, formulations: Sequence[str], time_limit: float
) -> Iterator[Check]:
    for case in cases:
        instance, ours = case.build(), None
        for name in formulations:
            theirs = solve_with_peer(instance, peer, name, GAP, time_limit)
            ours = ours or bnb.solve(instance, gap=GAP, time_limit=time_limit)
            roots = (
                bnb.relaxation_bound(instance, name),
                peer_relaxation(instance, peer, name, time_limit),
            )
            yield Check(
                case.label,
                name,
                ours.revenue,
                theirs.revenue,
                *roots,
                _verdict(ours, theirs, *roots),
            )


def _verdict(ours: bnb.Result, theirs: bnb.Result, our_root: float, peer_root: float | None) -> str:
    for finder, prover in ((ours, theirs), (theirs, ours)):
        found = finder.revenue
        if found is not None and found - OPTIMUM_TOLERANCE * abs(found) > prover.bound:
            return DIFFER
    if peer_root is not None and not math.isclose(
        our_root, peer_root, rel_tol=ROOT_TOLERANCE, abs_tol=1e-7
    ):
        return DIFFER
    finished = {ours.status, theirs.status} <= {"optimal", "infeasible"}
    return AGREE if finished and peer_root is not None else UNFINISHED
