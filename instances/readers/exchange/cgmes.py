"""The profiles of a CGMES model as XML, with each object gathered from all the profiles that describe it.

Ordinary CGMES that powerio refuses or reads in part is restated, so that it reads the same grid in full.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from instances.readers.text import refused_as
from wams.errors import InputError

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"

_NODE, _BUS = "Terminal.ConnectivityNode", "Terminal.TopologicalNode"
_BUS_OF_NODE, _CONTAINER = "ConnectivityNode.TopologicalNode", "ConnectivityNode.ConnectivityNodeContainer"
_SEQUENCE = "ACDCTerminal.sequenceNumber"
_STATES = ("Switch.open", "ACDCTerminal.connected", "Equipment.inService", _BUS, _BUS_OF_NODE)
_SWITCH = re.compile(r"(?!DC|Ground).*(Switch|Breaker|Disconnector|Fuse|Jumper|Recloser|Sectionaliser)")
# The classes that bear on neither the AC topology nor the injections.
_DETAIL = re.compile(
    r"(ACDCConverter)?DC.*|.*Limit(Set|Type)?|.*TapChanger.*|RegulatingControl|.*Curve(Data)?|Diagram.*"
    r"|Sv(Voltage|PowerFlow|TapStep|ShuntCompensatorSections)|TopologicalIsland|TieFlow|ControlArea.*"
    r"|LoadResponseCharacteristic"
)
NO_EQUIPMENT = "has no equipment profile; put the EQ file in the same folder or zip file as the others"
_Terminals = dict[str, list[str]]  # by equipment


class Part(NamedTuple):
    """What one profile says about one object."""

    profile: int
    element: Element

    @property
    def defines(self) -> bool:
        return f"{_RDF}ID" in self.element.attrib

    @property
    def values(self) -> dict[str, str]:
        return {_name(child): (child.text or "").strip() or _identity(child) for child in self.element}


class Model:
    """Objects go by their ids, and properties by names like "Terminal.TopologicalNode"."""

    def __init__(self, path: Path, profiles: Iterable[bytes]) -> None:
        self.path = path
        self._contents = list(dict.fromkeys(profiles))  # a folder may hold a profile both zipped and unzipped
        with refused_as(f"{path} is not readable XML"):
            self._roots = [ElementTree.fromstring(content) for content in self._contents]
        self._changed: set[int] = set()
        self._removed: set[Element] = set()
        self.parts: dict[str, list[Part]] = defaultdict(list)
        self.values: dict[str, dict[str, str]] = defaultdict(dict)
        for profile, root in enumerate(self._roots):
            for element in root:
                if _name(element) != "FullModel":
                    self._index(Part(profile, element))

    def _index(self, part: Part) -> None:
        uid = _identity(part.element)
        self.parts[uid].insert(0 if part.defines and not self.is_defined(uid) else len(self.parts[uid]), part)
        self.values[uid].update(part.values)

    def is_defined(self, uid: str) -> bool:
        return any(part.defines for part in self.parts.get(uid, ()))

    def kind(self, uid: str) -> str:
        return _name(self.parts[uid][0].element) if uid in self.parts else ""

    def name(self, uid: str) -> str:
        return self.get(uid, "IdentifiedObject.name") or uid

    def all(self, kind: str) -> list[str]:
        return [uid for uid in self.parts if self.kind(uid) == kind]

    def get(self, uid: str, name: str) -> str:
        return self.values.get(uid, {}).get(name, "")

    def boundary_nodes(self) -> set[str]:
        """Version 2.4 marks a node itself, and version 3 points at it."""
        found = {self.get(point, "BoundaryPoint.ConnectivityNode") for point in self.all("BoundaryPoint")}
        for kind in "ConnectivityNode", "TopologicalNode":
            found |= {uid for uid in self.all(kind) if self.get(uid, f"{kind}.boundaryPoint") == "true"}
        return (found | {self.get(uid, "ConnectivityNode.TopologicalNode") for uid in found}) - {""}

    def add(self, uid: str, kind: str, beside: str) -> None:
        """Define an object in the profile that defines the object `beside`."""
        profile, neighbour = self.parts[beside][0]
        element = ElementTree.SubElement(
            self._roots[profile], _tag(neighbour, kind), {f"{_RDF}ID": f"_{uid}"}
        )
        self._index(Part(profile, element))
        self._changed.add(profile)

    def put(self, uid: str, name: str, value: str, is_reference: bool = True) -> None:
        self.unset(uid, name)
        profile, element = self.parts[uid][0]
        child = ElementTree.SubElement(element, _tag(element, name))
        if is_reference:
            target = self.parts[value][0].element
            spelling = target.get(f"{_RDF}about") or f"#{target.get(f'{_RDF}ID')}"
            child.set(f"{_RDF}resource", spelling)
        else:
            child.text = value
        self.values[uid][name] = value
        self._changed.add(profile)

    def unset(self, uid: str, name: str) -> None:
        self.values[uid].pop(name, None)
        for profile, element in self.parts[uid]:
            for child in [child for child in element if _name(child) == name]:
                element.remove(child)
                self._changed.add(profile)

    def reclassify(self, uid: str, kind: str) -> None:
        for profile, element in self.parts[uid]:
            element.tag = _tag(element, kind)
            self._changed.add(profile)

    def remove_part(self, uid: str, part: Part) -> None:
        self.parts[uid].remove(part)
        self._removed.add(part.element)
        self._changed.add(part.profile)

    def remove(self, uids: Collection[str]) -> None:
        """Remove objects, and the references to them."""
        for uid in uids:
            for part in list(self.parts[uid]):
                self.remove_part(uid, part)
            del self.parts[uid], self.values[uid]
        for uid, parts in self.parts.items() if uids else ():
            references = (child for part in parts for child in part.element if child.attrib)
            for name in {_name(child) for child in references if _identity(child) in uids}:
                self.unset(uid, name)

    def profiles(self) -> list[bytes]:
        for profile in self._changed:
            root = self._roots[profile]
            root[:] = [element for element in root if element not in self._removed]
            self._contents[profile] = ElementTree.tostring(root, "utf-8")
        self._changed.clear()
        return self._contents


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _tag(neighbour: Element, name: str) -> str:
    """`name` in the namespace of `neighbour`."""
    return neighbour.tag.removesuffix(_name(neighbour)) + name


def _identity(element: Element) -> str:
    """The value of rdf:ID, rdf:about or rdf:resource, without the prefixes that vary between them."""
    text = element.get(f"{_RDF}ID") or element.get(f"{_RDF}about") or element.get(f"{_RDF}resource") or ""
    return text.removeprefix("#").removeprefix("urn:uuid:").removeprefix("_")


def repair(model: Model) -> None:
    terminals: _Terminals = defaultdict(list)
    for terminal in model.all("Terminal"):
        terminals[model.get(terminal, "Terminal.ConductingEquipment")].append(terminal)
    if terminals.pop("", None) and not terminals:  # other profiles speak of terminals, but none defines them
        raise InputError(f"{model.path} {NO_EQUIPMENT}")
    _define_once(model, terminals)
    _require_one_state(model)
    for equipment, ends in terminals.items():
        if len(ends) > 1 and not any(model.get(end, _SEQUENCE) for end in ends):
            for number, end in enumerate(ends, start=1):
                model.put(end, _SEQUENCE, str(number), is_reference=False)
        container = model.get(equipment, "Equipment.EquipmentContainer")
        if container and container not in model.parts:
            model.unset(equipment, "Equipment.EquipmentContainer")
    _give_boundary_nodes_buses(model)
    _gather_each_bus_in_one_level(model, terminals)
    # ENTSO-E's boundary sets have junctions that stand nowhere. powerio would report them as lost equipment.
    nowhere = {
        uid
        for junction in model.all("Junction")
        if not any(model.get(end, _NODE) or model.get(end, _BUS) for end in terminals[junction])
        for uid in (junction, *terminals[junction])
    }
    model.remove(nowhere)


def strip_details(model: Model) -> None:
    """Leave out what we do not use, so that a flaw in it cannot make powerio refuse the grid."""
    model.remove({uid for uid in model.parts if _DETAIL.fullmatch(model.kind(uid))})
    # A converter needs its DC side. As a class that powerio does not know, it still counts as an injection.
    for converter in model.all("CsConverter") + model.all("VsConverter"):
        model.reclassify(converter, "Converter")


def _define_once(model: Model, terminals: _Terminals) -> None:
    """A grid and its boundary set often both define a base voltage, a region or a node."""
    for uid, parts in model.parts.items():
        matters = uid in terminals or model.kind(uid) in ("Terminal", "ConnectivityNode", "TopologicalNode")
        for part in [part for part in parts[1:] if part.defines]:
            first = parts[0].values.items()
            differs = any(not name.startswith("IdentifiedObject.") for name, _ in part.values.items() - first)
            if part.element.tag != parts[0].element.tag or (matters and differs):
                raise InputError(
                    f"{model.path} defines the {model.kind(uid)} {model.name(uid)!r} twice, "
                    "in different ways; give one version of each profile"
                )
            model.remove_part(uid, part)


def _require_one_state(model: Model) -> None:
    """With the profiles of two hours side by side, one would silently win."""
    for uid, parts in model.parts.items():
        for part in parts[:-1]:
            for name, value in part.values.items():
                if name in _STATES and value != model.get(uid, name):
                    raise InputError(
                        f"{model.path}: its profiles disagree on {name} of {model.name(uid)!r}; "
                        "give the profiles of one point in time"
                    )


def _give_boundary_nodes_buses(model: Model) -> None:
    """In version 3, one operator's topology may stop short of the border. powerio would skip tie lines."""
    buses, boundary = model.all("TopologicalNode"), model.boundary_nodes()
    for terminal in model.all("Terminal") if buses else ():
        node = model.get(terminal, _NODE)
        if node not in boundary or node not in model.parts or model.get(terminal, _BUS):
            continue
        equipment = model.get(terminal, "Terminal.ConductingEquipment")
        voltage = model.get(equipment, "ConductingEquipment.BaseVoltage")
        if not model.get(node, _BUS_OF_NODE) and voltage in model.parts:
            bus = f"{node}-bus"
            model.add(bus, "TopologicalNode", beside=buses[0])
            model.put(bus, "IdentifiedObject.name", model.name(node), is_reference=False)
            model.put(bus, "TopologicalNode.BaseVoltage", voltage)
            if (container := model.get(node, _CONTAINER)) in model.parts:
                model.put(bus, "TopologicalNode.ConnectivityNodeContainer", container)
            model.put(node, _BUS_OF_NODE, bus)


