"""A whole problem as plain data, for a results folder. Reading one builds nothing but our own settings."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from wams.grids.grid import Grid
from wams.problems.problem import Problem
from wams.settings import plan

_CLASSES: dict[str, Any] = {
    each.__name__: each
    for each in (Grid, *vars(plan).values())
    if isinstance(each, type) and is_dataclass(each)
}
# No check needs these, and a folder is meant to be handed on.
_LEFT_OUT = (
    *("admittance", "coordinates", "coordinate_unit", "length_source", "notes"),
    *("kv", "areas", "zones", "load_mw", "generation_mw", "bus_columns"),
)


def as_data(problem: Problem) -> dict[str, Any]:
    return {name: _encoded(value) for name, value in {"grid": problem.grid, **problem.options}.items()}


def from_data(data: dict[str, Any]) -> Problem:
    given = {name: _decoded(value) for name, value in data.items()}
    grid = given["grid"]
    branches = [grid.corridor_ids(corridor) for corridor in range(len(grid.ends))]
    rebuilt = Grid.from_branches(branches, grid.km, buses=grid.buses, star_points=grid.star_points)
    if not np.array_equal(rebuilt.ends, grid.ends):
        raise ValueError("its corridors are malformed")
    return Problem(**given)


def _encoded(value: Any) -> Any:
    """Types are kept, NumPy's too, since a fingerprint tells 3 from 3.0."""
    if is_dataclass(value):
        kept = (each.name for each in fields(value) if each.name not in _LEFT_OUT)
        return {"class": type(value).__name__} | {name: _encoded(getattr(value, name)) for name in kept}
    if isinstance(value, np.ndarray | np.number):
        return {"numpy": value.dtype.name, "shape": value.shape, "values": value.ravel().tolist()}
    if isinstance(value, Mapping):
        return {"pairs": _encoded(tuple(value.items()))}
    if isinstance(value, tuple | list):
        return [_encoded(each) for each in value]
    return value if value is None or isinstance(value, str | int | float) else float(value)


def _decoded(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_decoded, value))
    if not isinstance(value, dict):
        return value
    if "pairs" in value:
        return dict(_decoded(value["pairs"]))
    if "numpy" in value:
        if np.dtype(value["numpy"]).kind not in "biuf":
            raise ValueError("an array does not hold numbers")
        return np.array(value["values"], dtype=value["numpy"]).reshape(value["shape"])[()]
    return _CLASSES[value["class"]](**{name: _decoded(value[name]) for name in value if name != "class"})
