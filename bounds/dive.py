"""Depth-first branch and bound on a bound in compiled kernels. It can be paused at any node.

A level branches on a product: the next level has it in, and once that is closed, the level
itself goes on with it out. So all that a level has fixed is fixed for its whole node.

A bound gives its arrays as one named tuple, and three kernels on them. Each bound's dive is
compiled when it is first used.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from bounds.arrays import Fixings
from bounds.jit import noalloc_kernel
from bounds.marginal import levels as marginal
from bounds.numba_internals import overload_as_part
from bounds.phases import (
    AFTER_IN,
    AFTER_OUT,
    BOUNDED,
    BRANCHING,
    CLOSED,
    FOUND,
    LEAF,
    PAUSED,
    WARMING,
)
from bounds.smooth import levels as smooth
from bounds.threshold import levels as threshold
from bounds.threshold.warm_start import WarmStart

_KERNELS = {threshold.Arrays: threshold, marginal.Arrays: marginal, smooth.Arrays: smooth}


def _of_the_bound(name: str) -> Any:
    """A function for kernels, which calls the one of that name that goes with the arrays' type."""

    def call(arrays: Any, level: int, cutoff: float) -> bool:
        raise NotImplementedError

    @overload_as_part(call)
    def _(arrays: Any, level: Any, cutoff: Any) -> Any:
        kernel = getattr(_KERNELS[arrays.instance_class], name)
        return lambda arrays, level, cutoff: kernel(arrays, level, cutoff)

    return call


# Bound the top level and set its next phase. False if that closes it.
_bound = _of_the_bound("bound")
# Choose a product, and open the next level with it in. True if that may be a better assortment.
_push = _of_the_bound("push")
# Go back to a level, with its product out.
_pop = _of_the_bound("pop")


@noalloc_kernel
def dive(counters: Any, arrays: Any, cutoff: float, until: float, levels: int) -> int:
    """Go on until the node is CLOSED, an assortment is FOUND, or the work reaches `until`: PAUSED.

    BOUNDED says that the top level needs branching, and that all the `levels` are in use.
    """
    now = counters[0]
    while True:
        level = now.level
        if now.phase == BRANCHING and level + 1 >= levels:
            return BOUNDED
        if now.phase >= WARMING and now.work >= until:
            return PAUSED
        if now.phase == BRANCHING:
            beats = _push(arrays, level, cutoff)
            now.level, now.phase = level + 1, AFTER_IN
            if beats:
                return FOUND
            continue
        now.nodes += now.phase < LEAF
        if now.phase != LEAF and _bound(arrays, level, cutoff):
            if now.phase == LEAF:
                return FOUND
        elif level == 0:
            return CLOSED
        else:
            _pop(arrays, level - 1, cutoff)
            now.level, now.phase = level - 1, AFTER_OUT


class DiveSearch(ABC):
    """One node at a time: load it, and `advance` until that has bounded or searched it."""

    unit = 1.0  # of money in the kernels

    def __init__(self, counters: Any, levels: Any, fixing: bool) -> None:
        self._all_counters, self.counters, self.levels = counters, counters[0], levels
        self.counters["is_fixing"] = fixing

    @property
    @abstractmethod
    def arrays(self) -> Any: ...

    @abstractmethod
    def fixings(self, level: int) -> Fixings:
        """What a level has fixed, as it was before it put its product in."""

    @abstractmethod
    def found(self) -> np.ndarray:
        """The products that the top level has in, beyond those of the node."""

    def warm_start(self, level: int) -> WarmStart | None:
        return None

    def advance(self, cutoff: float, work: float, levels: float = np.inf) -> int:
        """For about this much more work, on so many levels. Returns why it stopped: see `dive`."""
        until, most = self.work + work, int(min(levels, len(self.levels)))
        return dive(self._all_counters, self.arrays, cutoff / self.unit, until, most)

    @property
    def work(self) -> float:
        """Since the node was loaded."""
        return float(self.counters["work"])

    @property
    def nodes(self) -> int:
        """Since the node was loaded."""
        return int(self.counters["nodes"])

    @property
    def depth(self) -> int:
        """How many products the dive has put in."""
        return int(self.counters["level"])

    @property
    def bound(self) -> float:
        """On what level 0 has left."""
        return float(self.levels[0]["bound"]) * self.unit

    def path(self) -> np.ndarray:
        """The products that the dive has put in."""
        return self.levels["product"][: self.depth]
