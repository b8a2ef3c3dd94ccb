"""What a reader finds in a file. The rules of what is in service are applied here, once for all formats."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from instances.readers.bus_data import BusData
from instances.readers.text import MAX_BRANCHES, MAX_BUSES
from wams.errors import InputError, listed
from wams.ids import BusId, Corridor
from wams.settings.requirements import Link

# A "device" is any other series element, such as a reactor. Only a line has a length.
BranchKind = Literal["line", "transformer", "switch", "device"]
OPEN_BRANCHES = "branches out of service or open"
IDLE_INJECTIONS = "loads, generators or DC terminals out of service"


class Branch(NamedTuple):
    ends: Corridor
    impedance: complex | None = None
    length: float | None = None
    kind: BranchKind = "line"
    where: str = ""
    has_fibre: bool = False

    @property
    def is_line(self) -> bool:
        return self.kind == "line"


@dataclass
class Draft:
    """A grid as a reader collects it, before `build_grid` settles its lengths and makes a `Grid`.

    Each `where` names a place in the file, such as "grid.raw, line 12", for messages.
    """

    name: str
    buses: dict[BusId, str] = field(default_factory=dict)  # in service, with their names
    branches: list[Branch] = field(default_factory=list)  # in service
    star_points: dict[BusId, None] = field(default_factory=dict)
    injecting: set[BusId] = field(default_factory=set)  # buses with load, generation or a DC terminal
    knows_injections: bool = True
    coordinates: dict[BusId, tuple[float, float]] = field(default_factory=dict)
    coordinate_unit: str | None = "degrees"  # or a length unit, "plane" (no unit given), or None (unknown)
    is_drawing: bool = False  # whether the coordinates are known to be schematic
    length_unit: str | None = None  # if the file states it
    usual_unit: str = "km"  # assumed if it does not
    # For a graph that was made from a grid: where that grid's lengths came from, or "none".
    settled_lengths: str = ""
    substations: dict[BusId, str] = field(default_factory=dict)  # the name of each bus's substation
    installed: list[BusId] = field(default_factory=list)  # buses that have a PMU
    forbidden: list[BusId] = field(default_factory=list)  # buses that may not get one
    bus_data: BusData = field(default_factory=BusData)
    links: list[Link] = field(default_factory=list)  # of telecom
    open_branches: list[Branch] = field(default_factory=list)  # out of service, between buses in service
    dropped: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    may_inject_anywhere: bool = False
    # What `make_plausible` goes by.
    lists_equipment: bool = False  # whether the format names all that stands at a node, even without loads
    boundary: set[BusId] = field(default_factory=set)  # nodes that mark the border with another operator
    attached: set[BusId] = field(default_factory=set)  # buses with equipment, even if it is out of service
    orphaned: set[BusId] = field(default_factory=set)  # buses out of service with an injection in service
    switched_off: Counter[BranchKind] = field(default_factory=Counter)  # the branches, by kind
    unread: list[str] = field(default_factory=list)  # what may hold branches
    _out_of_service: set[BusId] = field(default_factory=set)

    @property
    def zero_injection(self) -> list[BusId] | None:
        """The buses at which everything was understood and nothing injects. None if that is not known."""
        if self.may_inject_anywhere or not self.knows_injections:
            return None
        return [bus for bus in self.buses if bus not in self.injecting]

    def joined_buses(self) -> set[BusId]:
        """The ends of the branches in service."""
        return {end for branch in self.branches for end in branch.ends}

    def may_inject(self, what: str, buses: Iterable[BusId] | None) -> None:
        """Note something that was not understood, and that may put power in or out at `buses`.

        Those buses are not ZIBs. `buses` is None if the reader cannot tell which they are.
        """
        if buses is None:
            self.may_inject_anywhere = True
            self.notes.append(f"{what} was not understood and may inject at any bus, so the ZIBs are unknown")
        elif live := [bus for bus in dict.fromkeys(buses) if bus in self.buses]:
            self.injecting.update(live)
            self.notes.append(f"{what} was not understood, so these buses are not ZIBs: {listed(live)}")

    def may_connect(self, where: str, what: str, buses: Iterable[BusId] | None) -> None:
        """Note something that was not understood, and that may be a branch between some of `buses`.

        A design stays feasible if a branch is left out, but a cheaper one may exist. The branch's ends
        cannot be ZIBs, since its current would be missing from Kirchhoff's current law there.
        """
        self.unread.append(what)
        self.warn(where, f"{what} may hold branches but was not read; with them a design may be cheaper")
        self.may_inject(what, buses)

    def unused(self, kind: str, names: Collection[str], note_type: type[str] = str) -> None:
        """Name the columns, sheets or tables that were not used, and that cannot inject or connect."""
        if names:
            self.notes.append(note_type(f"{kind} not used: {listed(names, len(names))}"))

    def warn(self, where: str, note: str) -> None:
        """Add a note and also log it at once, because the answer may be wrong."""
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
        if branch.kind != "switch":
            self.attached.update(branch.ends)
        if not (in_service and all(live)):
            self.switched_off[branch.kind] += 1
        if not in_service:
            self.dropped[OPEN_BRANCHES] += 1
            if all(live) and len(self.open_branches) < MAX_BRANCHES:
                self.open_branches.append(branch)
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
        """Add a three-winding transformer as a star point, with a branch for each winding in service.

        `between` holds the impedances of winding pairs 1-2, 2-3 and 3-1, and `on` each winding's status.
        """
        live = [i for i in range(3) if self.is_live(where, buses[i]) and on[i]]
        self.attached.update(buses)
        if len(live) < 2:
            self.dropped["three-winding transformers out of service"] += 1
            self.switched_off["transformer"] += 1
            return
        self.dropped["transformer windings out of service"] += 3 - len(live)
        star = first = "star " + "/".join(map(str, buses))
        copies = 1
        while star in self.star_points or star in self.buses:
            copies += 1
            star = f"{first} #{copies}"
        self.star_points[star] = None
        for i in live:
            impedance = (between[i] + between[i - 1] - between[i - 2]) / 2
            self.branches.append(Branch((buses[i], star), impedance, kind="transformer", where=where))

    def add_injection(self, where: str, bus: BusId, in_service: bool = True) -> None:
        self.attached.add(bus)
        if self.is_live(where, bus) and in_service:
            self.injecting.add(bus)
        else:
            if in_service:
                self.orphaned.add(bus)
            self.dropped[IDLE_INJECTIONS] += 1
