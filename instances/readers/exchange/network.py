"""From powerio's network to a draft."""

import math
from collections import Counter

from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.exchange.supplement import Supplement
from instances.readers.exchange.topology import ONE_PORTS, Network, Row, key
from instances.readers.exchange.unread import account_for_diagnostics, account_for_terminals
from wams.errors import InputError

_AUX_SWITCHES = ("breaker", "disconnect", "fuse", "zbr")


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
    except TypeError:  # powerio serializes a number that is not finite as text
        raise InputError(f"{network.where} has an impedance or a place that is not a number") from None
    # Equipment that is switched off does not make a bus of the node at which it ends.
    draft.attached -= {network.ids[number] for number in network.bay_nodes()}
    account_for_terminals(draft, network)
    account_for_diagnostics(draft, network)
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
    for table in ONE_PORTS:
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
