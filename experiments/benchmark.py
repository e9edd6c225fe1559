"""Our node solvers beside the solvers that a user would pick instead, under equal limits."""

from collections.abc import Sequence

import bnb
from experiments.peers import PACKAGES, require_peer
from experiments.runs import PEER, Case, Run, Variant

OURS = ("native", "clarabel", "ecos")
DEFAULT_SOLVERS = (*OURS, "scip", "highs")


def benchmark_runs(
    cases: Sequence[Case], solvers: Sequence[str], gap: float, time_limit: float, peer_every: int
) -> list[Run]:
    """The peers get every `peer_every`-th instance."""
    runs, limits = [], {"gap": gap, "time_limit": time_limit}
    for name in dict.fromkeys(solvers):
        if name in OURS:
            runs += [Run(case, Variant(name, {"solver": name, **limits})) for case in cases]
        elif name in PACKAGES:
            require_peer(name)
            variant = Variant(name, {"peer": name, **limits}, PEER)
            runs += [Run(case, variant) for case in cases[::peer_every]]
        else:
            known = ", ".join([*OURS, *PACKAGES])
            raise bnb.InputError(f"--solvers: expected some of {known}; got {name!r}")
    return runs
