"""Methods that find good designs without proving them. Each is imported on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from heuristics.evaluator.evaluator import Evaluator
    from heuristics.given_pmus import connect
    from heuristics.paper.search import solve_vns_paper
    from heuristics.vns.search import solve_vns

_MODULES = {
    "Evaluator": "heuristics.evaluator.evaluator",
    "connect": "heuristics.given_pmus",
    "solve_vns": "heuristics.vns.search",
    "solve_vns_paper": "heuristics.paper.search",
}
__all__ = ["Evaluator", "connect", "solve_vns", "solve_vns_paper"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'heuristics' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
