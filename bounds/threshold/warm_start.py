"""What a node hands down to its children's threshold bound."""

from typing import NamedTuple

from bounds.arrays import Singles


class WarmStart(NamedTuple):
    """It only steers: any values give a valid bound."""

    target: Singles  # R_i + θ_i, per class, in the unit of `Pairs`
    x: Singles  # per product
    stride: float = 1.0  # the length of the primal-dual steps, as a share of the usual one
