"""Lists of buses and links for a person to read. Each is cut short at a few lines."""

from collections.abc import Sequence
from itertools import accumulate

from wams.errors import listed
from wams.grid import Grid
from wams.ids import BusId, Corridor

_MOST_LETTERS = 330


def short_list(items: Sequence[object]) -> str:
    lengths = accumulate(len(str(item)) + 2 for item in items[:_MOST_LETTERS])
    return listed(items, max(sum(length <= _MOST_LETTERS for length in lengths), 1))


def bus_list(grid: Grid, buses: Sequence[BusId]) -> str:
    return short_list([grid.label(bus) for bus in buses])


def pair_list(pairs: Sequence[Corridor]) -> str:
    return short_list([f"{a}-{b}" for a, b in pairs])
