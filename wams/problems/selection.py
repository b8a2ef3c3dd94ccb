"""The buses that a selector or a substation's name stands for, and the corridors that "ties" does."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple
from unicodedata import normalize

from wams.errors import InputError, counted, listed, unknown
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor, bus_id
from wams.settings.selector import Selector

_YES_AND_NO = {"yes": "true", "no": "false"}


class Selection(NamedTuple):
    """How many buses a selector chose. For "ties", how many corridors."""

    key: str  # of the plan
    words: str
    chosen: int


def select(grid: Grid, selector: Selector) -> list[BusId]:
    """In the grid's order. A bus is never left out for a number that the file lacks: that is an error."""
    buses = list(grid.buses)
    for what, wanted, values in (("area", selector.area, grid.areas), ("zone", selector.zone, grid.zones)):
        if wanted is not None:
            buses = _having(grid, buses, what, wanted, values)
    if selector.column is not None:
        column = _column(grid, selector.column)
        buses = _having(grid, buses, f"value under {selector.column!r}", selector.equals or (), column)
    ranges = [
        ("base voltage", grid.kv, selector.min_kv, selector.max_kv),
        ("generating capacity", grid.generation_mw, selector.min_generation_mw, None),
        ("load", grid.load_mw, selector.min_load_mw, None),
    ]
    ranges = [each for each in ranges if each[2:] != (None, None)]
    for _, amounts, least, most in ranges:
        buses = [bus for bus in buses if bus not in amounts or _within(amounts[bus], least, most)]
    spans = []
    for what, amounts, _, _ in ranges:
        if not amounts:
            raise InputError(f"{{{selector}}} needs each bus's {what}, which {grid.name} does not give")
        if lacking := [bus for bus in buses if bus not in amounts]:
            raise InputError(
                f"{{{selector}}} needs the {what} of bus {listed(lacking)}, which {grid.name} does not give; "
                "add that to the file, or list the buses"
            )
        spans.append(f"; the {what} runs from {min(amounts.values()):g} to {max(amounts.values()):g}")
    if not buses:
        raise InputError(f"{{{selector}}} chooses no bus of {grid.name}{''.join(spans)}")
    return buses


def _within(amount: float, least: float | None, most: float | None) -> bool:
    amount = round(amount, 6)  # a sum such as 0.1 + 0.7 falls short in its last digit
    return (least is None or amount >= least) and (most is None or amount <= most)


def _normal(value: object) -> str:
    text = " ".join(normalize("NFKC", str(bus_id(value))).split()).casefold().removesuffix(".")
    return _YES_AND_NO.get(text, text)


def _having(
    grid: Grid, buses: list[BusId], what: str, wanted: Sequence[BusId], values: Mapping[BusId, BusId]
) -> list[BusId]:
    if not values:
        raise InputError(f"a selector needs each bus's {what}, which {grid.name} does not give")
    normal = {value: _normal(value) for value in values.values()}
    for value in wanted:  # a slip in one of several would otherwise pass unseen
        if _normal(value) not in normal.values():
            raise InputError(f"no bus of {grid.name} has {value!r} as its {what}; there are {listed(normal)}")
    sought = set(map(_normal, wanted))
    return [bus for bus in buses if bus in values and normal[values[bus]] in sought]


def _column(grid: Grid, heading: str) -> Mapping[BusId, str]:
    if not grid.bus_columns:
        raise InputError(f"a selector needs the column {heading!r}, but {grid.name} has no table of buses")
    alike = [each for each in grid.bus_columns if _normal(each) == _normal(heading)]
    if not alike:
        raise unknown("column of the buses", heading, grid.bus_columns)
    return grid.bus_columns[heading if heading in alike else alike[0]]


def substation_buses(grid: Grid, own: Mapping[str, Sequence[BusId]], name: object) -> Sequence[BusId] | None:
    """Those of the plan's `own` substation of this name, or else of the file's. None if there is none.

    A bus's id or name wins over a substation's, and a number is never a name.
    """
    if not isinstance(bus_id(name), str) or grid.has(name):
        return None
    in_file: dict[str, list[BusId]] = {}
    for bus, station in grid.substations.items():
        in_file.setdefault(station, []).append(bus)
    for stations in (own, in_file):
        if name in stations:
            return stations[str(name)]
        if len(alike := [each for each in stations if _normal(each) == _normal(name)]) == 1:
            return stations[alike[0]]
    return None


def ties(grid: Grid) -> list[Corridor]:
    """The corridors between areas. A star point lies in the area that has most of its windings."""
    if lacking := [bus for bus in grid.buses if bus not in grid.areas]:
        whose = f"the area of bus {listed(lacking)}" if grid.areas else "each bus's area"
        raise InputError(f'"ties" needs {whose}, which {grid.name} does not give; list the corridors')
    area = [_normal(grid.areas[bus]) for bus in grid.buses]
    for star in range(len(grid.buses), grid.size):
        wound = Counter(area[v] for v in grid.neighbours[star] if grid.is_bus[v])
        area.append(wound.most_common(1)[0][0])
    found = [(grid.nodes[u], grid.nodes[v]) for u, v in grid.ends.tolist() if area[u] != area[v]]
    if not found:
        raise InputError(
            f'"ties" chooses no corridor of {grid.name}, which has {counted(len(set(area)), "area")}'
        )
    return found
