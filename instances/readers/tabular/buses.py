"""The buses of a draft: from their own table, or from the ends of the branches."""

import re
import unicodedata

from instances.readers.draft import Draft
from instances.readers.tabular.headers import LENGTH_UNITS, key
from instances.readers.tabular.roles import Origin
from instances.readers.tabular.table import Row, Table, cell_bus
from wams.errors import InputError, listed
from wams.ids import BusId

_NOT_KNOWN_NOTE = "a bus whose load or generation is marked as not known is not a ZIB"


def choose_id_column(table: Table, ends: set[BusId]) -> None:
    """With both a number and a name for each bus, the id is the one that the branches use."""

    def matches(position: int) -> int:
        return len(ends & {cell_bus(row.cell(position)) for row in table.rows})

    table.columns["id"] = sorted(table.columns["id"], key=lambda column: -matches(column.position))
    if names := [column for column in table.columns.pop("name", []) if column != table.column("id")]:
        table.columns["name"] = names


def add_buses(
    draft: Draft,
    table: Table,
    joined: set[BusId],
    origin: Origin,
    kilovolts: dict[BusId, float],
    dc_buses: set[BusId],
) -> None:
    """`joined` are the buses that have a branch. Fills in `kilovolts` and `dc_buses`."""
    is_pypsa = origin in ("PyPSA", "PyPSA-Eur")
    if "east" in table.columns:
        draft.coordinate_unit = "degrees" if is_pypsa else _coordinate_unit(table)
    for row in table.rows:
        bus, kind = table.bus(row, "id"), key(str(cell_bus(table.text(row, "type"))))
        carrier = key(table.text(row, "carrier"))
        if carrier in ("dc", "hvdc") or key(table.text(row, "dc")) in ("t", "true", "yes", "1"):
            dc_buses.add(bus)
        # PyPSA also has buses for batteries, hydrogen and heat.
        is_ac = bus not in dc_buses and (bus in joined or carrier in ("", "ac"))
        in_service = table.in_service(row) and kind not in ("4", "isolated")
        draft.add_bus(row.where, bus, table.text(row, "name"), in_service, is_ac)
        east, north = table.number(row, "east"), table.number(row, "north")
        is_default = is_pypsa and east == north == 0  # where PyPSA puts a bus that was given no place
        if east is not None and north is not None and not is_default:
            draft.coordinates[bus] = (east, north)
        injects = has_power(draft, table, row, ("p", "q", "generation"))
        regulates = "generation" in table.columns and kind in ("2", "3", "pv", "ref", "slack")
        is_zib = table.flag(row, "zib", False) if "zib" in table.columns else not (injects or regulates)
        if not is_zib and is_ac:
            draft.add_injection(row.where, bus)
        kilovolts[bus] = table.number(row, "kv") or 1
        # SciGRID names a tee in a line after the line, or after a substation far away.
        if table.holds(row, "substation") and key(table.text(row, "site type")) != "auxillarytnode":
            draft.substations[bus] = str(cell_bus(table.text(row, "substation")))
    draft.installed += [table.bus(row, "id") for row in ticked(draft, table, "installed", False)]
    draft.forbidden += [table.bus(row, "id") for row in ticked(draft, table, "forbidden", True)]
    if "allowed" in table.columns:
        allowed = {table.bus(row, "id") for row in ticked(draft, table, "allowed", False)}
        stated = (table.bus(row, "id") for row in table.rows if table.text(row, "allowed"))
        draft.forbidden += [bus for bus in stated if bus not in allowed]


def ticked(draft: Draft, table: Table, field: str, if_unclear: bool) -> list[Row]:
    """The rows that say yes under `field`. An unclear cell counts as `if_unclear`, the safe reading."""
    ticks = [(row, table.tick(row, field)) for row in table.rows] if field in table.columns else []
    if unclear := [row for row, tick in ticks if tick is None]:
        cells = listed(dict.fromkeys(repr(table.text(row, field)[:40]) for row in unclear), 5)
        heading, reading = table.columns[field][0].heading, "yes" if if_unclear else "no"
        draft.warn(unclear[0].where, f"{cells} under {heading!r} is taken as {reading}; write yes or no")
    return [row for row, tick in ticks if (if_unclear if tick is None else tick)]


def _coordinate_unit(table: Table) -> str | None:
    east = table.columns["east"][0]
    units = {LENGTH_UNITS.get(column.unit) for column in (east, table.column("north")) if column} - {None}
    if len(units) > 1:
        raise InputError(f"{table.where}: the two coordinates have different units")
    if units:
        return units.pop()
    if key(east.heading) == "easting":
        return "plane"
    return None if key(east.heading) == "x" else "degrees"


def has_power(draft: Draft, table: Table, row: Row, fields: tuple[str, ...]) -> bool:
    """Whether a row has a nonzero power. An unknown power may be anything, so it counts as nonzero."""
    if any(table.number(row, field) for field in fields):
        return True
    not_known = any(table.is_not_known(row, field) for field in fields)
    if not_known and _NOT_KNOWN_NOTE not in draft.notes:
        draft.notes.append(_NOT_KNOWN_NOTE)
    return not_known


def infer_buses(draft: Draft, ends: list[tuple[str, BusId]]) -> None:
    first_met = {bus: where for where, bus in reversed(ends)}
    for bus in sorted(first_met, key=lambda bus: (isinstance(bus, str), bus)):
        draft.add_bus(first_met[bus], bus)


def warn_of_similar_ids(draft: Draft, ends: list[tuple[str, BusId]]) -> None:
    """Two ids that differ only in case, accents, spacing, punctuation or leading zeros may be one bus."""
    first_met = {bus: where for where, bus in reversed(ends)}
    spellings: dict[tuple[str, ...], BusId] = {}
    for bus in filter(first_met.__contains__, draft.buses):
        # Numbers stay whole and keep their sign, so that 1-12 is not 11-2.
        parts = re.findall(r"(?<!\w)-?\d+|\d+|[^\W_]", unicodedata.normalize("NFKD", str(bus).casefold()))
        twin = spellings.setdefault(tuple(part.lstrip("0") for part in parts) or (str(bus),), bus)
        if twin != bus:
            draft.warn(first_met[bus], f"{twin!r} and {bus!r} are taken as two buses")
