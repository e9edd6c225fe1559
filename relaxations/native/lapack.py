"""SciPy's BLAS and LAPACK from inside kernels. Matrices are in C order; the lower triangle counts.

They are linked by name, not by address, so that kernels which call them can be cached.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from bounds.arrays import Floats
from bounds.jit import kernel, noalloc_kernel

UPPER, PLAIN, TRANSPOSED = map(ord, "UNT")  # Fortran's upper triangle is C's lower one


def _routine(library: str, name: str, arguments: int) -> Any:
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"assortment_bnb_{name}", address)
    return types.ExternalFunction(
        f"assortment_bnb_{name}", types.void(*[types.voidptr] * arguments)
    )


_dsyrk = _routine("blas", "dsyrk", 10)
_dpotrf = _routine("lapack", "dpotrf", 5)
_dsytrf = _routine("lapack", "dsytrf", 8)
_dsytrs = _routine("lapack", "dsytrs", 9)


@kernel
def add_products(matrix: Floats, rows: Floats, sign: float, of_columns: bool) -> None:
    """matrix += sign · rowsᵀ rows if `of_columns`, and else sign · rows rowsᵀ."""
    if rows.size == 0:
        return
    letters = np.array([UPPER, PLAIN if of_columns else TRANSPOSED], np.uint8)
    sizes = np.array([len(matrix), rows.shape[0 if of_columns else 1], rows.shape[1]], np.int32)
    factors = np.array([sign, 1.0])
    n, k, rule = sizes.ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    a, c, uplo, trans = rows.ctypes, matrix.ctypes, letters.ctypes, letters[1:].ctypes
    _dsyrk(uplo, trans, n, k, factors.ctypes, a, rule, factors[1:].ctypes, c, n)


@kernel
def cholesky(matrix: Floats) -> bool:
    """Overwrite the matrix with its factor. False if it is not positive definite."""
    uplo, n, failed = (
        np.full(1, UPPER, np.uint8),
        np.full(1, len(matrix), np.int32),
        np.zeros(1, np.int32),
    )
    _dpotrf(uplo.ctypes, n.ctypes, matrix.ctypes, n.ctypes, failed.ctypes)
    return failed[0] == 0


@noalloc_kernel
def solve_cholesky(lower: Floats, side: Floats) -> None:
    for j in range(len(side)):
        total = side[j]
        for k in range(j):
            total -= lower[j, k] * side[k]
        side[j] = total / lower[j, j]
    for j in range(len(side) - 1, -1, -1):
        value = side[j] = side[j] / lower[j, j]
        for k in range(j):
            side[k] -= lower[j, k] * value


@kernel
def factor_indefinite(matrix: Floats, pivots: np.ndarray) -> None:
    uplo, work = np.full(1, UPPER, np.uint8), np.empty(64 * len(matrix))
    sizes = np.array([len(matrix), len(work), 0], np.int32)
    n, room, failed = sizes.ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    _dsytrf(uplo.ctypes, n, matrix.ctypes, n, pivots.ctypes, work.ctypes, room, failed)


@kernel
def solve_indefinite(factors: Floats, pivots: np.ndarray, side: Floats) -> None:
    uplo, sizes = np.full(1, UPPER, np.uint8), np.array([len(factors), 1, 0], np.int32)
    n, one, failed = sizes.ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    _dsytrs(uplo.ctypes, n, one, factors.ctypes, n, pivots.ctypes, side.ctypes, n, failed)
