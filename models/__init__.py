"""Exact methods. Each is imported on first use, since the libraries behind them are slow to load."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from models.exact import solve_exact
    from models.textbook.ilp import solve_ilp
    from models.textbook.ilp_cbc import solve_ilp_cbc
    from models.two_phase import solve_two_phase

_MODULES = {
    "solve_exact": "models.exact",
    "solve_ilp": "models.textbook.ilp",
    "solve_ilp_cbc": "models.textbook.ilp_cbc",
    "solve_two_phase": "models.two_phase",
}
__all__ = ["solve_exact", "solve_ilp", "solve_ilp_cbc", "solve_two_phase"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'models' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return __all__
