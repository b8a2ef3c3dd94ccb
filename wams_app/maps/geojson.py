"""A design as GeoJSON (RFC 7946), for a GIS."""

import json
import logging
from typing import Any

from wams.checker.explanation import explain, observed_by_pmu
from wams.errors import InputError, listed
from wams.grids.grid import Grid
from wams.ids import BusId
from wams.problems.problem import Problem
from wams.solving.result import Result
from wams.writing.formatting import printable
from wams_app.maps.layout import has_coordinates
from wams_app.output.materials import bill_records
from wams_app.output.planning import reason_text
from wams_app.output.reach import cut_off_warning
from wams_app.output.summary import proof_text


def require_longitudes(grid: Grid) -> None:
    if not grid.coordinates:
        reason = "has no coordinates"
    elif not has_coordinates(grid):
        reason = f"has distinct coordinates for only {len(set(grid.coordinates.values())):,} of its buses"
    elif grid.coordinate_unit == "m":
        reason = "has coordinates on a plane whose projection is unknown"
    elif grid.coordinate_unit is None:
        reason = "has coordinates that look like those of a drawing"
    else:
        return
    raise InputError(f"GeoJSON needs the buses' longitudes and latitudes, but {grid.name} {reason}")


def geojson_text(problem: Problem, result: Result) -> str:
    """A feature for each row of the bill of materials, so that the features' costs add up to the total."""
    assert result.design is not None
    grid = problem.grid
    observes = observed_by_pmu(explain(problem, result.design))
    reasons = {reason.bus: reason_text(reason) for reason in result.why or ()}
    features = []
    unplaced: dict[BusId, None] = {}
    for record in bill_records(problem, result):
        buses = [bus for bus in (record["bus"], record["to_bus"]) if bus is not None]
        positions = [_position(grid, bus) for bus in buses]
        unplaced |= {bus: None for bus, position in zip(buses, positions, strict=True) if position is None}
        if record["item"] == "PMU":
            seen = ", ".join(map(str, observes[buses[0]]))
            record |= {"observes": seen, **({"why": reasons.get(buses[0])} if reasons else {})}
        # A GIS wants one type in a column, and ids may be numbers or text.
        record |= {end: None if record[end] is None else str(record[end]) for end in ("bus", "to_bus")}
        record |= {
            key: round(float(record[key]), 6)
            for key in ("quantity", "cost", "capital_cost", "yearly_cost")
            if record.get(key)
        }
        features.append({"type": "Feature", "geometry": _geometry(positions), "properties": record})
    if unplaced:
        logging.getLogger("wams").warning(
            "These buses have no coordinates, so their GeoJSON features have no geometry: %s",
            listed(unplaced),
        )
    description = f"{problem.describe()} ({proof_text(result)})"
    if warning := cut_off_warning(problem, result.design):
        description += f". {warning}"
    collection = {"type": "FeatureCollection", "description": description, "features": features}
    return printable(json.dumps(collection, ensure_ascii=False)) + "\n"


def _position(grid: Grid, bus: BusId) -> list[float] | None:
    """A transformer's star point lies at one of its buses."""
    node = grid.node(bus)
    stand_ins = [bus] if grid.is_bus[node] else grid.ids(grid.neighbours[node])
    for east, north in filter(None, map(grid.coordinates.get, stand_ins)):
        return [round(east if abs(east) <= 180 else (east + 180) % 360 - 180, 7), round(north, 7)]
    return None


def _geometry(positions: list[list[float] | None]) -> dict[str, Any] | None:
    known = [position for position in positions if position is not None]
    if len(known) < len(positions):
        return None
    if len(known) == 1:
        return {"type": "Point", "coordinates": known[0]}
    west, east = sorted(known, reverse=True)
    if west[0] - east[0] <= 180:
        return {"type": "LineString", "coordinates": known}
    # The line crosses the 180th meridian. Uncut, a GIS would draw it the long way round the globe.
    share = (180 - west[0]) / (360 + east[0] - west[0] or 1)
    north = round(west[1] + share * (east[1] - west[1]), 7)
    return {"type": "MultiLineString", "coordinates": [[west, [180, north]], [[-180, north], east]]}
