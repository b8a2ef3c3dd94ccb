"""From a draft to a grid: where the lengths come from."""

import logging
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from instances.draft import Branch, Draft
from wams.errors import InputError, choose
from wams.grid import Grid

KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
_EARTH_RADIUS_KM = 6371.0088


class _Lengths(NamedTuple):
    km: list[float]  # by branch
    source: str


def build_grid(
    draft: Draft, total_km: float | None = None, length_unit: str | None = None, last_listed: bool = False
) -> Grid:
    """Lengths come from `total_km`, else from the draft's own, else from its coordinates.

    A corridor is as long as its shortest branch, or with `last_listed` as its last.
    """
    unit = None if length_unit is None else choose("length unit", length_unit, KM_PER_UNIT)
    notes = [f"dropped {what}: {count:,}" for what, count in draft.dropped.items() if count] + draft.notes
    if total_km is None:
        lengths = _own(draft, unit, notes) or _from_coordinates(draft, notes)
    else:
        lengths = _scaled(draft, total_km, notes)
    pairs = [branch.ends for branch in draft.branches]
    km = lengths.km if lengths else None
    if km and last_listed:
        last = dict(zip(map(frozenset, pairs), km, strict=True))
        km = [last[frozenset(pair)] for pair in pairs]
    zibs = [bus for bus in draft.buses if bus not in draft.injecting]
    grid = Grid.from_branches(
        pairs,
        km,
        name=draft.name,
        buses=draft.buses,
        zero_injection=zibs if draft.knows_injections else None,
        star_points=draft.star_points,
        bus_names={bus: name for bus, name in draft.buses.items() if name},
        coordinates={bus: place for bus, place in draft.coordinates.items() if bus in draft.buses},
    )
    return replace(grid, length_source=lengths.source if lengths else None, notes=tuple(notes))


def _scaled(draft: Draft, total_km: float, notes: list[str]) -> _Lengths:
    if not 0 < total_km < 1e12:
        raise InputError(f"--total-km must be above 0 and below 1e12, not {total_km:g}")
    lacking = [branch for branch in draft.branches if branch.impedance is None and branch.is_line]
    sizes, source = [abs(branch.impedance or 0) for branch in draft.branches], "impedances"
    if len(lacking) == sum(branch.is_line for branch in draft.branches) > 0 or not any(sizes):
        other = _own(draft, None, notes) or _from_coordinates(draft, notes)
        sizes, source = other or ([1.0] * len(sizes), "equal shares, for want of impedances")
    elif lacking:
        raise InputError(f"{lacking[0].where}: the impedance is missing, and --total-km needs it")
    if not math.isfinite(sum(sizes)):
        raise InputError(f"{draft.name} has an impedance that is not finite, and --total-km needs them all")
    scale = total_km / (math.fsum(sizes) or 1)  # `sum` rounds differently from Python 3.12 on
    return _Lengths([size * scale for size in sizes], f"{source}, scaled to {total_km:,.10g} km in all")


def _own(draft: Draft, unit: str | None, notes: list[str]) -> _Lengths | None:
    lines = [branch for branch in draft.branches if branch.is_line]
    if not any(line.length for line in lines) and (lines or not draft.length_unit):
        return None
    for line in lines:
        if line.length is None:
            raise InputError(f"{line.where}: the length is missing; fill it in, or give --total-km")
    if unit and draft.length_unit not in (None, unit):
        raise InputError(
            f"{draft.name} states its lengths in {draft.length_unit}, but --length-unit is {unit}"
        )
    if zero := [line for line in lines if line.length == 0]:
        notes.append(f"{len(zero):,} of {len(lines):,} lines have length 0, so fibre along them is free")
        logging.getLogger("wams").warning("%s (the first: %s)", notes[-1], zero[0].where)
    stated = draft.length_unit or unit
    source = f"its own lengths, in {stated or draft.usual_unit + ' (assumed; see --length-unit)'}"
    factor = KM_PER_UNIT[stated or draft.usual_unit]
    return _Lengths([factor * (branch.length or 0) * branch.is_line for branch in draft.branches], source)


def _from_coordinates(draft: Draft, notes: list[str]) -> _Lengths | None:
    places = draft.coordinates
    if len(set(places.values())) < 2:
        return None
    ends = (end for branch in draft.branches for end in branch.ends if end in draft.buses)
    unplaced = next((end for end in ends if end not in places), None)
    if unplaced is not None:
        notes.append(f"no lengths from coordinates: bus {unplaced} has none")
        return None
    if not in_degrees(places.values()):
        notes.append("no lengths from coordinates: they are not longitudes and latitudes")
        return None

    def great_circle(branch: Branch) -> float:
        if branch.ends[1] in draft.star_points:
            return 0.0
        (east_a, north_a), (east_b, north_b) = (map(math.radians, places[end]) for end in branch.ends)
        across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
        haversine = math.sin((north_b - north_a) / 2) ** 2 + across
        return 2 * _EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine)))

    return _Lengths(list(map(great_circle, draft.branches)), "coordinates in degrees (great circle)")


def in_degrees(places: Iterable[tuple[float, float]]) -> bool:
    return all(abs(east) <= 360 and abs(north) <= 90 for east, north in places)
