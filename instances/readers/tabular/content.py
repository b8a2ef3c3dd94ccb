"""From tables in their roles to the buses, branches and injections of a draft."""

import logging
import re

from instances.draft import Branch, Draft
from instances.lengths import KM_PER_UNIT
from instances.readers.tabular.headers import LENGTH_UNITS, key
from instances.readers.tabular.roles import ROLES, header_kind
from instances.readers.tabular.sheets import Sheet
from instances.readers.tabular.table import Row, Table, cell_bus
from wams.errors import InputError, listed
from wams.ids import BusId

_BRANCH_ROLES = ("lines", "transformers", "switches")


def fill(draft: Draft, sheets: dict[str, list[Sheet]], unread: list[str] | None = None) -> Draft:
    has_series = sheets.pop("load series", None) is not None
    tables = {role: [Table(sheet, header_kind(role)) for sheet in sheets.get(role, [])] for role in ROLES}
    branch_tables = [(role, table) for role in _BRANCH_ROLES for table in tables[role]]
    ends = [
        (row.where, table.bus(row, end))
        for _, table in branch_tables
        for row in table.rows()
        for end in ("from", "to")
    ]
    kilovolts: dict[BusId, float] = {}
    for table in tables["buses"]:
        _choose_id_column(table, {bus for _, bus in ends})
        kilovolts |= _add_buses(draft, table)
    if not tables["buses"]:
        _infer_buses(draft, ends)
    for role, table in branch_tables:
        _add_branches(draft, table, role == "lines", kilovolts)
    _add_injections(draft, tables, has_series)
    for table in tables["lines"]:
        used = {columns[0].position for columns in table.columns.values()}
        if ignored := [heading for i, heading in enumerate(table.header) if heading and i not in used]:
            draft.notes.append(f"branch columns not used: {listed(ignored, 30)}")
    if unread:
        draft.notes.append(f"not read: {listed(unread)}")
    return draft


def _choose_id_column(table: Table, ends: set[BusId]) -> None:
    """With both a number and a name for each bus, the id is the one that the branches use."""

    def matches(position: int) -> int:
        listed_ids = {cell_bus(row.cells[position]) for row in table.rows() if position < len(row.cells)}
        return len(ends & listed_ids)

    table.columns["id"].sort(key=lambda column: -matches(column.position))
    if names := [column for column in table.columns.pop("name", []) if column != table.column("id")]:
        table.columns["name"] = names


def _add_buses(draft: Draft, table: Table) -> dict[BusId, float]:
    """Returns the buses' voltages, where PyPSA gives them."""
    kilovolts = {}
    for row in table.rows():
        bus, kind = table.bus(row, "id"), key(str(cell_bus(table.text(row, "type"))))
        in_service = table.in_service(row) and kind not in ("4", "isolated")
        draft.add_bus(row.where, bus, table.text(row, "name"), in_service)
        east, north = table.number(row, "east"), table.number(row, "north")
        if east is not None and north is not None:
            draft.coordinates[bus] = (east, north)
        has_power = any(table.number(row, field) for field in ("p", "q", "generation"))
        regulates = "generation" in table.columns and kind in ("2", "3", "pv", "ref", "slack")
        is_zib = table.flag(row, "zib", False) if "zib" in table.columns else not (has_power or regulates)
        if not is_zib:
            draft.add_injection(row.where, bus)
        kilovolts[bus] = table.number(row, "kv") or 1
    return kilovolts


def _infer_buses(draft: Draft, ends: list[tuple[str, BusId]]) -> None:
    spellings: dict[str, BusId] = {}
    first_met = {bus: where for where, bus in reversed(ends)}
    for bus in sorted(first_met, key=lambda bus: (isinstance(bus, str), bus)):
        draft.add_bus(first_met[bus], bus)
        twin = spellings.setdefault("".join(str(bus).casefold().split()).lstrip("0"), bus)
        if twin != bus:
            draft.notes.append(f"{twin!r} and {bus!r} are taken as two buses")
            logging.getLogger("wams").warning("%s: %s", first_met[bus], draft.notes[-1])


def _add_branches(draft: Draft, table: Table, may_be_lines: bool, kilovolts: dict[BusId, float]) -> None:
    headings = set(map(key, table.header))
    is_pypsa = "bus0" in headings
    if may_be_lines and (column := table.column("length")):
        if column.unit and column.unit not in LENGTH_UNITS:
            raise InputError(f"{table.where}: unknown unit in {column.heading!r}; use {listed(KM_PER_UNIT)}")
        _state_unit(draft, table.where, LENGTH_UNITS.get(column.unit))
        if {"uid", "trratio"} <= headings:  # RTS-GMLC
            draft.usual_unit = "mi"
    for row in table.rows():
        ends = table.bus(row, "from"), table.bus(row, "to")
        named_otherwise = re.search(r"^(transf|trafo|xfmr|tr$|switch|breaker)", key(table.text(row, "type")))
        length = _length(draft, table, row) if may_be_lines else None
        ratio = table.number(row, "ratio")
        is_line = may_be_lines and not named_otherwise and not (ratio and (ratio != 1 or not length))
        r, x = table.number(row, "r"), table.number(row, "x")
        impedance = None if r is None and x is None else complex(r or 0, x or 0)
        if is_pypsa and impedance is not None:  # lines are in ohms, transformers on their own rating
            base = kilovolts.get(ends[0], 1) ** 2 if may_be_lines else table.number(row, "rating")
            impedance = impedance / (base or 1) if impedance else None
        draft.add_branch(Branch(ends, impedance, length, is_line, row.where), table.in_service(row))


def _length(draft: Draft, table: Table, row: Row) -> float | None:
    """A cell may carry the unit: "12 km"."""
    with_unit = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)", table.text(row, "length")[:100])
    if with_unit and with_unit[2].lower() in LENGTH_UNITS:
        _state_unit(draft, row.where, LENGTH_UNITS[with_unit[2].lower()])
        return table.number(row, "length", with_unit[1])
    return table.number(row, "length")


def _state_unit(draft: Draft, where: str, unit: str | None) -> None:
    if unit and draft.length_unit not in (None, unit):
        raise InputError(f"{where}: a length in {unit} among others in {draft.length_unit}; use one unit")
    draft.length_unit = unit or draft.length_unit


def _add_injections(draft: Draft, tables: dict[str, list[Table]], loads_vary: bool) -> None:
    for role in ("generators", "storage", "loads"):
        for table in tables[role]:
            for row in table.rows():
                bus = table.bus(row, "bus")
                powers = [table.number(row, field) for field in ("p", "q") if role == "loads"]
                idle = 0 in powers and not any(powers) and not loads_vary
                if draft.is_live(row.where, bus) and not idle:
                    draft.add_injection(row.where, bus, table.in_service(row))
    for table in tables["dc"]:
        for row in table.rows():
            for end in ("from", "to"):
                draft.add_injection(row.where, table.bus(row, end), table.in_service(row))
    in_buses = {field for table in tables["buses"] for field in table.columns}
    has_loads = bool(tables["loads"]) or "p" in in_buses
    has_generation = bool(tables["generators"]) or "generation" in in_buses
    draft.knows_injections = "zib" in in_buses or (has_loads and has_generation)
    if has_loads and not draft.knows_injections:
        draft.notes.append("there is load data but no generator data, so the ZIBs are unknown")
