"""Our top-level packages have common names, and a user's models.py would hide one of them."""

import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = ("wams", "instances", "heuristics", "models", "experiments", "wams_app")


def prefer_own_packages() -> None:
    """`python -m` puts the current folder first on the path. For our commands it goes last."""
    if sys.path and Path(sys.path[0]).resolve() == Path.cwd().resolve() != ROOT:
        sys.path.append(sys.path.pop(0))


def require_own_packages() -> None:
    for package in PACKAGES:
        found = find_spec(package)
        if found and found.origin and Path(found.origin).resolve().parent != ROOT / package:
            raise ImportError(f"{found.origin} hides the package {package} of wams; rename it")
