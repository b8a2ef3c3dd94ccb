"""The buses of a draft: from their own table, or from the ends of the branches."""

from instances.draft import Draft
from instances.readers.tabular.headers import LENGTH_UNITS, key
from instances.readers.tabular.table import Row, Table, cell_bus
from wams.errors import InputError
from wams.ids import BusId

_NOT_KNOWN_NOTE = "a bus whose load or generation is marked as not known is not a ZIB"


def choose_id_column(table: Table, ends: set[BusId]) -> None:
    """With both a number and a name for each bus, the id is the one that the branches use."""

    def matches(position: int) -> int:
        listed_ids = {cell_bus(row.cells[position]) for row in table.rows() if position < len(row.cells)}
        return len(ends & listed_ids)

    table.columns["id"].sort(key=lambda column: -matches(column.position))
    if names := [column for column in table.columns.pop("name", []) if column != table.column("id")]:
        table.columns["name"] = names


def add_buses(draft: Draft, table: Table, joined: set[BusId]) -> dict[BusId, float]:
    """`joined` are the buses that have a branch. Returns the buses' voltages, where PyPSA gives them."""
    kilovolts = {}
    if "east" in table.columns:
        draft.coordinate_unit = _coordinate_unit(table)
    for row in table.rows():
        bus, kind = table.bus(row, "id"), key(str(cell_bus(table.text(row, "type"))))
        # PyPSA also has buses for batteries, hydrogen and heat.
        is_ac = bus in joined or key(table.text(row, "carrier")) in ("", "ac")
        in_service = table.in_service(row) and kind not in ("4", "isolated")
        draft.add_bus(row.where, bus, table.text(row, "name"), in_service, is_ac)
        east, north = table.number(row, "east"), table.number(row, "north")
        if east is not None and north is not None:
            draft.coordinates[bus] = (east, north)
        has_power = may_inject(draft, table, row, ("p", "q", "generation"))
        regulates = "generation" in table.columns and kind in ("2", "3", "pv", "ref", "slack")
        is_zib = table.flag(row, "zib", False) if "zib" in table.columns else not (has_power or regulates)
        if not is_zib:
            draft.add_injection(row.where, bus)
        kilovolts[bus] = table.number(row, "kv") or 1
    return kilovolts


def _coordinate_unit(table: Table) -> str | None:
    east = table.columns["east"][0]
    units = {LENGTH_UNITS.get(column.unit) for column in (east, table.column("north")) if column} - {None}
    if len(units) > 1:
        raise InputError(f"{table.where}: the two coordinates have different units")
    if units:
        return units.pop()
    if key(east.heading) == "easting":
        return "plane"
    return None if key(east.heading) == "x" and "kv" not in table.columns else "degrees"  # PyPSA's are


def may_inject(draft: Draft, table: Table, row: Row, fields: tuple[str, ...]) -> bool:
    """A power that is not known may be anything, so its bus is no ZIB."""
    if any(table.number(row, field) for field in fields):
        return True
    not_known = any(table.is_not_known(row, field) for field in fields)
    if not_known and _NOT_KNOWN_NOTE not in draft.notes:
        draft.notes.append(_NOT_KNOWN_NOTE)
    return not_known


def infer_buses(draft: Draft, ends: list[tuple[str, BusId]]) -> None:
    spellings: dict[str, BusId] = {}
    first_met = {bus: where for where, bus in reversed(ends)}
    for bus in sorted(first_met, key=lambda bus: (isinstance(bus, str), bus)):
        draft.add_bus(first_met[bus], bus)
        twin = spellings.setdefault("".join(str(bus).casefold().split()).lstrip("0"), bus)
        if twin != bus:
            draft.warn(first_met[bus], f"{twin!r} and {bus!r} are taken as two buses")
