"""What plug-ins see of a node."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from bnb.model.instance import Instance
from bounds.arrays import IN, Fixings, Flags, Floats
from relaxations.subproblem import Subproblem


@dataclass(frozen=True)
class NodeView:
    """A node at one moment.

    Args:
        instance, depth: the problem, and how far down the node is.
        subproblem: what is left to decide. It is read-only.
        fixings: (products,): 1 in, 0 out, -1 free.
        x, relaxed: (products,), the relaxation's point; 0.5 for free products until relaxed is
            true.
        objective_cut: a, (rows, free products), and b, (rows,). Every assortment that beats the
            cutoff has a x ≤ b.
    """

    instance: Instance
    subproblem: Subproblem
    fixings: Fixings
    depth: int
    x: Floats
    relaxed: bool
    objective_cut: tuple[Floats, Floats]

    def assortment(self, offered: Flags) -> np.ndarray:
        """The products fixed in, and the free ones that are `offered`."""
        chosen = self.fixings == IN
        chosen[self.subproblem.products[offered]] = True
        return np.flatnonzero(chosen)


def locked(view: NodeView) -> NodeView:
    """For plug-ins, in which a slip such as `gain *= 2` would otherwise change the problem."""
    parts = (getattr(view.subproblem, field.name) for field in fields(Subproblem))
    subproblem = Subproblem(*map(_read_only, parts))
    return replace(view, subproblem=subproblem, fixings=view.fixings.copy(), x=view.x.copy())


def _read_only(value: Any) -> Any:
    if hasattr(value, "_make"):
        return value._make(map(_read_only, value))
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value
