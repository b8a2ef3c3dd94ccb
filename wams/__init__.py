"""Least-cost placement of PMUs and their fibre.

    >>> import wams
    >>> problem = wams.Problem(wams.load_grid("ieee14"), costs="A")
    >>> wams.solve(problem).status
    'optimal'

Each name is imported on first use, so that importing this package is quick. `__init__.pyi` lists them for
type checkers.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "Bill": "wams.designs.pricing",
    "Costs": "wams.settings.costs",
    "Design": "wams.designs.design",
    "Evaluator": "heuristics.evaluator.evaluator",
    "Grid": "wams.grids.grid",
    "InputError": "wams.errors",
    "Limits": "wams.solving.result",
    "Plan": "wams.settings.plan",
    "Problem": "wams.problems.problem",
    "Progress": "wams.solving.result",
    "Result": "wams.solving.result",
    "Verdict": "wams.checker.verdict",
    "Violation": "wams.checker.verdict",
    "bill_of_materials": "wams_app.library",
    "certify": "wams_app.certificates",
    "cheapest_tree": "models.exact.given_pmus",
    "check": "wams.checker.verdict",
    "connect": "heuristics.given_pmus",
    "load_grid": "instances.load",
    "load_plan": "instances.plans",
    "load_problem": "instances.problem_file",
    "load_results": "experiments.report.frame",
    "model": "models.textbook.complete",
    "plot": "wams_app.library",
    "run": "experiments.runner.library",
    "save": "wams_app.library",
    "solve": "experiments.methods",
    "verify": "wams_app.certificates",
}
__all__ = [*_MODULES]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'wams' has no attribute {name!r}")
    if not _MODULES[name].startswith("wams."):
        import_module("wams.shadowing").require_own_packages()
    globals()[name] = value = getattr(import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
