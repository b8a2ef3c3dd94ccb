"""Ordinary CGMES that powerio refuses or reads in part, restated so that it reads the same grid in full."""

import re
from collections import defaultdict

from instances.readers.exchange.cgmes import Model
from wams.errors import InputError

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
