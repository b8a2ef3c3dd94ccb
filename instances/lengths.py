"""From a draft to a grid: where the lengths come from."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from instances.draft import Branch, Draft
from wams.errors import InputError
from wams.grid import NO_LENGTHS, Grid
from wams.plan import Plan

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
    plane_unit = _plane_unit(draft, length_unit)
    if total_km is None:
        lengths = _own(draft, length_unit) or _from_coordinates(draft, plane_unit)
    else:
        lengths = _scaled(draft, total_km, plane_unit)
    pairs = [branch.ends for branch in draft.branches]
    km = lengths.km if lengths else None
    if km and last_listed:
        last = dict(zip(map(frozenset, pairs), km, strict=True))
        km = [last[frozenset(pair)] for pair in pairs]
    metres = 1000 * KM_PER_UNIT[plane_unit] if plane_unit else 1
    places = {bus: (metres * east, metres * north) for bus, (east, north) in draft.coordinates.items()}
    grid = Grid.from_branches(
        pairs,
        km,
        name=draft.name,
        buses=draft.buses,
        zero_injection=draft.zero_injection,
        star_points=draft.star_points,
        bus_names={bus: name for bus, name in draft.buses.items() if name},
        coordinates={bus: place for bus, place in places.items() if bus in draft.buses},
        substations={bus: name for bus, name in draft.substations.items() if name and bus in draft.buses},
        transformers=[branch.ends for branch in draft.branches if branch.kind == "transformer"],
        couplers=[branch.ends for branch in draft.branches if branch.kind == "switch"],
    )
    in_place = Plan(
        installed=[bus for bus in dict.fromkeys(draft.installed) if bus in draft.buses],
        forbidden=[bus for bus in dict.fromkeys(draft.forbidden) if bus in draft.buses],
        existing_fibre=list(dict.fromkeys(branch.ends for branch in draft.branches if branch.has_fibre)),
    )
    dropped = [f"dropped {what}: {count:,}" for what, count in draft.dropped.items() if count]
    source = lengths.source if lengths else None
    return replace(grid, length_source=source, notes=(*dropped, *draft.notes), plan=in_place)


def _scaled(draft: Draft, total_km: float, plane_unit: str | None) -> _Lengths:
    if not 0 < total_km < 1e12:
        raise InputError(f"--total-km must be above 0 and below 1e12, not {total_km:g}")
    lacking = [branch for branch in draft.branches if branch.impedance is None and branch.is_line]
    sizes, source = [abs(branch.impedance or 0) for branch in draft.branches], "impedances"
    if len(lacking) == sum(branch.is_line for branch in draft.branches) > 0 or not any(sizes):
        other = _own(draft, None) or _from_coordinates(draft, plane_unit)
        sizes, source = other or ([1.0] * len(sizes), "equal shares, for want of impedances")
    elif lacking:
        raise InputError(f"{lacking[0].where}: the impedance is missing, and --total-km needs it")
    if not math.isfinite(sum(sizes)):
        raise InputError(f"{draft.name} has an impedance that is not finite, and --total-km needs them all")
    scale = total_km / (math.fsum(sizes) or 1)  # `sum` rounds differently from Python 3.12 on
    return _Lengths([size * scale for size in sizes], f"{source}, scaled to {total_km:,.10g} km in all")


def _own(draft: Draft, unit: str | None) -> _Lengths | None:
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
        count = f"{len(zero):,} of {len(lines):,}"
        draft.warn(zero[0].where, f"{count} lines have length 0, so fibre along them is free")
    if zeroed := sum(bool(branch.length) and not branch.is_line for branch in draft.branches):
        draft.notes.append(f"transformers or switches with a length, taken as 0 km: {zeroed:,}")
    stated = draft.length_unit or unit
    source = f"the file, in {stated or draft.usual_unit + ' (assumed; see --length-unit)'}"
    factor = KM_PER_UNIT[stated or draft.usual_unit]
    return _Lengths([factor * (branch.length or 0) * branch.is_line for branch in draft.branches], source)


def _plane_unit(draft: Draft, unit: str | None) -> str | None:
    """The unit of coordinates on a plane. In a file without lengths, --length-unit is meant for them."""
    if any(branch.length for branch in draft.branches):
        unit = None
    stated = draft.coordinate_unit
    if stated == "plane":
        return unit or "m"  # as in UTM and national grids
    if stated in KM_PER_UNIT and unit not in (None, stated):
        raise InputError(f"{draft.name} states its coordinates in {stated}, but --length-unit is {unit}")
    return None if stated == "degrees" else stated or unit


def _from_coordinates(draft: Draft, plane_unit: str | None) -> _Lengths | None:
    places = draft.coordinates
    if len(set(places.values())) < 2:
        return None
    ends = (end for branch in draft.branches for end in branch.ends if end in draft.buses)
    unplaced = next((end for end in ends if end not in places), None)
    if unplaced is not None:
        draft.notes.append(f"{NO_LENGTHS}bus {unplaced} has no coordinates")
        return None
    if not plane_unit and not in_degrees(places.values()):
        hint = "" if draft.coordinate_unit else " (--length-unit gives their unit on a plane)"
        draft.notes.append(f"{NO_LENGTHS}the coordinates are not longitudes and latitudes{hint}")
        return None

    def km(branch: Branch) -> float:
        if branch.ends[1] in draft.star_points:
            return 0.0
        a, b = (places[end] for end in branch.ends)
        return KM_PER_UNIT[plane_unit] * math.dist(a, b) if plane_unit else _great_circle(a, b)

    if plane_unit:
        source = f"coordinates on a plane, in {plane_unit}"
    else:
        source = "coordinates in degrees (great circle)"
        if not draft.coordinate_unit:
            draft.warn(draft.name, "x and y are taken as degrees; if they are not, give --length-unit")
    return _Lengths(list(map(km, draft.branches)), source)


def _great_circle(a: tuple[float, float], b: tuple[float, float]) -> float:
    east_a, north_a, east_b, north_b = map(math.radians, (*a, *b))
    across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    haversine = math.sin((north_b - north_a) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine)))


def in_degrees(places: Iterable[tuple[float, float]]) -> bool:
    return all(abs(east) <= 360 and abs(north) <= 90 for east, north in places)
