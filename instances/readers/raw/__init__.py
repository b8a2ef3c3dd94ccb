"""PSS/E RAW files, revisions 23 and 29 to 36."""

import re
from dataclasses import replace
from pathlib import Path

from instances.readers.draft import Draft
from instances.readers.fields import Record
from instances.readers.raw.equipment import Equipment, read_sections
from instances.readers.raw.records import Records, is_quoted, split_fields
from instances.readers.raw.substations import Substations
from instances.readers.text import read_text
from wams.errors import InputError

_REVISIONS = (23, *range(29, 37))
_BUS_RECORD = re.compile(r"""\s*\d+[\s,]+['"].*['"][\s,]+[\d.]+[\s,]+[1-4][\s,]+[-\d.]+[\s,]+[-\d.]+[\s,]""")


def read_raw(path: Path) -> Draft:
    notes: list[str] = []
    lines = read_text(path, notes).split("\n")
    at = next((i for i, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("@!")), 0)
    where = f"{path}, line {at + 1}"
    header = Record(where, split_fields(where, lines[at]))
    is_change_case = header.integer(0, "the first field of a RAW file, IC,", 0, range(2))
    titles = next((i for i, line in enumerate(lines[at + 1 : at + 3]) if _BUS_RECORD.match(line[:300])), 2)
    records = Records(str(path), lines, at + 1 + titles)
    stated = _stated_revision(header, lines[at])
    revision = stated or (23 if _has_name_last(records.peek()) else 30)
    notes.append(f"RAW revision {revision}" if stated else f"no RAW revision is stated; assumed {revision}")
    try:
        case = _read_case(path.stem, records, revision, header.number(1, "SBASE", 100))
    except InputError as error:
        if is_change_case:
            raise InputError(f"{error} (IC is 1, so perhaps the file only adds to another case)") from None
        raise
    draft = case.draft
    draft.notes[:0] = notes
    if not stated and not draft.branches:
        raise InputError(
            f"{where}: no RAW revision is stated, and as revision {revision} the file has no branch in "
            "service; write the revision as the third field of this line"
        )
    if is_change_case:
        if not (case.swing_buses and draft.branches):
            raise InputError(f"{where}: IC is 1, so the file only adds to another case; save the whole case")
        draft.warn(where, "IC is 1, which marks additions to another case, but this case looks complete")
    return draft


def _read_case(name: str, records: Records, revision: int, base_mva: float) -> Equipment:
    """Substation data comes last, but says where equipment is attached. If that matters, read twice."""
    substations = Substations()
    case = Equipment(Draft(name, knows_injections=False), replace(records), revision, base_mva, Substations())
    read_sections(case, substations)
    if substations.changes_topology:
        case = Equipment(Draft(name, knows_injections=False), records, revision, base_mva, substations)
        read_sections(case, Substations())
    substations.complete(case.draft)
    for possible_branch in case.possible_branches:
        case.draft.may_connect(*possible_branch)
    idle = [bus for bus in case.swing_buses if case.draft.injecting.isdisjoint(substations.sections(bus))]
    case.draft.may_inject("a swing bus without a generator", idle)
    return case


def _stated_revision(header: Record, line: str) -> int:
    """Revisions up to 30 name themselves only in a comment. The result is 0 if none is named."""
    named = re.search(r"(?:PSS\S{0,5}E[- ]|rawd)(\d\d)", line, re.IGNORECASE)
    revision = header.integer(2, "the revision", 0) or (int(named[1]) if named else 0)
    if revision and revision not in _REVISIONS:
        raise InputError(f"{header.where}: RAW revision {revision} is not supported; save it as 29 to 36")
    return revision


def _has_name_last(bus: Record | None) -> bool:
    """Revision 23 has a bus's name in the tenth field. Later revisions have it in the second."""
    return bus is not None and not is_quoted(bus, 1) and (is_quoted(bus, 9) or bus.text(9)[:1].isalpha())
