"""Sorting in place. Numba's own allocates, and takes seconds to compile."""

from bounds.arrays import Floats, Indices
from bounds.jit import noalloc_kernel

# Lists are nearly in order, which suits insertion. Longer ones get Shell's sort first.
LONGEST_INSERTION = 128


@noalloc_kernel
def sort_first(products: Indices, merit: Floats, wanted: int) -> None:
    """Bring the `wanted` best to the front, in order. It is quick if they nearly are."""
    gap = len(products) // 3 if wanted > LONGEST_INSERTION else 0
    while gap > 1:
        for k in range(gap, len(products)):
            j, at = products[k], k
            while at >= gap and merit[products[at - gap]] < merit[j]:
                products[at], at = products[at - gap], at - gap
            products[at] = j
        gap = gap * 3 // 7
    for k in range(1, len(products)):
        j, at = products[k], min(k, wanted)
        if merit[j] > merit[products[at - 1]]:
            products[k], at = products[at - 1], at - 1
            while at > 0 and merit[products[at - 1]] < merit[j]:
                products[at], at = products[at - 1], at - 1
            products[at] = j
