"""A plan, checked against its grid."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from wams.errors import InputError, listed, map_all
from wams.grids.grid import Grid
from wams.ids import BusId
from wams.problems.selection import Selection, select, substation_buses, ties
from wams.settings.plan import CORRIDOR_KEYS, Plan
from wams.settings.requirements import Scenario
from wams.settings.selector import Selector

_NAME_NO_BUS = ("costs", "yearly_costs", "years", "discount_rate", "currency")


def plan_on_grid(grid: Grid, plan: Plan, has_prices: bool) -> tuple[Plan, tuple[Selection, ...]]:
    """`plan` with ids in the place of names and selectors, added to what the grid's file says.

    Doing so twice changes nothing. One error names all the buses that the grid lacks.
    """
    resolver = _Resolver(grid)

    def converted(key: str) -> tuple[str, Any]:
        try:
            return key, resolver.with_ids(key, getattr(plan, key))
        except InputError as error:
            raise InputError(f"plan key '{key}': {error}") from None

    keys = [
        key
        for key, value in vars(plan).items()
        if key not in _NAME_NO_BUS and value not in (None, (), {}, "all")
    ]
    changes = dict(map_all(converted, sorted(keys, key=lambda key: key != "substations")))
    for key in ("installed", "forbidden", "existing_fibre"):
        if in_file := getattr(grid.plan, key):
            changes[key] = tuple(dict.fromkeys((*in_file, *changes.get(key, ()))))
    if grid.plan.link and has_prices:
        own = changes.get("link", ())
        repriced = {frozenset(link.ends) for link in own}
        changes["link"] = [*(link for link in grid.plan.link if frozenset(link.ends) not in repriced), *own]
    if grid.open_lines:
        normal, others = Scenario(grid.open_lines, "normal state"), changes.get("scenario", ())
        changes["scenario"] = [*(each for each in others if each != normal), normal]
    return replace(plan, **changes) if changes else plan, tuple(resolver.selections)


def one_bus(grid: Grid, substations: Mapping[str, Sequence[BusId]], name: object) -> BusId:
    """The id of a bus, where a whole substation will not do."""
    if buses := substation_buses(grid, substations, name):
        raise InputError(f"{name!r} is a substation; here, give one of its buses: {listed(buses)}")
    return grid.nodes[grid.node(name)]


class _Resolver:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.substations: dict[str, list[BusId]] = {}
        self.selections: list[Selection] = []

    def ids(self, buses: Iterable[object]) -> list[BusId]:
        return map_all(lambda bus: one_bus(self.grid, self.substations, bus), buses)

    def buses(self, key: str, items: Iterable[object]) -> list[BusId]:
        def meant(item: object) -> Sequence[BusId]:
            if not isinstance(item, Selector):
                return substation_buses(self.grid, self.substations, item) or self.ids([item])
            chosen = select(self.grid, item)
            self.selections.append(Selection(key, str(item), len(chosen)))
            return chosen

        groups = map_all(meant, items)
        found = [bus for group in groups for bus in group]
        # Groups may overlap. A plain list stays as it is, since stored fingerprints hold it.
        return found if len(found) == len(groups) else [*dict.fromkeys(found)]

    def with_ids(self, key: str, value: Any) -> Any:
        grid, ids = self.grid, self.ids
        if key == "control_centre":
            return ids([value])[0]
        if value == "ties":
            found = ties(grid)
            self.selections.append(Selection(key, "ties", len(found)))
            return found
        if key in CORRIDOR_KEYS:
            map_all(lambda pair: grid.corridor(*pair), value)
            return [tuple(ids(pair)) for pair in value]
        if key == "limit":
            return [replace(each, buses=[*dict.fromkeys(self.buses(key, each.buses))]) for each in value]
        if key == "scenario":
            return [replace(each, out=self.with_ids("no_fibre", each.out)) for each in value]
        if key == "link":
            return [replace(each, ends=ids(each.ends)) for each in value]
        if key == "substations":
            self.substations = dict(map_all(lambda name: (name, self.buses(key, value[name])), value))
            return self.substations
        if key == "installed_channels":
            map_all(lambda pair: grid.corridor(*pair), [(bus, end) for bus in value for end in value[bus]])
            return dict(zip(ids(value), map_all(ids, value.values()), strict=True))
        if key in ("pmu_cost", "weights", "backhaul"):
            return dict(zip(ids(value), value.values(), strict=True))
        return self.buses(key, value)
