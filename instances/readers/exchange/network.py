"""From powerio's network to a draft, with an account of what powerio left out.

The patterns follow the diagnostics of the pinned version.
"""

import math
import re
from collections import Counter, defaultdict
from typing import Any

from instances.readers.bus_data import stated_capacity
from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.exchange.supplement import Supplement
from wams.errors import InputError, listed
from wams.ids import BusId, bus_id

Row = dict[str, Any]
Key = tuple[str, str]  # a component's type and id
_ONE_PORTS = ("loads", "generators", "storage", "static_var_compensators")
# The fields that may hold a bus's own id. powerio numbers the buses of the other formats itself.
_ID_FIELDS = {"CGMES": ("name", "uid"), "XIIDM": ("uid", "name"), "UCTE": ("name",)}

_AUX_SWITCHES = ("breaker", "disconnect", "fuse", "zbr")

_PASSIVE = ("shunt", "busbar_section", "junction", "boundary_line")
# A diagnostic that names a table, an object type or a class which was not read.
_UNREAD = re.compile(
    r"PowerWorld \.aux DATA (\S+) has|PSS/E RAWX `(.+?)` table contains|PSS/E RAWX network member `(.+?)`"
    r"|XIIDM element `(.+?)`"
)
# The same, where it cannot matter. A CGMES object can only touch a bus through a terminal.
_UNUSED = re.compile(
    r"XIIDM extension element `(.+?)`|\d+ (\S+) object\(s\) state no electrical|(##\w+) block"
)
_READ_ELSEWHERE = ("substationPosition", "coordinate")
_LOST = re.compile(
    r"(?!BusbarSection|DC).*(skipped$|nothing places them|is not a code|later record replaces)"
)
_HARMLESS = re.compile(
    r"impcor|msline|iatransfer|(super)?area|zone|owner|substation|balancingauthority|pwcaseinformation|ground"
    r"|lineshunt|multisectionline|postpowerflowactions|xfcorrection|reactivecapability|partpoint|nomogram"
    r"|(limit|ratingset|contingency|ctg|gic|interface|injectiongroup|filter|condition|custom|model|remedial"
    r"|datamaintainer|mwtransaction|overloadmanagement|switchtripping|branchtripping).*|.*_options(_value)?"
    r"|.*(droop|rat(e|ing)set).*",
    re.IGNORECASE,
)
_INJECTING = re.compile(r".*(vscdc|ntermdc|indmach|dctransmission|mtdc).*", re.IGNORECASE)
# These would leave the grid with a connection or a PMU site that does not exist.
_REFUSED = {
    "cut": "cuts in its lines (Cut), which cannot be read; export a bus-branch model or RAW",
    "3wxformer": "three-winding transformers, which cannot be read from AUX; save the case as RAW",
}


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


def fill(draft: Draft, network: Network, supplement: Supplement) -> Draft:
    if network.form == "RAWX":
        network.refuse_split_buses()
    draft.lists_equipment = True
    try:
        _add_buses(draft, network)
        _mark_boundary(draft, network, supplement)
        _add_substations(draft, network, supplement)
        _add_branches(draft, network, supplement)
        _add_three_winding(draft, network)
        _add_injections(draft, network)
        _add_bus_data(draft, network)
    except TypeError:  # powerio serializes a number that is not finite as text
        raise InputError(f"{network.where} has an impedance or a place that is not a number") from None
    # Equipment that is switched off does not make a bus of the node at which it ends.
    draft.attached -= {network.ids[number] for number in network.bay_nodes()}
    _account_for_terminals(draft, network)
    _account_for_diagnostics(draft, network)
    return draft


def _add_buses(draft: Draft, network: Network) -> None:
    dead_ends = network.dead_ends()
    for row in network.tables["buses"]:
        bus, extras = network.ids[row["id"]], row["extras"]
        name = extras.get("ucte_geographical_name") or row.get("name") or ""
        in_service = row["kind"] != "ISOLATED" and row["id"] not in dead_ends
        draft.add_bus(network.where, bus, "" if name == str(bus) else name, in_service)
        if place := row.get("location"):
            draft.coordinates[bus] = (place["x"], place["y"])
        if number := extras.get("SubNum") or extras.get("SubNumber"):
            draft.substations[bus] = number
        if network.form == "UCTE" and not _is_x_node(row):
            draft.substations[bus] = row["name"][:6].strip()  # the country and the site


def _is_x_node(bus: Row) -> bool:
    return bus["name"].startswith("X")


