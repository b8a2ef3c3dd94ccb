"""From a list of branches to the fields of a grid."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

from wams.errors import InputError, require_type, unknown
from wams.ids import BusId, Corridor, bus_ids, bus_pairs

Value = TypeVar("Value")


def grid_fields(
    branches: Iterable[Corridor],
    km: Iterable[float] | None,
    name: str,
    buses: Iterable[BusId] | None,
    zero_injection: Iterable[BusId] | None,
    star_points: Iterable[BusId],
    bus_names: Mapping[BusId, str] | None,
    coordinates: Mapping[BusId, tuple[float, float]] | None,
    substations: Mapping[BusId, str] | None,
    transformers: Iterable[Corridor],
    couplers: Iterable[Corridor],
) -> dict[str, Any]:
    """The arguments are those of `Grid.from_branches`."""
    pairs, stars = bus_pairs("branches", branches), bus_ids("star_points", star_points)
    if buses is None:
        not_buses = set(stars)
        buses = dict.fromkeys(end for pair in pairs for end in pair if end not in not_buses)
    own = bus_ids("buses", buses)
    if not own:
        raise InputError(f"{name} has no buses")
    index: dict[BusId, int] = {}
    for bus in own + stars:
        if bus in index:
            raise InputError(f"{name} lists bus {bus} twice")
        index[bus] = len(index)
    if isinstance(km, Mapping | str):
        raise InputError("km must be a list of lengths, in the order of the branches")
    lengths = [0.0] * len(pairs) if km is None else [float(length) for length in km]
    if len(lengths) != len(pairs):
        raise InputError(f"{name} has {len(pairs)} branches but {len(lengths)} lengths")
    corridors = _corridors(pairs, lengths, index)
    wound = {v for u, v in corridors if u < len(own)}
    for star in stars:
        if index[star] not in wound:
            raise InputError(f"the star point {star} of {name} has no winding to a bus")

    def known(what: str, values: Iterable[object]) -> tuple[BusId, ...]:
        ids = bus_ids(what, values)
        for bus in ids:
            if bus not in index:
                raise InputError(f"{what}: {unknown('bus', bus, own)}")
        return ids

    def by_bus(what: str, values: Mapping[BusId, Value] | None) -> dict[BusId, Value]:
        if values is None:
            return {}
        require_type(what, values, Mapping, "write {bus: value}")
        return dict(zip(known(what, values), values.values(), strict=True))

    def among_corridors(what: str, values: Iterable[Corridor]) -> tuple[Corridor, ...]:
        found: dict[Corridor, None] = {}
        for a, b in bus_pairs(what, values):
            u, v = index.get(a, -1), index.get(b, -1)
            if (min(u, v), max(u, v)) not in corridors:
                raise InputError(f"{what}: {a}-{b} is not among the branches of {name}")
            found[(a, b) if u < v else (b, a)] = None
        return tuple(found)

    places = by_bus("coordinates", coordinates)
    return dict(  # noqa: C408
        name=name,
        coordinate_unit=("degrees" if in_degrees(places.values()) else "m") if places else None,
        buses=own,
        ends=np.array(list(corridors), dtype=np.int64).reshape(-1, 2),
        circuits=np.array([len(each) for each in corridors.values()], dtype=np.int64),
        km=None if km is None else np.array([min(each) for each in corridors.values()], dtype=float),
        zero_injection=None if zero_injection is None else known("zero_injection", zero_injection),
        star_points=stars,
        bus_names=by_bus("bus_names", bus_names),
        coordinates=places,
        length_source=None if km is None else "the lengths given",
        substations=by_bus("substations", substations),
        transformers=among_corridors("transformers", transformers),
        couplers=among_corridors("couplers", couplers),
    )


def _corridors(
    branches: list[Corridor], lengths: list[float], index: dict[BusId, int]
) -> dict[tuple[int, int], list[float]]:
    """For each pair of nodes, the lower first, the lengths of the branches between them."""
    corridors: dict[tuple[int, int], list[float]] = {}
    for (a, b), length in zip(branches, lengths, strict=True):
        if a not in index or b not in index:
            raise InputError(f"branch {a}-{b} ends at unknown bus {b if a in index else a}")
        if not 0 <= length < math.inf:
            raise InputError(f"branch {a}-{b} has the length {length}; it must be 0 or more")
        if a != b:
            u, v = index[a], index[b]
            corridors.setdefault((min(u, v), max(u, v)), []).append(length)
    return corridors


def in_degrees(places: Iterable[tuple[float, float]]) -> bool:
    return all(abs(east) <= 360 and abs(north) <= 90 for east, north in places)
