"""What powerio skips in CGMES and XIIDM: places, lengths, boundary nodes and switches out of service."""

import io
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from instances.readers.exchange.cgmes import Model
from wams.errors import InputError


@dataclass
class Supplement:
    """Values that powerio skips, each keyed by the id that powerio gives the object."""

    places: dict[str, tuple[float, float]] = field(default_factory=dict)  # longitude and latitude
    lengths: dict[str, float] = field(default_factory=dict)  # km
    out_of_service: set[str] = field(default_factory=set)
    boundary: set[str] = field(default_factory=set)


def xiidm_supplement(path: Path, content: bytes) -> Supplement:
    found = Supplement()
    for element in _top_elements(path, content) if b"substationPosition" in content else ():
        for extension in [element, *element.iterfind("{*}extension")]:  # a subnetwork has its own
            for point in extension.iterfind("{*}substationPosition/{*}coordinate"):
                east, north = (_number(path, point.get(axis, "")) for axis in ("longitude", "latitude"))
                found.places[extension.get("id", "")] = east, north
    return found


def cgmes_supplement(model: Model) -> Supplement:
    path, objects, found = model.path, model.values, Supplement(boundary=model.boundary_nodes())
    for uid, values in objects.items():
        if "Conductor.length" in values:
            found.lengths[uid] = _number(path, values["Conductor.length"])
        if values.get("Equipment.inService") in ("false", "0"):
            found.out_of_service.add(uid)
        location = objects.get(values.get("PositionPoint.Location", ""), {})
        system = objects.get(location.get("Location.CoordinateSystem", ""), {})
        if location and system.get("CoordinateSystem.crsUrn", "4326").endswith("4326"):  # WGS 84
            east, north = (_number(path, values.get(f"PositionPoint.{axis}Position", "")) for axis in "xy")
            found.places[location.get("Location.PowerSystemResources", "")] = east, north
    return found


def _top_elements(path: Path, content: bytes) -> Iterator[ElementTree.Element]:
    """The children of the root, each forgotten after its turn, since a file can be large."""
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
            depth += 1 if event == "start" else -1
            if event == "end" and depth == 1:
                yield element
                element.clear()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not readable XML ({error})") from None


def _number(path: Path, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{path}: a length or a coordinate should be a number, not {text[:40]!r}")
    return value