def _mark_boundary(draft: Draft, network: Network, supplement: Supplement) -> None:
    numbers = {bus for (_, uid), bus in network.bus_of.items() if uid in supplement.boundary}
    for row in network.tables["buses"]:
        is_marked = row["id"] in numbers or row.get("uid") in supplement.boundary
        if is_marked or (network.form == "UCTE" and _is_x_node(row)):
            draft.boundary.add(network.ids[row["id"]])


def _add_substations(draft: Draft, network: Network, supplement: Supplement) -> None:
    sites = [key(row["component"]) for row in network.detail("substations")]
    names = {site: network.metadata.get(site, {}).get("name") or site[1] for site in sites}
    uses = Counter(names.values())
    for level in network.detail("voltage_levels"):
        if (site := key(level.get("substation"))) not in names:
            continue
        place, stated = supplement.places.get(site[1]), network.properties(site)
        if "psse_long" in stated and "psse_lati" in stated:
            place = float(stated["psse_long"]), float(stated["psse_lati"])
        for bus in (network.ids[number] for number in level.get("buses", ())):
            draft.substations[bus] = names[site] if uses[names[site]] == 1 else f"{names[site]} ({site[1]})"
            if place and any(place):
                draft.coordinates[bus] = place


def _add_branches(draft: Draft, network: Network, supplement: Supplement) -> None:
    kilovolts = {row["id"]: row["base_kv"] for row in network.tables["buses"]}
    for row in network.tables["branches"]:
        ends = network.ids[row["from"]], network.ids[row["to"]]
        where = f"{network.where}, branch {ends[0]}-{ends[1]}"
        kind = _kind(network, row, kilovolts[row["from"]] != kilovolts[row["to"]])
        length = supplement.lengths.get(row.get("uid", ""), _stated_length(row))
        # In CGMES, powerio keeps a line in service even if one of its ends is disconnected.
        in_service = row["in_service"] and all(network.connected("branch", row))
        draft.add_branch(Branch(ends, complex(row["r"], row["x"]), length, kind, where), in_service)
    for row in network.tables["switches"]:
        ends = network.ids[row["from"]], network.ids[row["to"]]
        is_on = row.get("uid") not in supplement.out_of_service and all(network.connected("switch", row))
        draft.add_branch(Branch(ends, 0j, kind="switch", where=network.where), row["closed"] and is_on)
    lengths = [branch.length for branch in draft.branches if branch.is_line]
    if any(lengths) and None in lengths:
        draft.notes.append(f"the lengths are not used, since lines lack them: {lengths.count(None):,}")
        draft.branches = [branch._replace(length=None) for branch in draft.branches]
    elif any(lengths) and network.form == "CGMES":
        draft.length_unit = "km"


def _kind(network: Network, row: Row, changes_voltage: bool) -> BranchKind:
    cim_class = network.properties(("branch", row.get("uid", ""))).get("cgmes_class")
    device = row["extras"].get("BranchDeviceType", "").lower()
    if any(word in device for word in _AUX_SWITCHES):
        return "switch"
    if cim_class == "SeriesCompensator" or device.startswith("series"):
        return "device"
    # powerio gives a line the tap 0, and so too an AUX transformer whose record states no type.
    return "transformer" if row["tap"] or (network.form == "AUX" and changes_voltage) else "line"


def _stated_length(row: Row) -> float | None:
    try:
        length = float(row["extras"].get("psse_len") or row["extras"].get("LineLength") or 0)
    except ValueError:
        return None
    return length if 0 < length < math.inf else None


def _add_three_winding(draft: Draft, network: Network) -> None:
    for row in network.tables["transformers_3w"]:
        buses = [network.ids[winding["bus"]] for winding in row["windings"]]
        on = [row["in_service"] and each for each in row["extras"].get("winding_in_service", [True] * 3)]
        # powerio takes the whole unit out of service if one winding is disconnected.
        connected = network.connected("transformer_3w", row)
        if network.form == "XIIDM" and len(connected) == 3:
            on = connected
        elif network.form == "CGMES" and sorted(connected) == [False, True, True]:
            live = [bus for bus, is_live in zip(buses, connected, strict=True) if is_live]
            draft.may_connect(network.where, f"the partly disconnected transformer {row.get('name')}", live)
        draft.add_three_winding(network.where, buses, [complex(z["r"], z["x"]) for z in row["z"]], on)


