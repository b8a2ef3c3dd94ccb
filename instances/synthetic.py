"""Generated grids, named `synthetic:N:SEED`.

Buses appear one by one at random places, and each joins the nearest earlier bus. The first lines are
therefore long and form a backbone. Some buses get a second line, which closes a loop.

A name must give the same grid on every machine and in every release. So all arithmetic is on integers, the
random numbers are our own, and no rule or constant here may change: another model needs another name.
"""

import re
from collections import defaultdict
from dataclasses import replace
from math import isqrt

from wams.errors import InputError
from wams.grids.grid import Grid

SYNTHETIC = "synthetic"
FEWEST_BUSES, MOST_BUSES = 10, 100_000
LARGEST_SEED = 2**31 - 1

_SPACING_METRES = 11_000  # each bus has a square of this side, on average
_SECOND_LINE_PERCENT = 33
_TRIANGLE_PERCENT = 10  # of the second lines: those that may close a loop of only three buses
_CANDIDATES = 6  # a second line goes to one of this many nearest buses
_ZIB_PERCENT, _JUNCTION_ZIB_PERCENT = 20, 48  # a junction has three neighbours or more

Place = tuple[int, int]  # east and north, in metres


def synthetic_grid(name: str) -> Grid:
    size, seed = _size_and_seed(name)
    random = _SplitMix64(seed << 32 | size)
    side = isqrt(size * _SPACING_METRES**2)
    places = [(random.below(side), random.below(side)) for _ in range(size)]
    neighbours = _grow(places, side, random)
    lines = [(u, v) for u in range(size) for v in sorted(neighbours[u]) if u < v]
    zib_percent = [_JUNCTION_ZIB_PERCENT if len(each) >= 3 else _ZIB_PERCENT for each in neighbours]
    grid = Grid.from_branches(
        [(u + 1, v + 1) for u, v in lines],
        [max(isqrt(_squared_distance(places[u], places[v])), 1) / 1000 for u, v in lines],
        name=f"{SYNTHETIC}:{size}:{seed}",
        buses=range(1, size + 1),
        zero_injection=[v + 1 for v in range(size) if random.chance(zib_percent[v])],
        coordinates={v + 1: (float(east), float(north)) for v, (east, north) in enumerate(places)},
    )
    return replace(grid, length_source="coordinates on a plane, in m", coordinate_unit="m")


def _size_and_seed(name: str) -> tuple[int, int]:
    parts = name.split(":")[1:]
    if len(parts) != 2:
        raise InputError(f"a generated grid is named synthetic:N:SEED, as in synthetic:500:1, not {name}")
    return (
        _whole_number(f"{name}: the number of buses", parts[0], FEWEST_BUSES, MOST_BUSES),
        _whole_number(f"{name}: the seed", parts[1], 0, LARGEST_SEED),
    )


def _whole_number(what: str, text: str, least: int, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,20}", text) or not least <= int(text) <= most:
        raise InputError(f"{what} must be from {least} to {most:,}, in digits only")
    return int(text)


class _SplitMix64:
    """The random numbers of Steele, Lea and Flood (OOPSLA 2014)."""

    def __init__(self, state: int) -> None:
        self._state = state

    def below(self, limit: int) -> int:
        self._state = mixed = (self._state + 0x9E3779B97F4A7C15) % 2**64
        mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB % 2**64
        return (mixed ^ mixed >> 31) % limit

    def chance(self, percent: int) -> bool:
        return self.below(100) < percent


def _grow(places: list[Place], side: int, random: _SplitMix64) -> list[set[int]]:
    """The neighbours of each bus."""
    neighbours: list[set[int]] = [set() for _ in places]
    earlier = _EarlierBuses(places, side)
    for bus in range(1, len(places)):
        earlier.add(bus - 1)
        first, *others = earlier.nearest(
            places[bus], _CANDIDATES if random.chance(_SECOND_LINE_PERCENT) else 1
        )
        if others and not random.chance(_TRIANGLE_PERCENT):
            others = [other for other in others if other not in neighbours[first]]
        for end in (first, *others[:1]):
            neighbours[bus].add(end)
            neighbours[end].add(bus)
    return neighbours


class _EarlierBuses:
    """The buses so far, sorted into square cells so that the nearest are found quickly."""

    def __init__(self, places: list[Place], side: int) -> None:
        self._places, self._width = places, side
        self._cells: defaultdict[Place, list[int]] = defaultdict(list)
        self._count, self._capacity = 0, 4

    def add(self, bus: int) -> None:
        """Buses must be added in their order."""
        self._count, unsorted = bus + 1, range(bus, bus + 1)
        if self._count > self._capacity:
            self._capacity, self._width, unsorted = 4 * self._capacity, self._width // 2, range(bus + 1)
            self._cells.clear()
        for each in unsorted:
            self._cells[self._cell(self._places[each])].append(each)

    def nearest(self, place: Place, count: int) -> list[int]:
        """The nearest first. Of two at the same distance, the earlier comes first."""
        (column, row), reach = self._cell(place), 1
        while True:
            found = sorted(
                (_squared_distance(place, self._places[bus]), bus)
                for east in range(column - reach, column + reach + 1)
                for north in range(row - reach, row + reach + 1)
                for bus in self._cells.get((east, north), ())
            )[:count]
            if len(found) == min(count, self._count) and found[-1][0] <= (reach * self._width) ** 2:
                return [bus for _, bus in found]
            reach += 1

    def _cell(self, place: Place) -> Place:
        return place[0] // self._width, place[1] // self._width


def _squared_distance(a: Place, b: Place) -> int:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2
