"""Grids and problems to solve: the bundled ones, and readers for users' files."""

from instances.load import load_grid
from instances.plans import load_plan

__all__ = ["load_grid", "load_plan"]
