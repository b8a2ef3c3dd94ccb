"""Grids and problems to solve: the bundled ones, and readers for users' files."""

from instances.load import load_grid

__all__ = ["load_grid"]
