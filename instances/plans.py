"""Plan files."""

from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

from instances.lists import parse_buses, parse_corridors
from instances.readers.toml import TomlFile, normal_key, parse_toml
from wams.errors import InputError, error_of, faults_of, map_all
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor
from wams.problems.plan_on_grid import one_bus
from wams.problems.selection import select, substation_buses, ties
from wams.settings.costs import Costs, require_price
from wams.settings.plan import CORRIDOR_KEYS, YEARLY_KEYS, Plan
from wams.settings.requirements import Limit, Link, Scenario, entries
from wams.settings.selector import SELECTOR_KEYS, Selector

_KEYS = [field.name for field in fields(Plan)]
_PRICE_KEYS = {"costs": [field.name for field in fields(Costs)], "yearly_costs": list(YEARLY_KEYS)}
_ENTRIES: dict[str, Any] = {"limit": Limit, "scenario": Scenario, "link": Link}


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
    given = file.table(file.content, "plan", _KEYS)
    reader, faults = _Reader(grid), []
    for name in sorted(given, key=lambda name: name != "substations"):  # the other keys may name those
        value = given[name]
        if name in _PRICE_KEYS:
            value = file.table(value, name, _PRICE_KEYS[name], outer=_KEYS)
        try:
            reader.plan[name] = reader.value(name, value)
            Plan(**{name: reader.plan[name]})  # so that a fault is told with its line
        except InputError as error:
            faults += faults_of(error, f"{file.where(name)}: {name}")
    if faults:
        raise error_of(*faults)
    plan = Plan(**reader.plan)
    if plan.observe == () and not (plan.required or plan.measure or plan.limit or plan.critical):
        raise InputError(f"{file.where('observe')}: observe is empty; to observe every bus, leave it out")
    return plan


def typed_buses(grid: Grid, plan: Plan, key: str, text: str) -> Any:
    """The value of a key that lists buses, as typed in a form: 1, 2, 5 or min_kv = 220, or a TOML list."""
    value: Any = text
    if "=" in text or (text.startswith("[") and '"' in text):
        written = text if text.startswith(("[", "{")) else f"{{{text}}}"
        try:
            value = parse_toml(f"value = {written}")["value"]
        except (ValueError, RecursionError):
            raise InputError(
                f'{text!r} is no selector; write one like min_kv = 220, or area = "North"'
            ) from None
    reader = _Reader(grid)
    reader.plan["substations"] = plan.substations
    return reader.value(key, value)


class _Reader:
    """Selectors and the names of substations are checked here, but stay in the plan as they are."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.plan: dict[str, Any] = {}

    def value(self, name: str, value: Any) -> object:
        word = value.strip().casefold() if isinstance(value, str) else None
        if name == "costs":
            return Costs(**value)
        if name in ("yearly_costs", "years", "discount_rate", "currency"):
            return value
        if name in ("pmu_cost", "weights", "backhaul"):
            return self._amounts(name, value)
        if name in _ENTRIES:
            return self._entries(name, value)
        if name == "substations":
            stations = _table(name, value, 'buses by name, like "North Hill" = [4, 7, 9]')
            return dict(map_all(lambda station: (station, self._buses(name, value[station])), stations))
        if name == "installed_channels":
            buses = _table(name, value, "far ends by bus, like 10 = [9]", self.grid)
            return dict(map_all(lambda bus: (self._bus(bus), self._plain_buses(value[bus])), buses))
        if name == "control_centre":
            return self._bus(value)
        if name == "measure" and word == "ties":
            ties(self.grid)
            return word
        if name in CORRIDOR_KEYS:
            return self._corridors(value)
        if word == "all" and name in ("connect", "observe"):
            return word if name == "connect" else None
        return self._buses(name, value)

    def _entries(self, name: str, value: Any) -> object:
        readers = {
            "buses": lambda buses: self._buses(name, buses),
            "out": self._corridors,
            "ends": self._plain_buses,
        }
        read: list[object] = []
        for number, table in enumerate(_as_list(value), start=1):
            try:
                content = _table(f"[{name}]", table, f"its own, under the heading [[{name}]]")
                parts = {normal_key(key): part for key, part in content.items()}
                parts |= {key: readers[key](parts[key]) for key in readers if key in parts}
                read += entries(_ENTRIES[name], parts)
            except InputError as error:
                raise error_of(*faults_of(error, f"number {number}")) from None
        return read

    def _buses(self, name: str, value: Any) -> tuple[object, ...]:
        def item(each: Any) -> object:
            if isinstance(each, dict):
                conditions = {normal_key(key): part for key, part in _table(name, each, "conditions").items()}
                select(self.grid, selector := Selector.of(conditions))
                return selector
            return each if self._is_substation(each) else self._bus(each)

        if isinstance(value, str) and not self._is_substation(value):
            if (bare := value.strip("{ }")).startswith(SELECTOR_KEYS) and "=" in bare:
                raise InputError(f"write a selector in braces and without quotes: {{{bare}}}")
            names = [name.strip() for name in value.split(",")]
            if not any(map(self._is_substation, names)):
                return parse_buses(self.grid, value)
            value = names
        return tuple(map_all(item, _as_list(value)))

    def _is_substation(self, value: object) -> bool:
        own = self.plan.get("substations", {})
        return isinstance(value, str) and substation_buses(self.grid, own, value) is not None

    def _plain_buses(self, value: Any) -> tuple[BusId, ...]:
        if isinstance(value, str):
            return parse_buses(self.grid, value)
        return tuple(map_all(self._bus, _as_list(value)))

    def _bus(self, value: object) -> BusId:
        if isinstance(value, bool) or not isinstance(value, int | float | str):
            raise InputError(f"{value!r} is not a bus")
        return one_bus(self.grid, self.plan.get("substations", {}), value)

    def _corridors(self, value: object) -> tuple[Corridor, ...]:
        def item(each: object) -> tuple[Corridor, ...]:
            if isinstance(each, str):
                return parse_corridors(self.grid, each)
            if not isinstance(each, list) or len(each) != 2:
                raise InputError(f"{each!r} is not a corridor; write pairs of buses, like [[8, 30]]")
            return (self.grid.corridor_ids(self.grid.corridor(*map(self._bus, each))),)

        return tuple(pair for pairs in map_all(item, _as_list(value)) for pair in pairs)

    def _amounts(self, key: str, table: object) -> dict[BusId, float]:
        noun = "weight" if key == "weights" else "price"
        content = f"{noun}s by bus" + ("; one price for all goes under [costs]" if key == "backhaul" else "")
        names, amounts = [], []
        for name, price in _table(key, table, content, self.grid).items():
            while isinstance(price, dict) and len(price) == 1:  # TOML reads the key 7.0 as key 0 in table 7
                ((part, price),) = price.items()
                name = f"{name}.{part}"
            require_price(f"the {noun} at bus {name}", price)
            names.append(name)
            amounts.append(price)
        prices = {}
        for bus, price in zip(map_all(self._bus, names), amounts, strict=True):
            if bus in prices:
                raise InputError(f"bus {bus} is given twice")
            prices[bus] = price
        return prices


def _as_list(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _table(name: str, value: object, content: str, grid: Grid | None = None) -> dict[str, Any]:
    """`value`, if it is a table that has swallowed no key of the plan. With a `grid`, its keys are buses."""
    if not isinstance(value, dict):
        raise InputError(f"it must be a table of {content}")
    for key in value:
        spelt = key if name == "substations" else normal_key(key)  # one may be called "Control Centre"
        if spelt in _KEYS and not (grid and grid.has(key)):
            raise InputError(f"move '{key}' above [{name}], or TOML puts it inside")
    return value