def _add_injections(draft: Draft, network: Network) -> None:
    tables, ids, idle = network.tables, network.ids, []
    for table in _ONE_PORTS:
        for row in tables[table]:
            if table != "loads" or row["p"] or row["q"]:
                draft.add_injection(network.where, ids[row["bus"]], row["in_service"])
            # Outside RAWX, powerio also gives 0 for a missing value. In RAWX it nets off generation.
            elif row["in_service"] and (network.form != "RAWX" or any("dgen" in x for x in row["extras"])):
                idle.append(ids[row["bus"]])
    unused = draft.boundary - draft.joined_buses()
    idle = [bus for bus in idle if bus not in unused]
    draft.may_inject("a load of 0 MW, which may stand for a missing value,", idle)
    for row in tables["hvdc"]:
        for end in ("from", "to"):
            draft.add_injection(network.where, ids[row[end]], row["in_service"])
    ends = Counter(end for branch in draft.branches for end in branch.ends)
    silent = draft.boundary - draft.injecting
    border = [bus for bus in draft.buses if bus in silent and ends[bus] == 1]
    draft.may_inject("the grid beyond the boundary nodes", border)
    draft.knows_injections = bool(tables["loads"])


def _add_bus_data(draft: Draft, network: Network) -> None:
    data, tables, ids = draft.bus_data, network.tables, network.ids
    is_stated = network.form in ("RAWX", "AUX")  # elsewhere powerio numbers the areas and zones itself
    for row in tables["buses"]:
        labels = (row.get("area"), row.get("zone")) if is_stated else ()
        if network.form == "UCTE":
            labels = (row["name"][:1], None)  # the letter of its country
        data.describe(ids[row["id"]], row["base_kv"], *labels)
    for row in tables["loads"]:
        may_be_missing = not (row["p"] or row["q"] or network.form == "RAWX")
        data.load.add(ids[row["bus"]], None if may_be_missing else row["p"], row["in_service"])
    for row in tables["generators"]:
        data.capacity.add(ids[row["bus"]], stated_capacity(row.get("pmax"), row.get("pg")), row["in_service"])


def _account_for_terminals(draft: Draft, network: Network) -> None:
    """Note the equipment that has terminals on buses, but is in none of the tables that were read."""
    tables = (*_ONE_PORTS, "branches", "switches", "transformers_3w")
    read = {row.get("uid") for table in tables for row in network.tables[table]}
    read |= {row["component"]["local_id"] for row in network.detail("switches")}
    unknown: dict[tuple[str, bool], list[int]] = {}
    for equipment in network.terminals:
        kind, buses = equipment[0], network.buses_at(equipment)
        if kind.endswith("converter"):
            for bus in buses:
                draft.add_injection(network.where, network.ids[bus])
        elif buses and kind not in _PASSIVE and equipment[1] not in read:
            name = network.properties(equipment).get("cgmes_class", kind)
            unknown.setdefault((name, len(set(buses)) > 1), []).extend(buses)
    for (name, joins), numbers in unknown.items():
        what, touched = f"the equipment of type {name!r}", [network.ids[number] for number in numbers]
        if joins:
            draft.may_connect(network.where, what, touched)
        else:
            draft.may_inject(what, touched)


def _account_for_diagnostics(draft: Draft, network: Network) -> None:
    """Note what powerio says it skipped. Other diagnostics concern values we do not use, like ratings."""
    unread, unused = (_names(pattern, network.diagnostics) for pattern in (_UNREAD, _UNUSED))
    for name in unread + unused:
        if name.lower() in _REFUSED:
            raise InputError(f"{network.where} has {_REFUSED[name.lower()]}")
    for name in unread:
        if _HARMLESS.fullmatch(name):
            unused.append(name)
        elif _INJECTING.fullmatch(name):
            draft.may_inject(f"the {name} data", None)
        else:
            draft.may_connect(network.where, f"the {name} data", None)
    if lost := list(filter(_LOST.match, network.diagnostics)):
        more = f", and {len(lost) - 1:,} more" if len(lost) > 1 else ""
        draft.may_connect(network.where, f"a faulty record ({lost[0]}{more})", None)
    draft.unused("kinds of record", [name for name in unused if name not in _READ_ELSEWHERE])


def _names(pattern: re.Pattern[str], diagnostics: list[str]) -> list[str]:
    matches = filter(None, map(pattern.match, diagnostics))
    return list(dict.fromkeys(match[match.lastindex or 0] for match in matches))
