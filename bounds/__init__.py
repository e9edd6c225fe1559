"""Numba kernels on plain arrays: conditional bounds and the safe dual bound.

Nothing here is public. Plug-ins get the array types they need from `bnb.plugins`.
"""

__all__: list[str] = []
