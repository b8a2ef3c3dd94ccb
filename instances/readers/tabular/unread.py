"""Tables and columns that were not understood. What may inject or connect must not count as absent."""

import re
from collections import defaultdict
from collections.abc import Iterable

from instances.readers.draft import Draft
from instances.readers.tabular.headers import key, words
from instances.readers.tabular.sheets import UNSAVED, Sheet
from instances.readers.tabular.table import Table, cell_bus
from wams.errors import InputError
from wams.ids import BusId

_POWER = re.compile(
    r"\b([kmg](w|wh|wp|va|var)|[pq](g|d|l|gen|load|inj|max|nom|set)?|loads?|demand|consumption|gens?|"
    r"generat(ion|ors?)|injections?|infeed|wind(farms?)?|solar|pv|hydro|plants?|batter(y|ies)|bess|storage|"
    r"motors?|hvdc|converters?|statcoms?|svcs?)\b"
)
_NO_AMOUNT = re.compile(r"\b(shunt|zone|area|region|type|name|id|base)\b")
_NAMES_A_BUS = re.compile(r"\b(bus|busbar|node|(sub)?station|site|location|terminal|connection|connected)\b")
_SWITCHES = re.compile(r"switch|breaker|disconnector|isolator|(line|branch).?stat", re.IGNORECASE)
_OPEN_BRANCHES = re.compile(r"\b(open|out of service|disconnected)\b")


def account_for_columns(draft: Draft, table: Table, bus_field: str) -> list[str]:
    """An unused column of powers, such as "Wind (MW)", may inject. Returns the headings of those that do."""
    in_doubt = []
    for position, heading in table.unused_columns().items():
        if _is_power(heading):
            rows = [row for row in table.rows if table.holds_something(row, position)]
            if buses := [table.bus(row, bus_field) for row in rows if table.in_service(row)]:
                draft.may_inject(f"the column {heading!r}", buses)
                in_doubt.append(heading)
    return in_doubt


def account_for_tables(draft: Draft, where: str, tables: dict[str, Sheet | None]) -> set[str]:
    """Judge the tables without a role, and return the names of those that got a note of their own.

    A table that is None could not be opened.
    """
    in_doubt, knows_zibs = set(), draft.zero_injection is not None
    by_name: dict[BusId, list[BusId]] = defaultdict(list)
    for bus, bus_name in draft.buses.items() if tables else ():
        for label in {str(bus), bus_name, draft.substations.get(bus, "")} - {""}:
            by_name[cell_bus(label.casefold())].append(bus)
    for name, sheet in tables.items():
        if sheet and _opens_branches(name, sheet):
            raise InputError(
                f"{where}: {name} seems to hold open switches, which may split the grid; mark the branches "
                "that they open as out of service, and remove the table"
            )
        buses = _buses_touched(name, sheet, by_name) if sheet else None
        if sheet and sheet.has_header("branch"):
            draft.may_connect(where, f"the table {name}", buses)
        elif knows_zibs and buses != []:
            draft.may_inject(f"the table {name}", buses)
        else:
            continue
        in_doubt.add(name)
    return in_doubt


def _opens_branches(name: str, sheet: Sheet) -> bool:
    if _OPEN_BRANCHES.search(words(name)) and sheet.has_header("branch"):
        return True
    return bool(_SWITCHES.search(name)) and any("open" in map(key, cells) for _, cells in sheet.rows)


def _buses_touched(name: str, sheet: Sheet, by_name: dict[BusId, list[BusId]]) -> list[BusId] | None:
    """The buses that an unknown table mentions. None if it has powers, and their buses are not clear."""

    def named(cells: Iterable[str]) -> list[BusId]:
        return [bus for cell in cells for bus in by_name.get(cell_bus(cell.casefold()), ())]

    header, body = sheet.split()
    has_numbers = any(cell.lstrip("-")[:1].isdigit() or cell == UNSAVED for cells in body for cell in cells)
    is_remark = sum(map(bool, header)) < 2 or not has_numbers
    has_powers = _is_power(name) or (not is_remark and any(map(_is_power, header)))
    positions = {i for i, heading in enumerate(header) if _NAMES_A_BUS.search(words(heading))}
    if found := sheet.header("branch"):
        positions |= {found[end][0].position for end in ("from", "to")}
    for_buses = [[cells[i] for i in positions if i < len(cells) and cells[i]] for cells in body if positions]
    if buses := named(cell for cells in for_buses for cell in cells):
        all_placed = all(named(cells) for cells in for_buses if cells)
        return buses if all_placed or not has_powers else None
    # Under any other heading a number may be anything, but a name is taken as the bus.
    texts = dict.fromkeys(cell for _, cells in sheet.rows for cell in cells if re.search(r"[^\W\d]", cell))
    return named(texts) or (None if has_powers else [])


def _is_power(heading: str) -> bool:
    spaced = words(heading)
    return bool(_POWER.search(spaced)) and not _NO_AMOUNT.search(spaced)
