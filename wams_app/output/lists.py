"""Lists of buses and links for a person to read. On a screen, each is cut short at a few lines."""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

from wams.errors import listed
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor, pair_names

_LETTERS_IF_WHOLE, _LETTERS_IF_CUT = 430, 250


def _how_many_fit(items: Sequence[object]) -> int:
    lengths = list(accumulate(len(str(item)) + 2 for item in items[:_LETTERS_IF_WHOLE]))
    most = _LETTERS_IF_WHOLE if max(lengths, default=0) <= _LETTERS_IF_WHOLE else _LETTERS_IF_CUT
    return max(sum(length <= most for length in lengths), 1)


def is_cut_short(items: Sequence[object]) -> bool:
    return _how_many_fit(items) < len(items)


def short_list(items: Sequence[object]) -> str:
    return listed(items, _how_many_fit(items))


def bus_list(grid: Grid, buses: Sequence[BusId]) -> str:
    return short_list([grid.label(bus) for bus in buses])


def pair_list(pairs: Sequence[Corridor]) -> str:
    return short_list(pair_names(pairs))


def ends_name(grid: Grid, ends: Iterable[BusId]) -> str:
    """Such as "1 (Abel) to 2 (Adams)". A backhaul has one bus at both its ends, which is named once."""
    return " to ".join(map(grid.label, dict.fromkeys(ends)))


def corridor_name(grid: Grid, corridor: int) -> str:
    return ends_name(grid, grid.corridor_ids(corridor))


def come_and_go(a: Sequence[Any], b: Sequence[Any], key: Any = lambda bus: bus) -> dict[str, list[Any]]:
    """What `b` adds to `a`, and what it removes. Items with the same `key` are the same."""
    in_a, in_b = set(map(key, a)), set(map(key, b))
    return {
        "added": [each for each in b if key(each) not in in_a],
        "removed": [each for each in a if key(each) not in in_b],
    }


def whole_list(items: Iterable[object]) -> str:
    """For a file, which has room for them all."""
    return ", ".join(map(str, items))
