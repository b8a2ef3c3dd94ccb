"""pandapower's JSON, read as plain data. pandapower itself would build the objects that a file names."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from instances.draft import Branch, Draft
from instances.text import MAX_BRANCHES, read_text
from wams.errors import InputError
from wams.ids import BusId, bus_id

_Row = dict[str, Any]
_LOADS = ("load", "asymmetric_load")
_UNITS = ("gen", "sgen", "asymmetric_sgen", "ext_grid", "storage", "motor")
_SOURCES = (*_UNITS, "ward", "xward", "vsc", "ssc", "svc")  # they inject whatever their set points


def read_pandapower(path: Path) -> Draft:
    draft = Draft(path.stem, length_unit="km")
    text = read_text(path, draft.notes)
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is not valid JSON") from None
    reader = _Reader(draft, path)
    try:
        reader.read(document)
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{reader.where}: the pandapower field {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{reader.where}: not as pandapower writes it ({error})") from None
    return draft


def _unwrapped(value: Any) -> Any:
    """pandapower wraps each object in its class name, and often writes its content as a string of JSON."""
    value = value["_object"] if isinstance(value, dict) and "_object" in value else value
    return json.loads(value) if isinstance(value, str) else value


class _Reader:
    def __init__(self, draft: Draft, path: Path) -> None:
        self.draft, self.path = draft, path
        self.where = str(path)  # the row being read
        self.net: dict[str, Any] = {}
        self.kilovolts: dict[BusId, float] = {}
        # For each element, the buses at which a switch cuts it off.
        self.opened: dict[tuple[str, BusId], set[BusId]] = {}

    def rows(self, name: str) -> Iterator[tuple[BusId, _Row]]:
        self.where = f"{self.path}, table {name}"
        table = _unwrapped(self.net.get(name, {"index": [], "data": []}))
        for index, values in zip(table["index"], table["data"], strict=True):
            self.where = f"{self.path}, {name} {index}"
            yield bus_id(index), dict(zip(table["columns"], values, strict=True))

    def read(self, document: Any) -> None:
        self.net = _unwrapped(document)
        if not isinstance(self.net, dict) or "bus" not in self.net:
            raise InputError(f"{self.path} is not a pandapower network: it has no bus table")
        self.buses()
        self.switches()
        self.branches()
        self.injections()

    def buses(self) -> None:
        for bus, row in self.rows("bus"):
            self.draft.add_bus(self.where, bus, str(row.get("name") or ""), _is_on(row))
            self.kilovolts[bus] = float(row.get("vn_kv") or 1)
            if place := (_unwrapped(row.get("geo") or None) or {}).get("coordinates"):
                self.place(bus, place[0], place[1])
        for bus, row in self.rows("bus_geodata"):  # before version 3
            self.place(bus, row["x"], row["y"])

    def place(self, bus: BusId, east: Any, north: Any) -> None:
        if east is not None and north is not None and abs(float(east)) + abs(float(north)) < 1e12:
            self.draft.coordinates[bus] = (float(east), float(north))

    def switches(self) -> None:
        for _, row in self.rows("switch"):
            bus, element = bus_id(row["bus"]), bus_id(row["element"])
            if row["et"] == "b":
                coupler = Branch((bus, element), 0j, kind="switch", where=self.where)
                self.draft.add_branch(coupler, row["closed"])
            elif not row["closed"]:
                self.opened.setdefault((row["et"], element), set()).add(bus)

    def branches(self) -> None:
        """Impedances are in per unit of 1 MVA."""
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
        for table in _LOADS + _SOURCES:
            for _, row in self.rows(table):
                powers = (row[key] for key in row if key.endswith(("_mw", "_mvar", "_kw", "_kvar")))
                if table in _SOURCES or any(powers):
                    self.draft.add_injection(self.where, bus_id(row["bus"]), _is_on(row))
        for _, row in self.rows("dcline"):
            for end in _ends(row):
                self.draft.add_injection(self.where, end, _is_on(row))
        self.draft.knows_injections = any(True for table in _LOADS for _ in self.rows(table))


def _ends(row: _Row) -> tuple[BusId, BusId]:
    return bus_id(row["from_bus"]), bus_id(row["to_bus"])


def _is_on(row: _Row) -> bool:
    return row.get("in_service") not in (False, 0)
