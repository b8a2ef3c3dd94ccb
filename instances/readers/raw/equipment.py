"""The sections that each revision of RAW has, and what their records say of buses and equipment."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from instances.readers.bus_data import Totals, stated_capacity
from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.fields import Record
from instances.readers.raw.records import Records, is_closed, is_end, is_on, is_quoted
from instances.readers.raw.substations import Substations, Terminal
from wams.errors import InputError
from wams.ids import BusId

_SWING, _ISOLATED = 3, 4  # bus types
_WINDING_OUT = {4: 0, 2: 1, 3: 2}  # a three-winding transformer's STAT, and the one winding it takes out


@dataclass
class Equipment:
    """Each public method adds one record to the draft, and takes any further lines that belong to it."""

    draft: Draft
    records: Records
    revision: int
    base_mva: float
    substations: Substations
    swing_buses: list[int] = field(default_factory=list)
    # Arguments for `Draft.may_connect`. The calls wait, so that a file that is read twice warns only once.
    possible_branches: list[tuple[str, str, list[int] | None]] = field(default_factory=list)

    def bus(self, r: Record) -> None:
        name_at, type_at = (9, 1) if self.revision == 23 else (1, 3)
        bus, kind = r.bus(0), abs(r.integer(type_at, "the bus type", 1, range(-2, 6)))
        places = (10, 6, 11) if self.revision == 23 else (2, 6, 7) if self.revision <= 30 else (2, 4, 5)
        kv, area, zone = map(r.text, places)
        for section in (bus, *self.substations.sections(bus)[1:]):
            self.draft.bus_data.describe(section, kv, area, zone)
            self.draft.add_bus(r.where, section, r.text(name_at), kind != _ISOLATED)
        if kind == _SWING:
            self.swing_buses.append(bus)
        if self.revision == 23 and (r.number(2, "the load", 0) or r.number(3, "the load", 0)):
            self.draft.knows_injections = True
            self.draft.add_injection(r.where, bus)
            self.draft.bus_data.load.add(bus, r.number(2, "the load", 0))

    def load(self, r: Record) -> None:
        self.draft.knows_injections = True
        draws = any(r.number(i, "the load", 0) for i in range(5, 11))
        has_generation = self.revision >= 34 and r.number(16, "DGENF", 1)
        generates = has_generation and (r.number(14, "DGENP", 0) or r.number(15, "DGENQ", 0))
        if self.draft.is_live(r.where, r.bus(0)) and (draws or generates):
            self._inject(r, 0, "L", r.text(1), is_on(r, 2))
            mw = sum(r.number(i, "the load", 0) for i in (5, 7, 9))  # at nominal voltage
            self._add_mw(self.draft.bus_data.load, r, "L", mw, is_on(r, 2))

    def fixed_shunt(self, r: Record) -> None:
        if len(r.fields) > 12:
            raise self._other_revision(r, "fixed shunt")

    def generator(self, r: Record) -> None:
        status = 15 if self.revision >= 35 else 14
        self._inject(r, 0, "M", r.text(1), is_on(r, status))
        capacity = stated_capacity(r.text(status + 2), r.text(2))
        self._add_mw(self.draft.bus_data.capacity, r, "M", capacity, is_on(r, status))

    def branch(self, r: Record) -> None:
        impedance = complex(r.number(3, "R", 0), r.number(4, "X"))
        if self.revision == 23:
            kind: BranchKind = "transformer" if r.number(9, "the ratio", 0) else "line"
            self._connect(Branch((r.bus(0), r.bus(1)), impedance, None, kind, r.where), is_on(r, 15))
            return
        if not self._is_branch_of_revision(r):
            raise self._other_revision(r, "branch")
        status = 23 if self.revision >= 34 else 13
        length_at = status + (1 if self.revision <= 30 else 2)
        if self.revision >= 36 and "." in r.text(length_at + 1) and "." not in r.text(length_at):
            length_at += 1  # an owner is an integer, so this record has one more flag before its length
        length = r.number(length_at, "the length", 0)
        # PSS/E marks a breaker with @ and a disconnector with *.
        kind = "switch" if r.text(2).startswith(("@", "*")) and not length else "line"
        branch = Branch((r.bus(0), r.bus(1)), impedance, length, kind, r.where)
        self._connect(branch, is_on(r, status), "B", r.text(2))

    def _is_branch_of_revision(self, r: Record) -> bool:
        """In the layout of another revision, some other number would be read as the status."""
        if self.revision >= 34:  # these have a name where earlier revisions have the first rating
            return is_quoted(r, 6) or not re.fullmatch(r"[\d.]+", r.text(6)) or not 14 <= len(r.fields) <= 24
        # Up to revision 26, a ratio and an angle came before the shunts, and the status two fields later.
        is_older = self.revision <= 30 and re.fullmatch(r"0?\.\d*", r.text(13)) and r.text(15) in ("0", "1")
        return not is_older and not (is_quoted(r, 6) and len(r.fields) > 24)

    def _other_revision(self, r: Record, what: str) -> InputError:
        return InputError(
            f"{r.where}: not a {what} as RAW revision {self.revision} has it; is the file of that revision?"
        )

    def switch(self, r: Record) -> None:
        branch = Branch((r.bus(0), r.bus(1)), complex(0, r.number(3, "X", 0)), kind="switch", where=r.where)
        names_ratings = self.revision >= 36 and len(r.fields) < 17  # one name in place of twelve numbers
        self._connect(branch, is_closed(r, 5 if names_ratings else 16), "B", r.text(2))

    def transformer(self, r: Record) -> None:
        third, status = r.bus(2, 0), r.integer(11, "the status", 1, range(5))
        lines = [self.records.take("transformer", may_be_empty=True) for _ in range(4 if third else 3)]
        if lines[-1].fields == ["0"] or is_end(lines[1]):
            raise InputError(f"{r.where}: a line of this transformer is missing or blank")
        code = r.integer(5, "CZ", 1, range(4))
        between = [self._per_unit(lines[0], 3 * pair, code) for pair in range(3 if third else 1)]
        if not third:
            branch = Branch((r.bus(0), r.bus(1)), between[0], kind="transformer", where=r.where)
            self._connect(branch, status > 0, "2", r.text(3))
            return
        buses = [r.bus(0), r.bus(1), third]
        ends = self.substations.branch_ends(r.where, "3", r.text(3), buses) if status else [None] * 3
        on = [end is not None and _WINDING_OUT.get(status) != winding for winding, end in enumerate(ends)]
        sections: list[BusId] = [end or bus for end, bus in zip(ends, buses, strict=True)]
        self.draft.add_three_winding(r.where, sections, between, on)

    def _per_unit(self, r: Record, first: int, code: int) -> complex:
        """The impedance on the system base. CZ 2 uses the winding base; CZ 3 gives loss in W and |Z|."""
        resistance, reactance = r.number(first, "R", 0), r.number(first + 1, "X")
        if code < 2:
            return complex(resistance, reactance)
        own_mva = r.number(first + 2, "the winding base", 0) or self.base_mva or 100
        if code == 3:
            resistance /= 1e6 * own_mva
            reactance = math.sqrt(max(reactance * reactance - resistance * resistance, 0))
        return complex(resistance, reactance) * self.base_mva / own_mva

    def dc_line(self, r: Record) -> None:
        for _ in range(2):
            self._inject(self.records.take("two-terminal DC"), 0, "D", r.text(0), r.integer(1, "MDC", 0) != 0)

    def vsc_line(self, r: Record) -> None:
        for _ in range(2):
            end = self.records.take("VSC DC")
            self._inject(
                end, 0, "V", r.text(0), r.integer(1, "MDC", 1) != 0 and end.integer(1, "TYPE", 1) != 0
            )

    def dc_network(self, r: Record) -> None:
        for i in range(r.integer(1, "NCONV") + r.integer(2, "NDCBS") + r.integer(3, "NDCLN")):
            part = self.records.take("multi-terminal DC")
            if i < r.integer(1, "NCONV"):
                self._inject(part, 0, "N", r.text(0), r.integer(4, "MDC", 0) != 0)

    def facts_device(self, r: Record) -> None:
        """A FACTS device draws a current that no impedance determines, so its buses are not ZIBs."""
        on, far_end = r.integer(3, "MODE", 1) != 0, r.bus(2, 0)
        self._inject(r, 1, "A", r.text(0), on)
        if far_end:
            self._inject(r, 2, "A", r.text(0), on)
            self._connect(Branch((r.bus(1), far_end), 0j, kind="device", where=r.where), on, "A", r.text(0))

    def gne_device(self, r: Record) -> None:
        """A generic network element follows a model that is not in the file."""
        count = r.integer(2, "NTERM", 1, range(1, 100))
        on = is_on(self.records.take("GNE device", may_be_empty=True), 0)
        for i in range(count):
            self._inject(r, 3 + i, "G", r.text(0), on)
        if on and count > 1:
            self.possible_branches.append(
                (r.where, f"the GNE device {r.text(0)}", [r.bus(3 + i) for i in range(count)])
            )
        for i in range(3):  # its real, integer and text parameters come ten to a line
            for _ in range(math.ceil(r.integer(3 + count + i, "a count of parameters", 0) / 10)):
                self.records.take("GNE device", may_be_empty=True)

    def induction_machine(self, r: Record) -> None:
        self._inject(r, 0, "I", r.text(1), is_on(r, 2))

    def _inject(self, r: Record, bus_at: int, terminal_type: str, equipment_id: str, on: bool) -> None:
        bus = r.bus(bus_at)
        sections = self.substations.candidates(Terminal.of(bus, terminal_type, equipment_id))
        if on and len(sections) > 1:
            self.draft.may_inject(f"the place of equipment in the split bus {bus}", sections)
        else:
            self.draft.add_injection(r.where, sections[0] if sections else bus, on and bool(sections))

    def _add_mw(self, totals: Totals, r: Record, terminal_type: str, mw: float | None, on: bool) -> None:
        sections = self.substations.candidates(Terminal.of(r.bus(0), terminal_type, r.text(1)))
        for section in sections:
            totals.add(section, mw if len(sections) == 1 else None, on)

    def _connect(self, branch: Branch, on: bool, terminal_type: str = "B", circuit: str = "") -> None:
        if on:
            buses = [int(end) for end in branch.ends]
            a, b = self.substations.branch_ends(branch.where, terminal_type, circuit, buses)
            on = a is not None and b is not None
            branch = branch._replace(ends=(a or buses[0], b or buses[1]))
        self.draft.add_branch(branch, on)


class _Section(NamedTuple):
    name: str
    read: Callable[[Equipment, Record], None] | None = None  # None if it cannot inject or connect
    first: int = 23  # the revisions that have it at this place
    last: int = 36
    spelling: str = ""  # a pattern for its other names in comments


_SECTIONS = (
    _Section("system-wide", first=34),
    _Section("bus", Equipment.bus),
    _Section("load", Equipment.load, first=29),
    _Section("fixed shunt", Equipment.fixed_shunt, first=31),
    _Section("voltage droop control", first=36),
    _Section("generator", Equipment.generator),
    _Section("switching device rating set", first=36),
    _Section("branch", Equipment.branch),
    _Section("system switching device", Equipment.switch, first=34, spelling="switching device"),
    _Section("transformer", Equipment.transformer, first=29),
    _Section("transformer adjustment", last=23),
    _Section("area", spelling="area interchange"),
    _Section("two-terminal DC", Equipment.dc_line, spelling="two.terminal dc.*"),
    _Section("VSC DC", Equipment.vsc_line, first=29, spelling="vsc.*|voltage source converter.*"),
    _Section("switched shunt", last=30),
    _Section("impedance correction", spelling=".*impedance correction.*"),
    _Section("multi-terminal DC", Equipment.dc_network, spelling="multi.terminal dc.*"),
    _Section("multi-section line", spelling="multi.section line.*"),
    _Section("zone"),
    _Section("inter-area transfer", spelling="inter.?area transfer"),
    _Section("owner"),
    _Section("FACTS", Equipment.facts_device, spelling="facts.*"),
    _Section("switched shunt", first=31),
    _Section("GNE device", Equipment.gne_device, first=32, spelling="gne"),
    _Section("induction machine", Equipment.induction_machine, first=33),
    _Section("substation", first=34),
)
_POSITION = {section.name: position for position, section in enumerate(_SECTIONS)}


def read_sections(case: Equipment, substations: Substations) -> None:
    """Read equipment into `case`, and substation data into `substations`."""
    records, draft = case.records, case.draft
    unused: dict[int, Record] = {}  # the first record of each section that was passed over
    position = _next_position(-1, records, case.revision)
    while position is not None:
        section = _SECTIONS[position]
        # A file may stop after any whole section past the transformers.
        for record in records.section(section.name, required=position <= _POSITION["transformer"]):
            if section.name == "substation":
                substations.read(record, records, draft)
            elif section.read:
                section.read(case, record)
            else:
                unused.setdefault(position, record)
        previous, position = position, _next_position(position, records, case.revision)
        if position == previous and position in unused:  # so those records were of some other section
            case.possible_branches.append(
                (unused.pop(position).where, f"a section before the {section.name} data", None)
            )
    while (rest := records.peek()) and is_end(rest):
        records.take("last")
    if rest:
        case.possible_branches.append(
            (rest.where, f"the data after the last section of revision {case.revision}", None)
        )
    draft.unused("RAW sections", [_SECTIONS[position].name for position in unused])


def _next_position(previous: int, records: Records, revision: int) -> int | None:
    """The section that comes next. Programs other than PSS/E leave some out, or change their order."""
    later = range(previous + 1, len(_SECTIONS))
    expected = next((i for i in later if _SECTIONS[i].first <= revision <= _SECTIONS[i].last), None)
    announced = _announced(records.next_section, previous)
    if announced is not None and previous >= _POSITION["branch"]:
        return announced
    first = records.peek()
    if first and expected is not None and _is_left_out(_SECTIONS[expected], first, announced):
        return _next_position(expected, records, revision)
    return expected


def _announced(name: str, previous: int) -> int | None:
    """The section that a comment names. Switched shunts have two places, and the next one is meant."""
    for position in (*range(previous + 1, len(_SECTIONS)), *range(previous, -1, -1)) if name else ():
        section = _SECTIONS[position]
        if re.fullmatch(f"{section.name}|{section.spelling}", name, re.IGNORECASE):
            return position
    return None


def _is_left_out(section: _Section, first: Record, announced: int | None) -> bool:
    if section.name == "system-wide":
        return not (is_end(first) or first.text(0)[:1].isalpha())
    if section.name == "system switching device":  # a transformer has K before its quoted circuit id
        return not is_end(first) and (is_quoted(first, 3) or first.fields[2:3] == ["0"])
    return section.first == 36 and announced == _POSITION[section.name] + 1
