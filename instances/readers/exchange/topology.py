"""powerio's network as plain data, and which bus each piece of equipment is on."""

from collections import Counter, defaultdict
from typing import Any

from wams.errors import InputError, listed
from wams.ids import BusId, bus_id

Row = dict[str, Any]
Key = tuple[str, str]  # a component's type and id
ONE_PORTS = ("loads", "generators", "storage", "static_var_compensators")
# The fields that may hold a bus's own id. powerio numbers the buses of the other formats itself.
_ID_FIELDS = {"CGMES": ("name", "uid"), "XIIDM": ("uid", "name"), "UCTE": ("name",)}


def key(reference: Row | None) -> Key:
    return (reference["component_type"], reference["local_id"]) if reference else ("", "")


class Network:
    """`tables` are in powerio's serialized form, and `diagnostics` are its messages."""

    def __init__(self, where: str, form: str, tables: Row, diagnostics: list[str]) -> None:
        self.where, self.form, self.tables, self.diagnostics = where, form, tables, diagnostics
        self.metadata = {key(row["component"]): row for row in self.detail("component_metadata")}
        self.ids = self._own_ids()  # by powerio's number
        nodes = self.detail("connectivity_nodes") + self.detail("bus_breaker_buses")
        self.bus_of = {key(node["component"]): node.get("calculated_bus") for node in nodes}
        self.terminals: dict[Key, list[Row]] = defaultdict(list)
        for terminal in sorted(self.detail("terminals"), key=lambda terminal: terminal["terminal"]):
            self.terminals[key(terminal["equipment"])].append(terminal)

    def detail(self, name: str) -> list[Row]:
        """A table of the substation-level model, which UCTE and AUX lack."""
        return (self.tables.get("detailed_connectivity") or {}).get(name, [])

    def properties(self, component: Key) -> dict[str, str]:
        return self.metadata.get(component, {}).get("properties", {})

    def connected(self, kind: str, row: Row) -> list[bool]:
        """For each terminal of a piece of equipment, whether it is connected."""
        return [terminal["connected"] for terminal in self.terminals.get((kind, row.get("uid", "")), [])]

    def buses_at(self, equipment: Key) -> list[int]:
        """powerio's numbers of the buses to which the equipment is connected."""
        live = [terminal for terminal in self.terminals[equipment] if terminal["connected"]]
        buses = (
            self.bus_of.get(key(end.get("node"))) or self.bus_of.get(key(end.get("bus"))) for end in live
        )
        return [bus for bus in buses if bus in self.ids]

    def _own_ids(self) -> dict[int, BusId]:
        buses = self.tables["buses"]
        for field in _ID_FIELDS.get(self.form, ()):
            ids = {bus["id"]: bus_id(bus.get(field) or "") for bus in buses}
            if len(set(ids.values()) - {""}) == len(buses):
                return ids
        return {bus["id"]: bus["id"] for bus in buses}

    def dead_ends(self) -> set[int]:
        """Nodes that open switches cut off with at most one feeder. powerio makes buses of them."""
        if self.form not in ("CGMES", "XIIDM"):
            return set()
        tables = self.tables
        feeders = Counter(
            bus
            for equipment in self.terminals
            if equipment[0] not in ("switch", "busbar_section", "junction")
            for bus in self.buses_at(equipment)
        )
        ends = [(row[end], row["closed"]) for row in tables["switches"] for end in ("from", "to")]
        opened = {bus for bus, closed in ends if not closed} - {bus for bus, closed in ends if closed}
        nodes, busbars = self._nodes_and_busbars()
        return {bus for bus in nodes & opened if feeders[bus] <= (0 if bus in busbars else 1)}

    def bay_nodes(self) -> set[int]:
        """In a model with busbars, the nodes that are none: those between a bay's switches and its feeder."""
        nodes, busbars = self._nodes_and_busbars()
        return (nodes - busbars) & self.ids.keys() if busbars else set()

    def _nodes_and_busbars(self) -> tuple[set[int], set[int]]:
        busbars = {self.bus_of.get(key(row.get("node"))) or 0 for row in self.detail("busbar_sections")}
        return {row.get("calculated_bus", 0) for row in self.detail("connectivity_nodes")}, busbars

    def refuse_split_buses(self) -> None:
        """powerio keeps a RAWX bus whole even if open breakers split it, which would add connections."""
        from networkx.utils import UnionFind

        joined = UnionFind()
        dead = {node for node in self.bus_of if self.properties(node).get("psse_stat") == "0"}
        for switch in self.detail("switches"):
            ends = {key(switch[end]["component"]) for end in ("endpoint1", "endpoint2")}
            if not switch["open"] and not ends & dead:
                joined.union(*ends)
        parts, split = defaultdict(set), set()
        for terminal in self.detail("terminals"):
            node = key(terminal.get("node"))
            if bus := self.bus_of.get(node):
                parts[bus].add(joined[node])
                if node in dead or len(parts[bus]) > 1:
                    split.add(bus)
        if split:
            raise InputError(
                f"{self.where}: open breakers split these buses, which cannot be read from RAWX: "
                f"{listed(sorted(split))}; save the case as RAW"
            )
