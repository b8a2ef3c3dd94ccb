"""RAW substation data: names, coordinates, and the nodes and switches that a bus is made of.

The nodes of a bus that closed switches join are a bus section. A terminal is one end of a piece of
equipment, and is attached to a node.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from instances.readers.draft import Branch, Draft
from instances.readers.fields import Record
from instances.readers.raw.records import Records, is_closed, is_on
from wams.errors import InputError, listed
from wams.ids import BusId

if TYPE_CHECKING:
    from scipy.cluster.hierarchy import DisjointSet

# The types of terminal: branch, two- and three-winding transformer, each with its number of other buses.
_OTHER_BUSES = {"B": 1, "2": 1, "3": 2}
# Load, fixed shunt, machine, switched shunt, induction machine, three kinds of DC line, FACTS device.
_KNOWN_TYPES = {*_OTHER_BUSES, *"LFMSIDVNA"}


class Terminal(NamedTuple):
    bus: int
    kind: str
    equipment_id: str
    other_buses: tuple[int, ...]

    @classmethod
    def of(cls, bus: int, kind: str, equipment_id: str, other_buses: Sequence[int] = ()) -> "Terminal":
        """A terminal in normal form, so that an equipment record and its terminal record compare equal."""
        others = tuple(sorted(other_buses)) if kind in _OTHER_BUSES else ()
        return cls(bus, kind, equipment_id.upper() or "1", others)


class Substations:
    def __init__(self) -> None:
        self._names: set[str] = set()
        self._sites: dict[int, tuple[str, tuple[float, float]]] = {}  # the name and place, by bus
        self._sections: dict[int, list[BusId]] = {}  # only of buses that are split or partly cut off
        self._attached: dict[Terminal, BusId | None] = {}  # at those buses; None at a node out of service
        self._open_ends: set[BusId] = set()  # the sections of split buses that hold only one terminal
        self._couplers: list[Branch] = []  # closed switches between the nodes of different buses
        self._unknown: list[BusId] = []  # the sections that hold a terminal of an unknown type

    @property
    def changes_topology(self) -> bool:
        return bool(self._sections)

    def sections(self, bus: int) -> list[BusId]:
        return self._sections.get(bus, [bus])

    def candidates(self, terminal: Terminal) -> list[BusId]:
        """The sections that a terminal may be at: none if its node is out, several if none is given."""
        if terminal not in self._attached:
            return self.sections(terminal.bus)
        section = self._attached[terminal]
        return [] if section is None else [section]

    def branch_ends(self, where: str, kind: str, circuit: str, buses: list[int]) -> list[BusId | None]:
        """The section at each end of a branch. An end that is disconnected is None."""
        if not self._sections:
            return list(buses)
        ends: list[BusId | None] = []
        for i, bus in enumerate(buses):
            found = self.candidates(Terminal.of(bus, kind, circuit, buses[:i] + buses[i + 1 :]))
            if len(found) > 1:
                raise InputError(
                    f"{where}: open switches split bus {bus}, and the substation data has no terminal "
                    "that says which part this branch is attached to"
                )
            ends.append(found[0] if found else None)
        # A branch that is open at every end is dead, though its own status says that it is in service.
        return [None] * len(ends) if all(end is None or end in self._open_ends for end in ends) else ends

    def read(self, header: Record, records: Records, draft: Draft) -> None:
        """Read the nodes, switches and terminals that follow a substation's first record."""
        name = header.text(1) or header.text(0)
        if name in self._names:
            name = f"{name} ({header.text(0)})"
        self._names.add(name)
        place = header.number(3, "the longitude", 0), header.number(2, "the latitude", 0)
        if (following := records.peek()) and "." in following.text(2):
            return  # a latitude: some programs list substations without their nodes
        nodes: dict[int, int | None] = {}  # each node's bus, or None if either is out of service
        buses: set[int] = set()
        for r in records.section("substation node", required=True):
            node, bus = r.integer(0, "a node number"), r.bus(2)
            if node in nodes:
                raise InputError(f"{r.where}: node {node} is listed twice")
            nodes[node] = bus if draft.is_live(r.where, bus) and is_on(r, 3) else None
            if self._sites.setdefault(bus, (name, place))[0] != name:
                raise InputError(f"{r.where}: bus {bus} has nodes in two substations")
            buses.add(bus)
        from scipy.cluster.hierarchy import DisjointSet  # it is slow to import

        joined, couplers = DisjointSet(nodes), []
        for r in records.section("substation switching device", required=True):
            a, b = _node(r, 0, nodes), _node(r, 1, nodes)
            if is_closed(r, 5) and nodes[a] and nodes[b]:
                if nodes[a] == nodes[b]:
                    joined.merge(a, b)
                else:
                    couplers.append((r, a, b))
        terminals = [(r, _node(r, 1, nodes)) for r in records.section("substation terminal", required=True)]
        section_of = self._split(buses, nodes, joined, terminals)
        for r, node in terminals:
            self._attach(r, section_of.get(node))
        for r, a, b in couplers:
            ends, impedance = (section_of[a], section_of[b]), complex(0, r.number(7, "X", 0))
            self._couplers.append(Branch(ends, impedance, kind="switch", where=r.where))
            self._open_ends.difference_update(ends)

    def _split(
        self,
        buses: set[int],
        nodes: dict[int, int | None],
        joined: "DisjointSet",
        terminals: list[tuple[Record, int]],
    ) -> dict[int, BusId]:
        """The section of each node in service. The section with most branches keeps the bus's number."""
        terminal_count = Counter(joined[node] for _, node in terminals)
        branches = Counter(joined[node] for r, node in terminals if r.text(2).upper() in _OTHER_BUSES)
        section_of: dict[int, BusId] = {}
        sections: dict[int, list[BusId]] = defaultdict(list)
        for group in sorted(joined.subsets(), key=lambda g: (-branches[joined[min(g)]], min(g))):
            if (bus := nodes[min(group)]) is not None:
                section = f"{bus}n{min(group)}" if sections[bus] else bus
                sections[bus].append(section)
                section_of.update(dict.fromkeys(group, section))
        cut_off = {r.bus(0) for r, node in terminals if nodes[node] is None}
        for bus in sorted(buses):
            if len(sections[bus]) != 1 or bus in cut_off:
                self._sections[bus] = sections[bus]
        for r, node in terminals:
            if node in section_of and terminal_count[joined[node]] == 1 and len(sections[r.bus(0)]) > 1:
                self._open_ends.add(section_of[node])
        return section_of

    def _attach(self, r: Record, section: BusId | None) -> None:
        bus, kind = r.bus(0), r.text(2).upper()
        others = [r.bus(3 + i) for i in range(_OTHER_BUSES.get(kind, 0))]
        equipment_id = r.text(max(len(r.fields) - 1, 3 + len(others)))
        if section is not None and section not in self.sections(bus):
            raise InputError(f"{r.where}: node {r.text(1)} is not a node of bus {bus}")
        if section is not None and kind not in _KNOWN_TYPES:
            self._unknown.append(section)
        terminal = Terminal.of(bus, kind, equipment_id, others)
        is_shunt = kind in ("F", "S")  # where a shunt is does not matter, and it may have no id
        if not is_shunt and self._attached.setdefault(terminal, section) != section:
            raise InputError(f"{r.where}: this terminal is attached to two parts of bus {bus}")

    def complete(self, draft: Draft) -> None:
        """Add to a draft whose equipment has been read, and drop the sections that no branch reaches."""
        switched = {frozenset(branch.ends) for branch in draft.branches if branch.kind == "switch"}
        for coupler in self._couplers:
            if frozenset(coupler.ends) not in switched:  # else it may be one switch, listed in both places
                draft.add_branch(coupler)
        reached = draft.joined_buses()
        split = []
        for bus, sections in self._sections.items():
            kept = [section for section in sections if section in reached] or sections[:1]
            for section in {bus, *sections}.difference(kept).intersection(draft.buses):
                del draft.buses[section]
                draft.dropped["bus sections that are switched off"] += 1
            if kept and kept != [bus]:
                split.append(f"{bus} into {' and '.join(map(str, kept))}")
        if split:
            draft.notes.append(f"open switches in substations split these buses: {listed(split)}")
        for bus, (name, place) in self._sites.items():
            for section in filter(draft.buses.__contains__, self.sections(bus)):
                draft.substations[section] = name
                if any(place):  # (0, 0) is the format's default
                    draft.coordinates[section] = place
        draft.may_inject("a substation terminal of an unknown type", self._unknown)


def _node(record: Record, position: int, nodes: dict[int, int | None]) -> int:
    node = record.integer(position, "a node number")
    if node not in nodes:
        raise InputError(f"{record.where}: unknown node {node}; it is not among the substation's nodes")
    return node
