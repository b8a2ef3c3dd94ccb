"""What a reader finds in a file. The rules of what is in service are applied here, once for all formats."""

import logging
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from instances.text import MAX_BRANCHES, MAX_BUSES
from wams.errors import InputError
from wams.ids import BusId, Corridor


class Branch(NamedTuple):
    ends: Corridor
    impedance: complex | None = None
    length: float | None = None
    is_line: bool = True  # transformers and switches have no length
    where: str = ""


@dataclass
class Draft:
    """Each `where` names a place in the file, such as "grid.raw, line 12", for messages."""

    name: str
    buses: dict[BusId, str] = field(default_factory=dict)  # in service, with their names
    branches: list[Branch] = field(default_factory=list)  # in service
    star_points: dict[BusId, None] = field(default_factory=dict)
    injecting: set[BusId] = field(default_factory=set)  # buses with load, generation or a DC terminal
    knows_injections: bool = True
    coordinates: dict[BusId, tuple[float, float]] = field(default_factory=dict)
    coordinate_unit: str | None = "degrees"  # a length, "plane" if that is all it says, or None
    length_unit: str | None = None  # if the file states it
    usual_unit: str = "km"  # otherwise
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    _out_of_service: set[BusId] = field(default_factory=set)

    def warn(self, where: str, note: str) -> None:
        """A note that may mean a wrong answer, so it does not wait for the result."""
        self.notes.append(note)
        logging.getLogger("wams").warning("%s: %s", where, note)

    def add_bus(
        self, where: str, bus: BusId, name: str = "", in_service: bool = True, is_ac: bool = True
    ) -> None:
        if bus in self.buses or bus in self._out_of_service:
            raise InputError(f"{where}: bus {bus} is listed twice")
        if len(self.buses) >= MAX_BUSES:
            raise InputError(f"{where}: more than the limit of {MAX_BUSES:,} buses")
        if in_service and is_ac:
            self.buses[bus] = name.strip()
        else:
            self._out_of_service.add(bus)
            self.dropped["buses out of service" if is_ac else "buses that are not AC"] += 1

    def is_live(self, where: str, bus: BusId) -> bool:
        """Whether a bus that the file refers to is in service."""
        if bus not in self.buses and bus not in self._out_of_service:
            raise InputError(f"{where}: unknown bus {bus}; it is not in the list of buses")
        return bus in self.buses

    def add_branch(self, branch: Branch, in_service: bool = True) -> None:
        live = [self.is_live(branch.where, end) for end in branch.ends]
        if not in_service:
            self.dropped["branches out of service or open"] += 1
        elif not all(live):
            self.dropped["branches at a bus out of service"] += 1
        elif branch.ends[0] == branch.ends[1]:
            self.dropped["branches from a bus to itself"] += 1
        elif branch.length is not None and not 0 <= branch.length < math.inf:
            raise InputError(f"{branch.where}: the length {branch.length:g} is negative or not finite")
        elif len(self.branches) >= MAX_BRANCHES:
            raise InputError(f"{branch.where}: more than the limit of {MAX_BRANCHES:,} branches")
        else:
            self.branches.append(branch)

    def add_three_winding(
        self, where: str, buses: list[BusId], between: list[complex], on: list[bool]
    ) -> None:
        """`between` holds the impedances of winding pairs 1-2, 2-3 and 3-1; `on`, each winding's status."""
        live = [i for i in range(3) if self.is_live(where, buses[i]) and on[i]]
        if len(live) < 2:
            self.dropped["three-winding transformers out of service"] += 1
            return
        self.dropped["transformer windings out of service"] += 3 - len(live)
        star = first = "star " + "/".join(map(str, buses))
        copies = 1
        while star in self.star_points or star in self.buses:
            star = f"{first} #{(copies := copies + 1)}"
        self.star_points[star] = None
        for i in live:
            impedance = (between[i] + between[i - 1] - between[i - 2]) / 2
            self.branches.append(Branch((buses[i], star), impedance, is_line=False, where=where))

    def add_injection(self, where: str, bus: BusId, in_service: bool = True) -> None:
        if self.is_live(where, bus) and in_service:
            self.injecting.add(bus)
        else:
            self.dropped["loads, generators or DC terminals out of service"] += 1
