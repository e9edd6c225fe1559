"""Node states in a checkpoint. Nodes share arrays, so each array is stored once, in base64.

Ranges of w are in the units of `InstanceArrays.scaled`, which are thus part of the format.
"""

import base64
from typing import Any

import numpy as np

from bnb.model.instance import Instance
from bnb.node.state import Cut, DiveLevel, Hints, NodeState
from bounds.arrays import FREE, IN, OUT, Fixings, Flags, Rows
from bounds.threshold.warm_start import WarmStart
from relaxations.pooled_cuts import PooledCut

FIXING, FLAG, REAL, SINGLE, INDEX = "i1", "?", "<f8", "<f4", "<u4"
ROW_TYPES = INDEX, INDEX, REAL, REAL
CUT_TYPES = "<i4", "<i4", REAL  # of a pooled cut's classes, products and coefficients


class StateWriter:
    def __init__(self) -> None:
        self.arrays: list[str] = []
        self._numbers: dict[int, int] = {}

    def add(self, state: NodeState) -> dict[str, Any]:
        hints = state.hints
        return {
            "fixings": self._number(state.fixings, FIXING),
            "ranges": [self._number(part, REAL) for part in (state.low, state.high)],
            "cut": [self._number(part, REAL) for part in state.cut],
            "rows": state.rows and list(map(self._number, state.rows, ROW_TYPES)),
            "slicing": hints.slicing,
            "trial": hints.trial,
            "working_set": self._flags(hints.working_set),
            "settled": self._flags(hints.settled),
            "warm_start": self._warm_start(hints.warm_start),
            "dive": [
                [
                    each.product,
                    self._number(each.fixings, FIXING),
                    self._warm_start(each.warm_start),
                ]
                for each in hints.dive
            ],
            **({"pooled_cuts": list(map(self._pooled_cut, hints.cuts))} if hints.cuts else {}),
        }

    def _pooled_cut(self, cut: PooledCut) -> list[float]:
        return [cut.number, *map(self._number, cut[1:4], CUT_TYPES), cut.constant]

    def _flags(self, flags: Flags | None) -> int | None:
        return None if flags is None else self._number(flags, FLAG)

    def _warm_start(self, start: WarmStart | None) -> list[float] | None:
        if start is None:
            return None
        return [self._number(start.target, SINGLE), self._number(start.x, SINGLE), start.stride]

    def _number(self, array: Any, kind: str) -> int:
        if id(array) not in self._numbers:
            self._numbers[id(array)] = len(self.arrays)
            self.arrays.append(base64.b64encode(array.astype(kind).tobytes()).decode())
        return self._numbers[id(array)]


class StateReader:
    """Checks every size and index, since kernels do not."""

    def __init__(self, arrays: list[str], instance: Instance) -> None:
        self._texts = arrays
        self._arrays: dict[tuple[int, str], np.ndarray] = {}
        self._products, self._classes = len(instance.products), len(instance.classes)

    def get(self, stored: dict[str, Any]) -> NodeState:
        n, m = self._products, self._classes
        fixings = _checked(self._array(stored["fixings"], FIXING).reshape(n))
        low, high = (self._array(number, REAL).reshape(m) for number in stored["ranges"])
        a, b = (self._array(number, REAL) for number in stored["cut"])
        rows = stored["rows"] and Rows(*map(self._array, stored["rows"], ROW_TYPES))
        if rows and not _are_sound(rows, n):
            raise ValueError("a node's arrays do not fit the instance")
        return NodeState(
            fixings, low, high, Cut(a.reshape(len(b), n), b), rows, self._hints(stored)
        )

    def _hints(self, stored: dict[str, Any]) -> Hints:
        """Format 1 has only the level of slicing."""
        n, start, levels = self._products, stored.get("warm_start"), []
        for product, number, own_start in stored.get("dive", ()):
            fixings = self._array(number, FIXING).reshape(n)
            if "rung" in stored:  # before version 3, the flags of the products that are free
                fixings = np.where(fixings, FREE, OUT).astype(np.int8)
            levels.append(
                DiveLevel(range(n)[product], _checked(fixings), self._warm_start(own_start))
            )
        favoured, settled = (
            None if (at := stored.get(key)) is None else self._array(at, FLAG).reshape(n)
            for key in ("working_set", "settled")
        )
        warm_start = self._warm_start(start)
        slicing = stored["slicing"] if "slicing" in stored else stored["rung"]  # before version 3
        return Hints(
            slicing,
            favoured,
            settled,
            warm_start,
            tuple(levels),
            int(stored.get("trial", 0)),
            cuts=tuple(map(self._pooled_cut, stored.get("pooled_cuts", ()))),
        )

    def _pooled_cut(self, stored: list[Any]) -> PooledCut:
        number, *arrays, constant = stored
        classes, products, coefficients = map(self._array, arrays, CUT_TYPES)
        is_whole = len(classes) == len(products) == len(coefficients)
        if not is_whole or np.any(classes >= self._classes) or np.any(products >= self._products):
            raise ValueError("a node's cuts do not fit the instance")
        return PooledCut(int(number), classes, products, coefficients, float(constant))

    def _warm_start(self, stored: list[Any] | None) -> WarmStart | None:
        """Before version 3 there is no stride."""
        if not stored:
            return None
        target, x = (self._array(number, SINGLE) for number in stored[:2])
        stride = map(float, stored[2:3])
        return WarmStart(target.reshape(self._classes), x.reshape(self._products), *stride)

    def _array(self, number: int, kind: str) -> np.ndarray:
        if (number, kind) not in self._arrays:
            stored = np.frombuffer(base64.b64decode(self._texts[number]), kind)
            self._arrays[number, kind] = stored.astype(stored.dtype.newbyteorder("="))
        return self._arrays[number, kind]


def _checked(fixings: Fixings) -> Fixings:
    if not np.isin(fixings, (FREE, OUT, IN)).all():
        raise ValueError("a node's arrays do not fit the instance")
    return fixings


def _are_sound(rows: Rows, products: int) -> bool:
    return bool(
        len(rows.start) == len(rows.limit) + 1
        and rows.start[-1] == len(rows.product) == len(rows.coefficient)
        and np.all(rows.start[:-1] <= rows.start[1:])
        and np.all(rows.product < products)
    )
