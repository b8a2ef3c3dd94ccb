"""From tables in their roles to the buses, branches and injections of a draft."""

from instances.draft import Draft
from instances.readers.tabular.branches import add_branches, add_dc_line
from instances.readers.tabular.buses import add_buses, choose_id_column, infer_buses, may_inject
from instances.readers.tabular.roles import ROLES, header_kind
from instances.readers.tabular.sheets import Sheet
from instances.readers.tabular.table import Table
from wams.errors import listed
from wams.ids import BusId

_BRANCH_ROLES = ("lines", "transformers", "switches")


def fill(draft: Draft, sheets: dict[str, list[Sheet]]) -> Draft:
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
        choose_id_column(table, {bus for _, bus in ends})
        kilovolts |= add_buses(draft, table)
    if not tables["buses"]:
        infer_buses(draft, ends)
    for role, table in branch_tables:
        add_branches(draft, table, role == "lines", kilovolts)
    _add_injections(draft, tables, has_series)
    for table in tables["lines"]:
        used = {columns[0].position for columns in table.columns.values()}
        if ignored := [heading for i, heading in enumerate(table.header) if heading and i not in used]:
            draft.notes.append(f"branch columns not used: {listed(ignored, 30)}")
    return draft


def _add_injections(draft: Draft, tables: dict[str, list[Table]], loads_vary: bool) -> None:
    for role in ("generators", "storage", "loads"):
        for table in tables[role]:
            for row in table.rows():
                bus = table.bus(row, "bus")
                is_zero = role == "loads" and 0 in (table.number(row, "p"), table.number(row, "q"))
                idle = is_zero and not loads_vary and not may_inject(draft, table, row, ("p", "q"))
                if draft.is_live(row.where, bus) and not idle:
                    draft.add_injection(row.where, bus, table.in_service(row))
    for table in tables["dc"] + tables["links"]:
        for row in table.rows():
            add_dc_line(draft, table, row)
    in_buses = {field for table in tables["buses"] for field in table.columns}
    has_loads = bool(tables["loads"]) or "p" in in_buses
    has_generation = bool(tables["generators"]) or "generation" in in_buses
    draft.knows_injections = "zib" in in_buses or (has_loads and has_generation)
    if has_loads and not draft.knows_injections:
        draft.notes.append("there is load data but no generator data, so the ZIBs are unknown")
