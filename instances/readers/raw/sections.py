"""The sections of a RAW file: which ones each revision has, in which order, and what reads them."""

import re
from collections.abc import Callable
from typing import NamedTuple

from instances.readers.fields import Record
from instances.readers.raw.equipment import Equipment
from instances.readers.raw.records import Records, is_end, is_quoted
from instances.readers.raw.substations import Substations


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
