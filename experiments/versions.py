"""The versions of wams and its libraries, which every stored result names."""

import platform
from functools import cache
from importlib import metadata


@cache
def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in ("wams", "highspy", "pyomo", "pulp", "numba", "numpy", "scipy"):
        try:
            found[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return found
