"""Exact methods. Each is imported on first use, since the libraries behind them are slow to load."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from models.ilp import solve_ilp

__all__ = ["solve_ilp"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'models' has no attribute {name!r}")
    return getattr(import_module(f"models.{name.removeprefix('solve_')}"), name)
