"""What a formulation does beyond giving rows."""

import warnings
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Capabilities:
    """A formulation declares these as its attribute `capabilities`.

    Args:
        slices: it has `slices(subproblem)`, which gives each class's number of slices, (classes,).
        ranges: it has `ranges(model)`, whose `Ranges` of y replace the conditional ones.
        class_branching: narrowing a class's range of w strengthens its rows, so that a class can
            be branched on. That is false if `ranges` ignores the node's own.
    """

    slices: bool = False
    ranges: bool = False
    class_branching: bool = True


def capabilities_of(formulation: Any) -> Capabilities:
    """A method that is defined and not declared still counts, as older plug-ins expect."""
    declared = getattr(formulation, "capabilities", None)
    declared = declared if isinstance(declared, Capabilities) else Capabilities()
    slices, ranges = (callable(getattr(formulation, name, None)) for name in ("slices", "ranges"))
    if ranges and not declared.ranges:
        warnings.warn(
            f"{type(formulation).__name__} defines ranges(), so classes are not branched on; "
            "declare capabilities = Capabilities(ranges=True, class_branching=...) to choose",
            stacklevel=1,
        )
        return Capabilities(declared.slices or slices, ranges=True, class_branching=False)
    return Capabilities(declared.slices or slices, declared.ranges, declared.class_branching)
