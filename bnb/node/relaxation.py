"""What a bound returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from math import inf
from typing import Any, NamedTuple

from bnb.engine.problem import Candidate
from bnb.node.domain import Domain
from bnb.node.reason import Reason
from bounds import phases
from bounds.arrays import Floats
from bounds.dive import DiveSearch


class Duals(NamedTuple):
    """What a relaxation has of these, for `NodeFeatures`."""

    reduced_costs: Floats  # per product
    row_prices: Floats | None = None  # per row of the whole problem
    thresholds: Floats | None = None  # per class


class Diver(NamedTuple):
    """What a compiled dive needs of a bound."""

    search: DiveSearch  # with the node loaded
    take_level_0: Callable[[int], "Relaxation"]  # after the kernels' last status


@dataclass(frozen=True)
class Relaxation:
    """Only `value` is proof, and only it must be given. The rest steers."""

    value: float  # no assortment that is left in the node earns more
    x: Floats | None = None  # per product
    # Few nodes are asked for these two. With no candidates, the fractional products are.
    candidates: Callable[[], list[Candidate]] = list
    duals: Callable[[], Duals | None] = lambda: None
    work: float = 0.0  # counted, as in `tuning`; heuristics get a share of it
    figures: Mapping[str, Any] = field(default_factory=dict)  # for the node's record
    start_dive: Callable[[], Diver] | None = None  # if the bound has one


def narrow_to_level_0(domain: Domain, search: DiveSearch, status: int, reason: Reason) -> None:
    """Take over what a cheap bound's kernels have proved of the node, after their last status."""
    if status == phases.CLOSED:
        domain.tighten_bound(search.bound if search.bound <= domain.cutoff else -inf, reason)
    else:
        domain.fix_all(search.fixings(0), reason)
        domain.tighten_bound(search.bound, reason)
