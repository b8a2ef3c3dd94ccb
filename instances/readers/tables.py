"""Grids as tables: one of branches, or a set of them as RTS-GMLC and PyPSA lay out."""

import logging
import re
from collections import defaultdict
from pathlib import Path
from typing import Any

from instances.draft import Branch, Draft
from instances.lengths import KM_PER_UNIT
from instances.readers.headers import LENGTH_UNITS, find_columns, key
from instances.readers.sheets import HEADER_WITHIN, Sheet, cell_text, read_csv, read_workbook
from instances.readers.table import Row, Table, cell_bus
from wams.errors import InputError, listed
from wams.grid import BusId

# The role of a file or sheet goes by its name.
_ROLES = {
    "buses": "bus buses busses node nodes substations",
    "lines": "branch branches line lines edges cables circuits",
    "transformers": "transformer transformers trafo trafos",
    "switches": "switch switches breakers",
    "dc": "links dcbranch dcbranches dcline dclines",
    "generators": "gen gens generator generators",
    "storage": "storageunits stores sgen extgrid",
    "loads": "load loads",
    "load series": "loadspset loadsqset",
}
_KINDS = {"buses": "bus", "generators": "unit", "storage": "unit", "loads": "unit", "load series": "unit"}
_Sheets = dict[str, list[Sheet]]


def table_role(name: str) -> str | None:
    return next(
        (role for role, names in _ROLES.items() if key(name).removesuffix("data") in names.split()), None
    )


def read_branch_table(path: Path) -> Draft:
    draft = Draft(path.stem)
    return _fill(draft, {"lines": [read_csv(path, "branch", draft.notes)]})


def read_folder(path: Path) -> Draft:
    draft, unread = Draft(path.resolve().name), []
    sheets: _Sheets = defaultdict(list)
    for file in sorted(path.glob("[!.~]*")):
        role = table_role(file.stem) if file.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx") else None
        if role is None:
            unread.append(file.name)
        elif role == "load series":
            sheets[role] = []
        elif sheets[role] and role != "storage":
            raise InputError(
                f"{path} has two tables of {role}; keep only one beside or instead of {file.name}"
            )
        elif file.suffix.lower() == ".xlsx":
            sheets[role] += list(read_workbook(file).values())[:1]
        else:
            sheets[role].append(read_csv(file, _KINDS.get(role, "branch"), draft.notes))
    if not any(role in sheets for role in ("lines", "transformers")):
        raise InputError(f"{path} has no table of branches; name it branch.csv or lines.csv")
    return _fill(draft, sheets, unread)


def read_xlsx(path: Path) -> Draft:
    sheets, others = defaultdict(list), {}
    for name, sheet in read_workbook(path).items():
        if role := sheet.rows and table_role(name):
            sheets[role].append(sheet)
        elif sheet.rows:
            others[name] = sheet
    if "lines" not in sheets:
        fitting = [
            name
            for name, sheet in others.items()
            if any(find_columns("branch", cells) for _, cells in sheet.rows[:HEADER_WITHIN])
        ]
        if len(fitting) > 1:
            raise InputError(f"{path}: the sheets {listed(fitting)} all list branches; name one 'branches'")
        if not fitting and "transformers" not in sheets:
            raise InputError(f"{path} has no sheet with the columns 'from' and 'to'")
        sheets["lines"] = [others.pop(name) for name in fitting]
    return _fill(Draft(path.stem), sheets, list(others))


def read_graph(graph: Any) -> Draft:
    """A NetworkX graph, whose node and edge attributes are read as columns."""
    if graph.is_directed() and not graph.is_multigraph():
        graph = graph.to_undirected()

    def sheet(label: str, records: list[dict[str, Any]], first: list[str]) -> list[Sheet]:
        header = list(dict.fromkeys([*first, *(name for record in records for name in record)]))
        rows = [[cell_text(record.get(name)) for name in header] for record in records]
        return [Sheet(label, list(enumerate([list(map(str, header)), *rows])), ".")]

    nodes = [
        {**dict(zip("xy", data.get("pos", ()), strict=False)), **data, "bus id": node}
        for node, data in graph.nodes(data=True)
    ]
    edges = [{**data, "from bus": a, "to bus": b} for a, b, data in graph.edges(data=True)]
    sheets = {
        "buses": sheet("node", nodes, ["bus id"]),
        "lines": sheet("edge", edges, ["from bus", "to bus"]),
    }
    return _fill(Draft(graph.name or "graph"), sheets)


def _fill(draft: Draft, sheets: _Sheets, unread: list[str] | None = None) -> Draft:
    has_series = sheets.pop("load series", None) is not None
    tables = {
        role: [Table(sheet, _KINDS.get(role, "branch")) for sheet in sheets.get(role, [])] for role in _ROLES
    }
    branch_tables = [
        (role, table) for role in ("lines", "transformers", "switches") for table in tables[role]
    ]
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
        return len(
            ends & {cell_bus(row.cells[position]) for row in table.rows() if position < len(row.cells)}
        )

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
        if not table.flag(row, "zib", False) if "zib" in table.columns else has_power or regulates:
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
        raise InputError(
            f"{where}: a length in {unit}, where others are in {draft.length_unit}; use one unit"
        )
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
