"""A pandapower network, read as plain data. The lists of tables are those of pandapower 3.5.

pandapower's own loader is not used, because it builds whatever Python objects a file names.
"""

import io
import json
import math
import re
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from instances.readers.bus_data import number_or_none, stated_capacity
from instances.readers.draft import Branch, Draft
from instances.readers.tabular.sheets import Sheet, read_workbook
from instances.readers.text import MAX_BRANCHES, read_bytes, read_text
from wams.errors import InputError
from wams.ids import BusId, bus_id

_WORDS = {"": None, "true": True, "false": False}

Table = dict[str, Any]  # "columns", "index" and "data", as from DataFrame.to_dict("split")
_Row = dict[str, Any]
_LOADS = ("load", "asymmetric_load")
_UNITS = ("gen", "sgen", "asymmetric_sgen", "ext_grid", "storage", "motor")
_CONVERTERS = ("vsc", "vsc_stacked", "vsc_bipolar", "ssc", "svc")
_SOURCES = (*_UNITS, *_CONVERTERS, "ward", "xward")  # these inject even if their set points are 0
# The tables that are understood, with their columns that name an AC bus.
_BUS_COLUMNS = {
    **dict.fromkeys(("bus", "bus_dc", "bus_geodata"), ()),
    **dict.fromkeys((*_LOADS, *_SOURCES, "shunt", "switch"), ("bus",)),
    **dict.fromkeys(("line", "impedance", "tcsc", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
}
_BOOKKEEPING = re.compile(r"(_|res_).*|.*_std_types|dtypes|parameters|user_pf_options")
_NOT_AC_ELEMENTS = re.compile(
    r"(line|source|load)_dc|measurement|(pwl|poly)_cost|controller|group|protection|output_writer"
    r"|.*(characteristic|curve|geodata|profiles).*"
)
_BUS_HEADING = re.compile(r"(?!ref_|control|.*_dc)(.*[_ ])?bus(es)?(\d*|[_ ].*)", re.IGNORECASE)
_POWER = re.compile(r".*_(mw|mvar|kw|kvar)")
_STANDARD_COLUMNS = {
    "bus": r"name|vn_kv|type|zone|in_service|geo|substation|(min|max)_vm_pu",
    "line": r"name|(std_)?type|(from|to)_bus|.*_km|max_i_ka|df|parallel|in_service|geo|max_loading_percent",
}


def read_pandapower_json(path: Path) -> Draft:
    draft = Draft(path.stem)
    text = read_text(path, draft.notes)
    try:
        net = unwrapped(json.loads(text))
        members = net.items() if isinstance(net, dict) else ()
        tables = {name: unwrapped(value) for name, value in members if _is_table(value)}
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid JSON") from None
    return fill_from_tables(draft, str(path), tables)


def _is_table(value: Any) -> bool:
    """Whether a member of a network is a table, and not a setting, standard type or profile."""
    if isinstance(value, dict) and "DataFrame" in str(value.get("_class")):
        return True
    value = value.get("_object", value) if isinstance(value, dict) else value
    if isinstance(value, str):
        return value.startswith("{") and '"columns"' in value
    return isinstance(value, dict) and "columns" in value


def is_pandapower_workbook(path: Path) -> bool:
    """Whether it has the sheets that `to_excel` adds. Only their names are read, as cells load slowly."""
    content = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(content).open("xl/workbook.xml") as member:
            names = set(re.findall(rb'sheet\b[^<>]{0,200}?\bname="(\w+)"', member.read(2**20)))
    except Exception:  # the reader of workbooks says what is wrong with it
        return False
    return b"bus" in names and bool(names & {b"dtypes", b"line_std_types"})


def read_pandapower_workbook(path: Path) -> Draft:
    tables = {name: _sheet_table(sheet) for name, sheet in read_workbook(path).items() if sheet.rows}
    return fill_from_tables(Draft(path.stem), str(path), tables)


def _sheet_table(sheet: Sheet) -> Table:
    """The first row holds the headings, and the first column the ids."""
    (_, *columns), *rows = (cells for _, cells in sheet.rows)
    data = [
        [_value(column, cell) for column, cell in zip(columns, row[1:] + [""] * len(columns), strict=False)]
        for row in rows
    ]
    return {"columns": columns, "index": [row[0] for row in rows], "data": data}


def _value(column: str, text: str) -> object:
    if column in ("name", "substation"):
        return text
    try:
        return float(text)
    except ValueError:
        return _WORDS.get(text.lower(), text)


def fill_from_tables(draft: Draft, source: str, tables: Mapping[str, Table]) -> Draft:
    """Fill the draft from a network's tables. `source` names the network in messages."""
    if "bus" not in tables:
        raise InputError(f"{source} is not a pandapower network: it has no bus table")
    draft.length_unit, draft.lists_equipment = "km", True
    reader = _Reader(draft, source, tables)
    try:
        reader.read()
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{reader.where}: the pandapower field {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{reader.where}: not as pandapower writes it ({error})") from None
    return draft


def unwrapped(value: Any) -> Any:
    """pandapower wraps each object in its class name, and often writes its content as a string of JSON."""
    value = value["_object"] if isinstance(value, dict) and "_object" in value else value
    return json.loads(value) if isinstance(value, str) else value


class _Reader:
    def __init__(self, draft: Draft, source: str, tables: Mapping[str, Table]) -> None:
        self.draft, self.source, self.tables = draft, source, tables
        self.where = source  # the row being read
        self.kilovolts: dict[BusId, float] = {}
        # For each element, the buses at which a switch cuts it off.
        self.opened: dict[tuple[str, BusId], set[BusId]] = {}

    def rows(self, name: str) -> Iterator[tuple[BusId, _Row]]:
        self.where = f"{self.source}, table {name}"
        table = self.tables.get(name, {"index": [], "data": []})
        for index, values in zip(table["index"], table["data"], strict=True):
            self.where = f"{self.source}, {name} {index}"
            cells = (None if isinstance(value, float) and math.isnan(value) else value for value in values)
            yield bus_id(index), dict(zip(map(str, table["columns"]), cells, strict=True))

    def has_rows(self, name: str) -> bool:
        table = self.tables.get(name, {})
        return bool(table.get("data") or table.get("features"))  # a GeoDataFrame is saved as GeoJSON

    def read(self) -> None:
        self.buses()
        self.switches()
        self.branches()
        self.injections()
        self.powers()
        self.note_unread()

    def buses(self) -> None:
        for bus, row in self.rows("bus"):
            self.draft.add_bus(self.where, bus, str(row.get("name") or ""), _is_on(row))
            self.kilovolts[bus] = float(row.get("vn_kv") or 1)
            self.draft.bus_data.describe(bus, row.get("vn_kv"), row.get("area"), row.get("zone"))
            for heading, cell in row.items():
                if heading != "geo":
                    self.draft.bus_data.add_cell(heading, bus, "" if cell is None else str(cell))
            if row.get("substation") is not None:
                self.draft.substations[bus] = str(bus_id(row["substation"]))
            geo = unwrapped(unwrapped(row.get("geo") or None))  # a workbook encodes it twice
            if place := (geo or {}).get("coordinates"):
                self.place(bus, place[0], place[1])
        for bus, row in self.rows("bus_geodata"):  # before version 3
            self.place(bus, row["x"], row["y"])
        self.draft.dropped["buses that are not AC"] += sum(1 for _ in self.rows("bus_dc"))

    def place(self, bus: BusId, east: Any, north: Any) -> None:
        if east is not None and north is not None and abs(float(east)) + abs(float(north)) < 1e12:
            self.draft.coordinates[bus] = (float(east), float(north))

    def switches(self) -> None:
        for _, row in self.rows("switch"):
            bus, element = bus_id(row["bus"]), bus_id(row["element"])
            if row["et"] == "b":
                coupler = Branch((bus, element), 0j, kind="switch", where=self.where)
                self.draft.add_branch(coupler, _flag(row["closed"]))
            elif row["et"] not in ("l", "t", "t3"):
                raise InputError(f"{self.where}: cannot tell what a switch with et = {row['et']!r} opens")
            elif not _flag(row["closed"]):
                self.opened.setdefault((row["et"], element), set()).add(bus)

    def branches(self) -> None:
        """Add the series elements, with impedances in per unit on a base of 1 MVA."""
        for line, row in self.rows("line"):
            length = None if row["length_km"] is None else float(row["length_km"])
            ohms = complex(row.get("r_ohm_per_km") or 0, row.get("x_ohm_per_km") or 0) * (length or 0)
            impedance = ohms / self.kilovolts.get(bus_id(row["from_bus"]), 1) ** 2
            self.add(row, Branch(_ends(row), impedance, length), ("l", line) not in self.opened)
        for unit, row in self.rows("trafo"):
            ends = bus_id(row["hv_bus"]), bus_id(row["lv_bus"])
            impedance = 1j * (row.get("vk_percent") or 0) / 100 / (row.get("sn_mva") or 1)
            self.add(row, Branch(ends, impedance, kind="transformer"), ("t", unit) not in self.opened)
        for table in ("impedance", "tcsc"):
            for _, row in self.rows(table):
                impedance = complex(row.get("rft_pu") or 0, row.get("xft_pu") or 0) / (row.get("sn_mva") or 1)
                self.add(row, Branch(_ends(row), impedance, kind="device"), True)
        for unit, row in self.rows("trafo3w"):
            sides = ("hv", "mv", "lv")
            buses = [bus_id(row[f"{side}_bus"]) for side in sides]
            rating = [row.get(f"sn_{side}_mva") or 1 for side in sides]
            between = [
                1j * (row.get(f"vk_{side}_percent") or 0) / 100 / min(rating[i], rating[i - 2])
                for i, side in enumerate(sides)
            ]
            on = [_is_on(row) and bus not in self.opened.get(("t3", unit), ()) for bus in buses]
            self.draft.add_three_winding(self.where, buses, between, on)

    def add(self, row: _Row, branch: Branch, closed: bool) -> None:
        in_service = closed and _is_on(row)
        copies = min(int(row.get("parallel") or 1), MAX_BRANCHES + 1) if in_service else 1
        for _ in range(copies):
            self.draft.add_branch(branch._replace(where=self.where), in_service)

    def injections(self) -> None:
        for table in (*_SOURCES, "dcline"):
            for _, row in self.rows(table):
                for port in _BUS_COLUMNS[table]:
                    self.draft.add_injection(self.where, bus_id(row[port]), _is_on(row))
        not_known = []
        for table in _LOADS:
            for _, row in self.rows(table):
                powers = {key: row[key] for key in row if _POWER.fullmatch(key)}
                if any(power and not isinstance(power, str) for power in powers.values()):
                    self.draft.add_injection(self.where, bus_id(row["bus"]), _is_on(row))
                elif _is_on(row) and (
                    any(power != 0 for key, power in powers.items() if key.startswith(("p_", "q_")))
                    or row.get("profile")
                    or self.has_rows("controller")
                ):
                    not_known.append(bus_id(row["bus"]))
        self.draft.may_inject("a load whose power is missing or may be set over time", not_known)
        self.draft.knows_injections = any(map(self.has_rows, _LOADS))

    def powers(self) -> None:
        data = self.draft.bus_data
        for table in _LOADS:
            for _, row in self.rows(table):
                parts = [number_or_none(row[key]) for key in row if re.fullmatch(r"p_([abc]_)?mw", key)]
                scaling = number_or_none(1 if row.get("scaling") is None else row["scaling"])
                is_known = parts and None not in parts and scaling is not None
                mw = sum(filter(None, parts)) * (scaling or 0) if is_known else None
                data.load.add(bus_id(row["bus"]), mw, row.get("in_service") in (None, True))
        for table in ("gen", "sgen", "asymmetric_sgen", "ext_grid"):
            for _, row in self.rows(table):
                capacity = stated_capacity(row.get("max_p_mw"), row.get("p_mw"))
                if capacity is None:
                    capacity = number_or_none(row.get("sn_mva")) or None
                if capacity is not None or table != "ext_grid":  # one without a limit is no plant
                    data.capacity.add(bus_id(row["bus"]), capacity, _is_on(row))

    def note_unread(self) -> None:
        """Account for the tables and columns that were not read."""
        unused = []
        for name in self.tables:
            if _BOOKKEEPING.fullmatch(name) or not self.has_rows(name):
                continue
            columns = list(map(str, self.tables[name]["columns"]))
            ports = [
                each
                for each in columns
                if _BUS_HEADING.fullmatch(each) and each not in _BUS_COLUMNS.get(name, ())
            ]
            if name in _STANDARD_COLUMNS:
                added = [each for each in columns if not re.fullmatch(_STANDARD_COLUMNS[name], each)]
                self.draft.unused(f"columns of {name}", added)
            if name in _BUS_COLUMNS:
                for port in ports if _BUS_COLUMNS[name] else ():
                    self.draft.may_inject(f"the column {port} of {name}", self.named_buses(name, [port]))
            elif _NOT_AC_ELEMENTS.fullmatch(name):
                unused.append(name)
            elif ports or any(_POWER.fullmatch(each) or re.search("node|element", each) for each in columns):
                self.unknown_table(name, ports)
            else:
                unused.append(name)
        self.draft.unused("tables", unused)

    def unknown_table(self, name: str, ports: list[str]) -> None:
        named = self.named_buses(name, ports)
        buses = named if ports and set(named) <= self.kilovolts.keys() else None
        if len(ports) > 1:
            self.draft.may_connect(self.source, f"the table {name}", buses)
        else:
            self.draft.may_inject(f"the table {name}", buses)

    def named_buses(self, name: str, ports: list[str]) -> list[BusId]:
        cells = (row[port] for _, row in self.rows(name) if _is_on(row) for port in ports)
        return [bus_id(cell) for cell in cells if cell is not None]


def _ends(row: _Row) -> tuple[BusId, BusId]:
    return bus_id(row["from_bus"]), bus_id(row["to_bus"])


def _is_on(row: _Row) -> bool:
    return row.get("in_service") is None or _flag(row["in_service"])


def _flag(value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"{value!r} is neither true nor false")
    return bool(value)
