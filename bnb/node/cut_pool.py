"""The rows from plug-ins that all nodes of one search share."""

from dataclasses import dataclass, field

from bnb.model.constraint import Constraint
from bnb.node.lazy_rows import LazyRows


@dataclass(frozen=True)
class CutPool:
    lazy: LazyRows | None = None
    # By generator, for the answer to be checked against.
    root_cuts: list[tuple[str, Constraint]] = field(default_factory=list)
