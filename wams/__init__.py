"""Least-cost placement of PMUs and their fibre: grids, problems, designs, results and the checker.

Each name is imported on first use, so that importing this package is quick. `__init__.pyi` lists them for
type checkers.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "Bill": "wams.pricing",
    "Costs": "wams.costs",
    "Design": "wams.design",
    "Grid": "wams.grid",
    "InputError": "wams.errors",
    "Limits": "wams.result",
    "Plan": "wams.plan",
    "Problem": "wams.problem",
    "Progress": "wams.result",
    "Result": "wams.result",
    "Verdict": "wams.checker.verdict",
    "Violation": "wams.checker.verdict",
    "check": "wams.checker.verdict",
}
__all__ = [*_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'wams' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
