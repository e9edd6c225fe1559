"""Why a step removes assortments from a node."""

from typing import NamedTuple


class Reason(NamedTuple):
    """The grounds for a removal. With none of the three flags, the assortments are infeasible.

    A reason that is given to `tighten_bound` needs no flag, and only names the source of the bound.

    Args:
        name: products that are fixed for this reason are counted as `fixed_by_<name>`.
        uses_cutoff: the assortments may be feasible, but none beats the cutoff.
        keeps_a_better: each has a strictly better assortment, so no optimum is removed. Other
            trees may always share such a fixing.
        breaks_ties: each has an assortment that is at least as good, and which stays. An optimum
            may be removed, so in a race every tree must run the step that has this `name`.
        plug_in: the tightener, generator, rule or formulation that vouches for the removal.
    """

    name: str
    uses_cutoff: bool = False
    keeps_a_better: bool = False
    breaks_ties: bool = False
    plug_in: str | None = None


REDUCED_COST = Reason("reduced_cost", uses_cutoff=True)
DIVE = Reason("dive", uses_cutoff=True)
# A dive on the marginal bound also fixes products by their marginal revenues.
MARGINAL_DIVE = DIVE._replace(keeps_a_better=True)