def _gather_each_bus_in_one_level(model: Model, terminals: _Terminals) -> None:
    """A closed breaker may join two voltage levels, but powerio wants all the nodes of a bus in one."""
    from networkx.utils import UnionFind

    def level(container: str) -> str:
        return model.get(container, "Bay.VoltageLevel") or container

    joined, nodes = UnionFind(), model.all("ConnectivityNode")
    for node in nodes:
        if bus := model.get(node, _BUS_OF_NODE):
            joined.union(node, bus)
    for ends in terminals.values():
        for end in ends:
            if model.get(end, _NODE) and model.get(end, _BUS):
                joined.union(model.get(end, _NODE), model.get(end, _BUS))
    for switch, ends in () if model.all("TopologicalNode") else terminals.items():
        state = model.get(switch, "Switch.open") or model.get(switch, "Switch.normalOpen")
        if _SWITCH.fullmatch(model.kind(switch)) and state not in ("true", "1"):
            joined.union(*filter(None, (model.get(end, _NODE) for end in ends)))
    for members in map(sorted, joined.to_sets()):
        homes = [model.get(uid, "TopologicalNode.ConnectivityNodeContainer") for uid in members]
        homes += [model.get(uid, _CONTAINER) for uid in members]
        home = next((each for each in map(level, homes) if model.kind(each) == "VoltageLevel"), None)
        for node in members if home else ():
            if home and level(model.get(node, _CONTAINER)) not in ("", home):
                model.put(node, _CONTAINER, home)
