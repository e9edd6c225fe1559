"""The release, and the versions of the packages that a result depends on."""

import platform
from contextlib import suppress
from functools import cache

VERSION = "0.1.0"

_PACKAGES = "numpy scipy numba cvxpy clarabel ecos highspy pyscipopt gurobipy"


@cache
def package_versions() -> dict[str, str]:
    """The versions of this package and of those that it computes with, by name."""
    from importlib import metadata

    versions = {"assortment-bnb": VERSION, "python": platform.python_version()}
    for name in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
