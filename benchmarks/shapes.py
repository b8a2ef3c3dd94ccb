"""Grids of extreme shapes, on which any step of more than linear time shows."""

from itertools import combinations

from wams import Grid
from wams.ids import Corridor


def mesh(side: int) -> Grid:
    across = [(v, v + 1) for v in range(side**2) if (v + 1) % side]
    return _of_zibs(f"mesh of {side**2:,}", [*across, *((v, v + side) for v in range(side**2 - side))])


def star(size: int) -> Grid:
    return _of_zibs(f"star of {size:,}", [(0, v) for v in range(1, size)])


def path(size: int) -> Grid:
    return _of_zibs(f"path of {size:,}", [(v - 1, v) for v in range(1, size)])


def complete(size: int) -> Grid:
    return _of_zibs(f"complete graph of {size:,}", list(combinations(range(size), 2)))


def _of_zibs(name: str, branches: list[Corridor]) -> Grid:
    """Every bus is a ZIB, and the lengths run from 1 to 23 km."""
    km = [1 + 7 * i % 23 for i in range(len(branches))]
    return Grid.from_branches(branches, km, name=name, zero_injection={v for ends in branches for v in ends})
