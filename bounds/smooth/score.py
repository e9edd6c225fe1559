"""The branching score of the smooth CONIC bound, for the dive and for the engine's rule alike."""


def cone_gap(curvature: float, x: float) -> float:
    """Return curvature · ∛(x (1 − x)), with a whole x = 1 counted as just under 1.

    The relaxation charges x² for a product where an assortment charges x. So it gains about
    curvature · x (1 − x). The cube root favours the cheap products, whose curvature is high and
    whose x is small. On the paper's instances that halves the trees. If x is whole, the products
    that it has in go first, which leads to that assortment.
    """
    return curvature * (x * max(1 - x, 1e-9)) ** (1 / 3) if x > 0 else 0.0
