"""Turning what users give into clean arrays, or into one line that names the key."""

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy import sparse

from bnb.support.errors import InputError

MOST_CELLS = 50_000_000  # classes × products, and the constraints' non-zero coefficients
LARGEST_NUMBER = 1e150  # so that products of two stay finite


def check_entries(count: int) -> None:
    if count > MOST_CELLS:
        raise InputError(f"constraints: their coefficients are over the limit of {MOST_CELLS:,}")


def check_size(classes: int, products: int) -> None:
    if classes * products > MOST_CELLS:
        raise InputError(
            f"{classes:,} classes × {products:,} products is over the limit of {MOST_CELLS:,}"
        )


def number_array(key: str, values: Any, allow_flags: bool = False) -> np.ndarray:
    """A read-only array of finite floats."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{key}: the rows differ in length") from None
    if array.dtype.kind not in "iuf" and not (allow_flags and array.dtype.kind == "b"):
        cells = np.asarray(values, dtype=object)
        for position, value in np.ndenumerate(cells):
            if not isinstance(value, numbers.Number) or isinstance(value, bool | complex):
                raise InputError(f"{key}{_at(position)}: {value!r:.40} is not a number")
    try:
        array = np.array(array, dtype=float, order="C")
    except OverflowError:
        raise InputError(f"{key}: a number is too large") from None
    refuse(key, array, ~np.isfinite(array), "is not a finite number")
    array.flags.writeable = False
    return array


def refuse(key: str, array: np.ndarray, wrong: np.ndarray, complaint: str) -> None:
    """Complain of the first entry that is `wrong`."""
    if wrong.any():
        position = np.unravel_index(np.argmax(wrong), wrong.shape)
        raise InputError(f"{key}{_at(position)}: {array[position]:g} {complaint}")


def _at(position: Iterable[Any]) -> str:
    return "".join(f"[{k}]" for k in position)


def shape_words(shape: tuple[int, ...]) -> str:
    return " × ".join(map(str, shape)) if shape else "one number"


def sparse_matrix(key: str, values: Any) -> sparse.csr_array:
    """A classes × products matrix, dense or sparse, with its zeros left out."""
    if not sparse.issparse(values):
        values = number_array(key, values)
    if values.ndim != 2 or 0 in values.shape:
        raise InputError(f"{key}: expected classes × products, got {shape_words(values.shape)}")
    check_size(*values.shape)
    matrix = sparse.csr_array(values, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    refuse_entries(key, matrix, ~np.isfinite(matrix.data), "is not a finite number")
    return matrix


def refuse_entries(key: str, matrix: sparse.csr_array, wrong: np.ndarray, complaint: str) -> None:
    if wrong.any():
        entry = np.argmax(wrong)
        row = np.searchsorted(matrix.indptr, entry, side="right") - 1
        raise InputError(
            f"{key}[{row}][{matrix.indices[entry]}]: {matrix.data[entry]:g} {complaint}"
        )


def names(key: str, given: Any, count: int) -> tuple[str, ...]:
    """`count` different names. Left out, they are the numbers from 0."""
    if given is None:
        return tuple(map(str, range(count)))
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key}: expected a list of names")
    given = list(given)
    if len(given) != count:
        raise InputError(f"{key}: expected {count} names, got {len(given)}")
    for position, name in enumerate(given):
        if not isinstance(name, str | numbers.Integral) or isinstance(name, bool):
            raise InputError(f"{key}[{position}]: {name!r:.40} is not a name")
    texts = tuple(map(str, given))
    if len(set(texts)) < count:
        raise InputError(f"{key}: {Counter(texts).most_common(1)[0][0]!r} appears more than once")
    return texts
