"""Each bound, with the steps of its node. This module imports nothing heavy."""

from typing import NamedTuple

from bnb.node.relaxators import CONIC, MARGINAL, THRESHOLD


class Bound(NamedTuple):
    """A node runs `first`; rounds of `before`, the bound, plug-ins and `after`; and `last`."""

    relaxator: str | type  # a class, or module:name. It is called with its `switches` as keywords
    switches: tuple[str, ...] = ()
    rule: str = "pseudo-cost"  # the branching rule, unless one is named
    is_fractional: bool = False  # whether its x can be
    first: tuple[str, ...] = ()
    before: tuple[str, ...] = ("propagation", "tighteners", "first_heuristics")
    after: tuple[str, ...] = ()
    last: tuple[str, ...] = ()
    races: bool = False  # whether native enters it where no formulation is named, in this order
    timer: str = "relaxation"  # its time is recorded as `<timer>_seconds`


BOUNDS = {
    THRESHOLD: Bound(
        "bnb.node.relaxators.threshold:ThresholdBound",
        switches=("fixing",),
        rule="cannibalisation",
        is_fractional=True,
        first=("marginal_fixing",),
        last=("dive",),
        races=True,
    ),
    MARGINAL: Bound(
        "bnb.node.relaxators.marginal:MarginalBound",
        switches=("marginal_fixing", "fixing"),
        rule="marginal-loss",
        last=("dive",),
        races=True,
        timer="marginal",
    ),
    CONIC: Bound(
        "bnb.node.relaxators.conic:ConicBound",
        switches=(
            "slicing",
            "working_set",
            "early_stop",
            "safe_bound",
            "class_branching",
            "shortlist",
        ),
        is_fractional=True,
        before=(
            *("marginal_fixing", "propagation", "bound_tightening", "tighteners"),
            *("first_heuristics", "enumeration"),
        ),
        after=("objective_cut", "fixing"),
        races=True,
    ),
}
# Before a cvxpy solve, the threshold bound closes nodes and drops products cheaply.
SCREENING = BOUNDS[THRESHOLD]._replace(
    first=("propagation", "tighteners", "first_heuristics", "marginal_fixing"),
    before=("propagation", "tighteners"),
    last=("probing",),
)


def native_bounds() -> list[str]:
    """Those that are no mathematical programs. Each can be named as a formulation."""
    return [name for name in BOUNDS if name != CONIC]
