"""The table of bounds. This module imports nothing heavy, so that `bnb --help` is quick."""

from typing import NamedTuple

from bnb.node.relaxators import CONIC, MARGINAL, THRESHOLD


class Bound(NamedTuple):
    """One way to bound a node. `steps.py` puts the other steps around it.

    Args:
        relaxator: a class, or module:name. It is called with each of its `switches` as a keyword.
        switches: the options inside the relaxator that a user can switch off.
        rule: the branching rule, unless one is named.
        is_fractional: whether its x can be fractional.
        dives: whether its relaxations can start a compiled dive.
        races: whether it gets a tree where no formulation is named. The first is the favourite.
        timer: its time is recorded as `<timer>_seconds`.
    """

    relaxator: str | type
    switches: tuple[str, ...] = ()
    rule: str = "pseudo-cost"
    is_fractional: bool = False
    dives: bool = False
    races: bool = False
    timer: str = "relaxation"


BOUNDS = {
    THRESHOLD: Bound(
        "bnb.node.relaxators.threshold:ThresholdBound",
        switches=("fixing",),
        rule="cannibalisation",
        is_fractional=True,
        dives=True,
        races=True,
    ),
    MARGINAL: Bound(
        "bnb.node.relaxators.marginal:MarginalBound",
        switches=("marginal_fixing", "fixing"),
        rule="marginal-loss",
        dives=True,
        races=True,
        timer="marginal",
    ),
    CONIC: Bound(
        "bnb.node.relaxators.conic:ConicBound",
        switches=("working_set", "safe_bound", "class_branching"),
        is_fractional=True,
        races=True,
    ),
}

# What the conic bound is where the native solver gets the formulation "conic".
SMOOTH_CONIC = Bound(
    "bnb.node.relaxators.smooth:SmoothConicBound",
    switches=("fixing",),
    rule="cone-gap",
    is_fractional=True,
    dives=True,
)


def cheap_bounds() -> list[str]:
    """Return the bounds that need no conic solver. Each can be named as a formulation."""
    return [name for name in BOUNDS if name != CONIC]
