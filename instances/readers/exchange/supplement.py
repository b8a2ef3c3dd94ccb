"""The few values that powerio skips in CGMES and XIIDM: places, lengths, and switches out of service."""

import io
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from wams.errors import InputError


@dataclass
class Supplement:
    """Values that powerio skips, each keyed by the id that powerio gives the object."""

    places: dict[str, tuple[float, float]] = field(default_factory=dict)  # longitude and latitude
    lengths: dict[str, float] = field(default_factory=dict)  # km
    out_of_service: set[str] = field(default_factory=set)


def xiidm_supplement(path: Path, content: bytes) -> Supplement:
    found = Supplement()
    for element in _top_elements(path, content) if b"substationPosition" in content else ():
        for extension in [element, *element.iterfind("{*}extension")]:  # a subnetwork has its own
            for point in extension.iterfind("{*}substationPosition/{*}coordinate"):
                east, north = (_number(path, point.get(axis, "")) for axis in ("longitude", "latitude"))
                found.places[extension.get("id", "")] = east, north
    return found


def cgmes_supplement(path: Path, profiles: list[bytes]) -> Supplement:
    objects: dict[str, dict[str, str]] = defaultdict(dict)
    wanted = ("Location.", "PositionPoint.", "CoordinateSystem.", "Conductor.length", "Equipment.inService")
    for content in profiles:
        for element in _top_elements(path, content):
            for value in element:
                if (name := value.tag.rpartition("}")[2]).startswith(wanted):
                    objects[_identity(element)][name] = (value.text or "").strip() or _identity(value)
    found = Supplement()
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
    """The children of the root, each forgotten after its turn, since a profile can be large."""
    depth = 0
    try:
        for event, element in ElementTree.iterparse(io.BytesIO(content), ("start", "end")):
            depth += 1 if event == "start" else -1
            if event == "end" and depth == 1:
                yield element
                element.clear()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not readable XML ({error})") from None


def _identity(element: ElementTree.Element) -> str:
    """The value of rdf:ID, rdf:about or rdf:resource, without the prefixes that vary between them."""
    values = (text for name, text in element.items() if name.endswith(("}ID", "}about", "}resource")))
    return next(values, "").removeprefix("#").removeprefix("urn:uuid:").removeprefix("_")


def _number(path: Path, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{path}: a length or a coordinate should be a number, not {text[:40]!r}")
    return value
