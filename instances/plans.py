"""Plan files."""

from dataclasses import fields
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from instances.lists import parse_buses, parse_corridors
from instances.readers.toml import TomlFile
from wams.errors import InputError, error_of, faults_of, map_all
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor
from wams.settings.costs import Costs, require_price
from wams.settings.plan import CORRIDOR_KEYS, Plan

_KEYS = [field.name for field in fields(Plan)]


def load_plan(path: str | PathLike[str], grid: Grid) -> Plan:
    """Read a plan from a file.

    Args:
        path: A TOML file whose keys are the arguments of `Plan`.
        grid: The grid whose buses it names.

    Returns:
        The plan, for `Problem(grid, plan=...)`.

    Raises:
        InputError: If a key or a bus is unknown. The message names all the unknown buses.
    """
    file = TomlFile(Path(path))
    plan: dict[str, Any] = {}
    faults = []
    for name, value in file.table(file.content, "plan", _KEYS).items():
        if name == "costs":
            value = file.table(value, "costs", [field.name for field in fields(Costs)], outer=_KEYS)
        try:
            plan[name] = _value(grid, name, value)
        except InputError as error:
            faults += faults_of(error, f"{file.where(name)}: {name}")
    if faults:
        raise error_of(*faults)
    return Plan(**plan)


def _value(grid: Grid, name: str, value: Any) -> object:
    if name == "costs":
        return Costs(**value)
    if name in ("pmu_cost", "weights"):
        return _amounts(grid, name, value)
    if name == "substations":
        stations = _table(name, value, 'buses by name, like "North Hill" = [4, 7, 9]')
        return dict(map_all(lambda station: (station, _value(grid, "installed", value[station])), stations))
    if name == "installed_channels":
        buses = _table(name, value, "far ends by bus, like 10 = [9]", grid)
        return dict(map_all(lambda bus: (_bus(grid, bus), _value(grid, "installed", value[bus])), buses))
    if name == "control_centre":
        return _bus(grid, value)
    items = value if isinstance(value, list) else [value]
    if name in CORRIDOR_KEYS:
        return tuple(pair for pairs in map_all(partial(_corridors, grid), items) for pair in pairs)
    if name == "connect" and str(value).casefold() == "all":
        return "all"
    if isinstance(value, str):
        return parse_buses(grid, value)
    return tuple(map_all(partial(_bus, grid), items))


def _table(name: str, value: object, content: str, grid: Grid | None = None) -> dict[str, Any]:
    """`value`, if it is a table that has swallowed no key of the plan. With a `grid`, its keys are buses."""
    if not isinstance(value, dict):
        raise InputError(f"it must be a table of {content}")
    for key in value:
        if key in _KEYS and not (grid and grid.has(key)):
            raise InputError(f"move '{key}' above [{name}], or TOML puts it inside")
    return value


def _bus(grid: Grid, value: object) -> BusId:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError(f"{value!r} is not a bus")
    return grid.nodes[grid.node(value)]


def _corridors(grid: Grid, value: object) -> tuple[Corridor, ...]:
    if isinstance(value, str):
        return parse_corridors(grid, value)
    if not isinstance(value, list) or len(value) != 2:
        raise InputError(f"{value!r} is not a corridor; write pairs of buses, like [[8, 30]]")
    return (grid.corridor_ids(grid.corridor(_bus(grid, value[0]), _bus(grid, value[1]))),)


def _amounts(grid: Grid, key: str, table: object) -> dict[BusId, float]:
    noun = "price" if key == "pmu_cost" else "weight"
    names, amounts = [], []
    for name, price in _table(key, table, f"{noun}s by bus", grid).items():
        while isinstance(price, dict) and len(price) == 1:  # TOML reads the key 7.0 as key 0 in table 7
            ((part, price),) = price.items()
            name = f"{name}.{part}"
        require_price(f"the {noun} at bus {name}", price)
        names.append(name)
        amounts.append(price)
    prices = {}
    for bus, price in zip(map_all(partial(_bus, grid), names), amounts, strict=True):
        if bus in prices:
            raise InputError(f"bus {bus} is given twice")
        prices[bus] = price
    return prices
