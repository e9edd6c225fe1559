"""Why a step removes assortments from a node."""

from typing import NamedTuple


class Reason(NamedTuple):
    """Products that it fixes are counted as `fixed_by_<name>`."""

    name: str
    # Whether they may be feasible, and are only known not to beat the cutoff.
    uses_cutoff: bool = False
    # Whether they may be feasible, and each has one as good that stays in the tree.
    keeps_an_equal: bool = False
    plug_in: str | None = None  # the tightener, generator, rule or formulation that vouches for it


REDUCED_COST = Reason("reduced_cost", uses_cutoff=True)
DIVE = Reason("dive", uses_cutoff=True)
