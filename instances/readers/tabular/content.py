"""From tables in their roles to the buses, branches and injections of a draft."""

from collections.abc import Collection

from instances.readers.draft import Draft
from instances.readers.tabular.branches import add_branches, add_dc_line, require_one_unit, warn_of_overlap
from instances.readers.tabular.buses import (
    add_buses,
    choose_id_column,
    has_power,
    infer_buses,
    warn_of_similar_ids,
)
from instances.readers.tabular.roles import BRANCH_ROLES, ROLES, Origin, header_kind
from instances.readers.tabular.screening import screen_branches, screen_buses
from instances.readers.tabular.sheets import Sheet
from instances.readers.tabular.table import Table
from instances.readers.tabular.unread import account_for_columns
from wams.grids.grid import UnusedColumnsNote
from wams.ids import BusId

_NOUNS = {"buses": "bus", "lines": "branch", "switches": "switch", "dc": "DC line or converter"}
# Fields read from one origin only. Elsewhere "frequency" may be a fault rate, and impedances need no base.
_ONLY_FROM = {"kv": "PyPSA", "rating": "PyPSA", "frequency": "SciGRID"}
_LINK_FIELDS = ("from", "to", "port", "status", "out")
# The fields that a role reads, where its kind of header has more.
_FIELDS = {
    "transformers": (*_LINK_FIELDS, "r", "x", "rating", "circuits", "equivalents", "fibre", "dc", "carrier"),
    "switches": (*_LINK_FIELDS, "r", "x", "circuits", "fibre", "dc", "carrier"),
    "links": _LINK_FIELDS,
    "dc": _LINK_FIELDS,
    "generators": ("bus", "status", "out"),
    "storage": ("bus", "status", "out"),
}


def fill(draft: Draft, sheets: dict[str, list[Sheet]], origin: Origin) -> Draft:
    has_series = sheets.pop("load series", None) is not None
    tables = {role: [_table(sheet, role, origin) for sheet in sheets.get(role, [])] for role in ROLES}
    branch_tables = [(role, table) for role in BRANCH_ROLES for table in tables[role]]
    for _, table in branch_tables:
        screen_branches(draft, table)
    ends = [(row.where, bus) for _, table in branch_tables for row in table.rows for bus in table.ends(row)]
    kilovolts: dict[BusId, float] = {}
    dc_buses: set[BusId] = set()
    joined = {bus for _, bus in ends}
    for table in tables["buses"]:
        choose_id_column(table, joined)
        screen_buses(table)
        add_buses(draft, table, joined, origin, kilovolts, dc_buses)
    if not tables["buses"]:
        infer_buses(draft, ends)
    warn_of_similar_ids(draft, ends)
    for role, table in branch_tables:
        add_branches(draft, table, role, origin, kilovolts, dc_buses)
    require_one_unit(draft, tables["lines"])
    warn_of_overlap(draft, tables["lines"])
    _add_injections(draft, tables, has_series)
    for role in ROLES:
        _note_columns(draft, role, tables[role], origin)
    return draft


def _table(sheet: Sheet, role: str, origin: Origin) -> Table:
    """The table with only the columns that its role and origin give a meaning."""
    table = Table(sheet, header_kind(role))
    columns = table.columns
    if origin == "ANDES" and "u" in columns:  # elsewhere U is a voltage, or the end of an edge
        columns["status"] = columns["u"]
    ignored = {"u", *(field for field, only in _ONLY_FROM.items() if origin != only)}
    if origin == "PyPSA":  # its counts are equivalents, and need not be integers
        ignored.add("circuits")
    if role == "lines":
        ignored.add("rating")
    for field in list(columns):
        if field in ignored or field not in _FIELDS.get(role, columns):
            del columns[field]
    table.find_statuses(by_any_heading=role in ("buses", *BRANCH_ROLES))
    return table


def _add_injections(draft: Draft, tables: dict[str, list[Table]], loads_vary: bool) -> None:
    for role in ("generators", "storage", "loads"):
        for table in tables[role]:
            for row in table.rows:
                bus = table.bus(row, "bus")
                is_zero = 0 in (table.number(row, "p"), table.number(row, "q"))
                idle = is_zero and not loads_vary and not has_power(draft, table, row, ("p", "q"))
                if draft.is_live(row.where, bus) and not idle:
                    draft.add_injection(row.where, bus, table.in_service(row))
    for table in tables["dc"] + tables["links"]:
        for row in table.rows:
            add_dc_line(draft, table, row)
    has_loads, has_generators = bool(tables["loads"]), bool(tables["generators"])

    def tells_zibs(fields: Collection[str]) -> bool:
        tells_powers = (has_loads or "p" in fields) and (has_generators or "generation" in fields)
        return "zib" in fields or tells_powers

    draft.knows_injections = all(map(tells_zibs, [table.columns for table in tables["buses"]] or [{}]))
    if not draft.knows_injections and (has_loads or any("p" in table.columns for table in tables["buses"])):
        draft.notes.append("there is not both load and generator data for every bus, so the ZIBs are unknown")


def _note_columns(draft: Draft, role: str, tables: list[Table], origin: Origin) -> None:
    unused: list[str] = []
    # PyPSA keeps every power in a table of its own.
    may_hold_powers = role in ("buses", "loads") and draft.knows_injections and origin != "PyPSA"
    for table in tables:
        in_doubt = []
        if may_hold_powers and "zib" not in table.columns:
            in_doubt = account_for_columns(draft, table, "id" if role == "buses" else "bus")
        unused += [heading for heading in table.unused_columns().values() if heading not in in_doubt]
        draft.unused("footnotes", [repr(text[:60]) for text in table.footnotes])
        for heading in table.unsaved_columns():
            note = f"formulas under {heading!r} have no saved value, so those cells are not known"
            draft.warn(table.where, f"{note}; open the workbook in a spreadsheet and save it")
    noun = _NOUNS.get(role, role.removesuffix("s"))
    draft.unused(f"{noun} columns", dict.fromkeys(unused), UnusedColumnsNote)
