"""The voltages, areas, zones, loads and generating capacity in tables. No cell of those refuses a file."""

import re

from instances.readers.bus_data import Totals
from instances.readers.draft import Draft
from instances.readers.tabular.headers import Column, find_columns, key
from instances.readers.tabular.roles import Origin
from instances.readers.tabular.table import Row, Table, cell_bus, is_blank, is_empty
from wams.errors import InputError

# By the unit of a heading or cell. Any other unit, such as "pu", leaves the amount unknown.
_KV = {"": 1, "kv": 1, "v": 1e-3}
_MW = {"": 1, "mw": 1, "kw": 1e-3, "gw": 1e3}
_HIGHEST_KV = 1500


def add_bus_data(draft: Draft, tables: dict[str, list[Table]], origin: Origin, loads_vary: bool) -> None:
    """A table of loads or generators that has their MW wins over a column in the table of buses."""
    for table in tables["buses"]:
        _describe_buses(draft, table)
    if origin == "ANDES":  # its powers are in per unit
        return
    generators = tables["generators"] + [t for t in tables["storage"] if re.search(r"\bsgen\b", t.where)]
    _add_totals(
        draft,
        draft.bus_data.load,
        [(table, None if loads_vary else table.column("p")) for table in tables["loads"]],
        [(table, table.column("p")) for table in tables["buses"]],
    )
    _add_totals(
        draft,
        draft.bus_data.capacity,
        [(table, _column(table, "unit data", "capacity")) for table in generators],
        [(table, _column(table, "bus data", "capacity")) for table in tables["buses"]],
    )


def _column(table: Table, kind: str, field: str) -> Column | None:
    found = (find_columns(kind, table.headings_with_units) or {}).get(field, [])
    units = {"kv": _KV, "capacity": _MW}.get(field)
    column = next((each for each in found if units is None or each.unit in units), None)
    if column:
        table.read_later.add(column.position)
    return column


def _describe_buses(draft: Draft, table: Table) -> None:
    area, zone = (_column(table, "bus data", field) for field in ("area", "zone"))
    voltages = _voltages(table, _column(table, "bus data", "kv"))
    for row, kv in zip(table.rows, voltages, strict=True):
        bus = table.bus(row, "id")
        cells = (row.cell(column.position) if column else "" for column in (area, zone))
        draft.bus_data.describe(bus, kv, *(None if is_blank(cell) else cell_bus(cell) for cell in cells))
        for position, heading in enumerate(table.header):
            if heading:
                draft.bus_data.add_cell(heading, bus, row.cell(position))


def _voltages(table: Table, column: Column | None) -> list[float | None]:
    """In kV. Under a heading without a unit, their size shows volts, or a power flow's per unit."""
    values = _amounts(table, column, _KV)
    if column is None or column.unit or key(column.heading).endswith("kv"):
        return values
    highest = max(filter(None, values), default=0)
    if highest > _HIGHEST_KV:
        return [value and value / 1000 for value in values]
    return [None] * len(values) if 0.8 < highest < 1.2 else values


def _add_totals(
    draft: Draft,
    totals: Totals,
    of_units: list[tuple[Table, Column | None]],
    of_buses: list[tuple[Table, Column | None]],
) -> None:
    if any(column for _, column in of_units) or not any(column for _, column in of_buses):
        for table, column in of_units:
            for row, mw in zip(table.rows, _amounts(table, column, _MW), strict=True):
                try:
                    totals.add(table.bus(row, "bus"), mw, table.in_service(row))
                except InputError:  # an idle load's status is not read anywhere else
                    totals.add(table.bus(row, "bus"), None)
        return
    for table, column in of_buses:
        for row, mw in zip(table.rows, _amounts(table, column, _MW), strict=True):
            # People leave a cell empty for none, but `Grid.to_networkx` writes every 0.
            is_none = column and is_empty(row.cell(column.position)) and not draft.settled_lengths
            totals.add(table.bus(row, "id"), 0 if is_none else mw)


def _amounts(table: Table, column: Column | None, units: dict[str, float]) -> list[float | None]:
    """By row. A cell may carry its unit, as in "220 kV"."""
    if column is None:
        return [None] * len(table.rows)

    def amount(row: Row, cell: str) -> float | None:
        with_unit = re.fullmatch(r"(.*\d)\s*([A-Za-z]+)", cell[:100])
        text, unit = (with_unit[1], with_unit[2].lower()) if with_unit else (cell, column.unit)
        try:
            number = table.parse_number(row, column.heading, text)
        except InputError:
            return None
        return None if number is None or unit not in units else number * units[unit]

    rows = {row.cell(column.position): row for row in table.rows}
    amounts = {cell: amount(row, cell) for cell, row in rows.items()}
    return [amounts[row.cell(column.position)] for row in table.rows]
