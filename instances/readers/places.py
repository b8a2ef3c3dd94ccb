"""Where the buses are, and whether their coordinates can be believed."""

import math
from statistics import median
from typing import NamedTuple

from instances.readers.draft import Draft
from wams.errors import InputError, listed
from wams.grids.grid import in_degrees
from wams.ids import BusId, Corridor

Place = tuple[float, float]  # east, north

KM_PER_UNIT = {"km": 1.0, "m": 0.001, "mi": 1.609344, "ft": 0.0003048}
LONGEST_MEDIAN_KM = 1_000  # no real AC grid has a longer median line
EARTH_RADIUS_KM = 6371.0088
_OPEN_SEA_DEGREES = 4  # there is no land this close to longitude 0, latitude 0


class Places(NamedTuple):
    of_bus: dict[BusId, Place]
    plane_unit: str | None  # None for degrees
    doubt: str = ""  # why the coordinates cannot give distances; empty if they can

    def km(self, ends: Corridor) -> float:
        a, b = (self.of_bus[end] for end in ends)
        return KM_PER_UNIT[self.plane_unit] * math.dist(a, b) if self.plane_unit else _great_circle(a, b)

    def are_apart(self, ends: Corridor) -> bool:
        a, b = map(self.of_bus.get, ends)
        return a is not None and b is not None and a != b

    def for_maps(self) -> dict[BusId, Place]:
        """The coordinates in degrees or metres. Schematic ones are kept, since they still make a map."""
        metres = 1000 * KM_PER_UNIT[self.plane_unit] if self.plane_unit else 1
        return {bus: (metres * east, metres * north) for bus, (east, north) in self.of_bus.items()}


def find_places(draft: Draft, length_unit: str | None) -> Places:
    """The buses' coordinates. If the file has no lengths, `length_unit` is their unit on a plane."""
    unit = None if any(branch.length for branch in draft.branches) else length_unit
    of_bus = {bus: place for bus, place in draft.coordinates.items() if bus in draft.buses}
    places = Places(of_bus, _plane_unit(draft, unit))
    if not draft.settled_lengths and (unplaced := _at_default_place(draft, places)):
        places = places._replace(of_bus={bus: place for bus, place in of_bus.items() if place != (0, 0)})
        if places.of_bus:
            draft.notes.append(f"(0, 0) is taken to mean no coordinates, at these buses: {listed(unplaced)}")
    if places.plane_unit:
        return places
    if not in_degrees(places.of_bus.values()):
        hint = "" if draft.coordinate_unit else " (`length_unit` gives their unit on a plane)"
        return places._replace(doubt=f"the coordinates are not longitudes and latitudes{hint}")
    if not (reason := _why_schematic(draft, places)):
        return places
    if unit:
        return places._replace(plane_unit=unit)
    hint = "`length_unit` gives their unit on a plane"
    return places._replace(doubt=f"the coordinates look schematic, since as degrees {reason} ({hint})")


def _plane_unit(draft: Draft, unit: str | None) -> str | None:
    stated = draft.coordinate_unit
    if stated == "plane":
        return unit or "m"  # as in UTM and national grids
    if stated in KM_PER_UNIT and unit not in (None, stated):
        raise InputError(f"{draft.name} states its coordinates in {stated}, but `length_unit` is {unit}")
    return None if stated == "degrees" else stated or unit


def _at_default_place(draft: Draft, places: Places) -> list[BusId]:
    """The buses whose (0, 0) stands for missing coordinates, because it is far from all other buses."""
    at_origin = [bus for bus, place in places.of_bus.items() if place == (0, 0)]
    others = {bus: place for bus, place in places.of_bus.items() if place != (0, 0)}
    if not at_origin or not others:
        return at_origin
    nearest = min(math.hypot(*place) for place in others.values())
    if not places.plane_unit and in_degrees(others.values()):
        return at_origin if nearest > _OPEN_SEA_DEGREES else []
    plane = Places(others, places.plane_unit or "m")
    is_far = nearest * KM_PER_UNIT[places.plane_unit or "m"] > max(100, 10 * _median_km(draft, plane))
    return at_origin if is_far else []


def _why_schematic(draft: Draft, places: Places) -> str:
    """Why the coordinates look like a drawing (around the origin, or in pixels). Empty if they do not."""
    for bus, place in places.of_bus.items():
        if math.hypot(*place) <= _OPEN_SEA_DEGREES:
            return f"they put bus {bus} in the Atlantic"
    typical = _median_km(draft, places)
    return f"they make a typical branch {typical:,.0f} km long" if typical > LONGEST_MEDIAN_KM else ""


def _median_km(draft: Draft, places: Places) -> float:
    return median(
        [places.km(branch.ends) for branch in draft.branches if places.are_apart(branch.ends)] or [0]
    )


def _great_circle(a: Place, b: Place) -> float:
    east_a, north_a, east_b, north_b = map(math.radians, (*a, *b))
    across = math.cos(north_a) * math.cos(north_b) * math.sin((east_b - east_a) / 2) ** 2
    haversine = math.sin((north_b - north_a) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_KM * math.asin(min(1, math.sqrt(haversine)))
