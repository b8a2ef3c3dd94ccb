"""A plan, checked against its grid."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from wams.errors import InputError, map_all
from wams.grids.grid import Grid
from wams.ids import BusId
from wams.settings.plan import CORRIDOR_KEYS, Plan

_NAME_NO_BUS = ("costs", "yearly_costs", "years", "discount_rate", "currency")


def plan_on_grid(grid: Grid, plan: Plan) -> Plan:
    """`plan` with ids in the place of bus names, added to what the grid's file says.

    One error names all the buses that the grid lacks.
    """

    def converted(key: str) -> tuple[str, Any]:
        try:
            return key, _with_ids(grid, key, getattr(plan, key))
        except InputError as error:
            raise InputError(f"plan key '{key}': {error}") from None

    keys = [
        key
        for key, value in vars(plan).items()
        if key not in _NAME_NO_BUS and value not in (None, (), {}, "all")
    ]
    changes = dict(map_all(converted, keys))
    for key in ("installed", "forbidden", "existing_fibre"):
        if in_file := getattr(grid.plan, key):
            changes[key] = dict.fromkeys((*in_file, *changes.get(key, ())))
    return replace(plan, **changes) if changes else plan


def _with_ids(grid: Grid, key: str, value: Any) -> Any:
    def ids(buses: Iterable[object]) -> list[BusId]:
        return [grid.nodes[v] for v in map_all(grid.node, buses)]

    if key == "control_centre":
        return ids([value])[0]
    if key in CORRIDOR_KEYS:
        map_all(lambda pair: grid.corridor(*pair), value)
        return [tuple(ids(pair)) for pair in value]
    if key == "limit":
        return [replace(each, buses=[*dict.fromkeys(ids(each.buses))]) for each in value]
    if key == "scenario":
        return [replace(each, out=_with_ids(grid, "no_fibre", each.out)) for each in value]
    if key == "link":
        return [replace(each, ends=ids(each.ends)) for each in value]
    if key == "substations":
        return dict(zip(value, map_all(ids, value.values()), strict=True))
    if key == "installed_channels":
        map_all(lambda pair: grid.corridor(*pair), [(bus, end) for bus in value for end in value[bus]])
        return dict(zip(ids(value), map_all(ids, value.values()), strict=True))
    return (
        dict(zip(ids(value), value.values(), strict=True))
        if key in ("pmu_cost", "weights", "backhaul")
        else ids(value)
    )
