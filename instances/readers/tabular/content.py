"""From tables in their roles to the buses, branches and injections of a draft."""

from collections.abc import Collection

from instances.draft import Draft
from instances.readers.tabular.branches import add_branches, add_dc_line, require_one_unit, warn_of_overlap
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
    joined = {bus for _, bus in ends}
    for table in tables["buses"]:
        choose_id_column(table, joined)
        kilovolts |= add_buses(draft, table, joined)
    if not tables["buses"]:
        infer_buses(draft, ends)
    for role, table in branch_tables:
        add_branches(draft, table, role == "lines", kilovolts)
    require_one_unit(draft, tables["lines"])
    warn_of_overlap(draft, tables["lines"])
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
    has_loads, has_generators = bool(tables["loads"]), bool(tables["generators"])

    def tells_zibs(fields: Collection[str]) -> bool:
        tells_powers = (has_loads or "p" in fields) and (has_generators or "generation" in fields)
        return "zib" in fields or tells_powers

    draft.knows_injections = all(map(tells_zibs, [table.columns for table in tables["buses"]] or [{}]))
    if not draft.knows_injections and (has_loads or any("p" in table.columns for table in tables["buses"])):
        draft.notes.append("there is not both load and generator data for every bus, so the ZIBs are unknown")
