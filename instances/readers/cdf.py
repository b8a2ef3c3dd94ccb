"""The IEEE Common Data Format. Columns are those of the University of Washington's description of it."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from instances.readers.draft import Branch, BranchKind, Draft
from instances.readers.fields import Record
from instances.readers.text import read_text
from wams.errors import InputError

# Number, name, type, load MW and Mvar, generation MW and Mvar, base kV, area and loss zone.
_BUS_COLUMNS = (
    (0, 4),
    (5, 17),
    (24, 26),
    (40, 49),
    (49, 59),
    (59, 67),
    (67, 75),
    (76, 83),
    (18, 20),
    (20, 23),
)
# The two buses, type, R, X, turns ratio and phase shift.
_BRANCH_COLUMNS = ((0, 4), (5, 9), (18, 19), (19, 29), (29, 40), (76, 82), (83, 90))
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_HAS_COMMAS = re.compile(r"\s*\d+\s*,")
_HEADING = re.compile(r"\s*([A-Z][A-Z -]{0,40}?)(?: DATA)? FOLLOW")
_WITHOUT_EQUIPMENT = ("loss zone", "interchange", "tie line")  # a tie line is in the branch data too


def read_cdf(path: Path) -> Draft:
    draft = Draft(path.stem, knows_injections=False)
    lines = read_text(path, draft.notes).split("\n")
    base_kv: dict[int, float] = {}
    for where, line in _section(path, lines, "BUS"):
        record = _bus_record(where, line)
        bus = record.bus(0)
        draft.add_bus(where, bus, " ".join(record.text(1).split()))
        base_kv[bus] = _number_or_zero(record, 7)
        regulates = record.integer(2, "the bus type", 0, range(4)) >= 2  # PV or swing: it has a generator
        powers = [record.number(i, "a load or generation", 0) for i in range(3, 7)]
        draft.bus_data.describe(bus, base_kv[bus], record.text(8), record.text(9))
        draft.bus_data.load.add(bus, powers[0])
        draft.knows_injections |= any(powers[:2])
        if regulates or any(powers):
            draft.add_injection(where, bus)
    for where, line in _section(path, lines, "BRANCH"):
        record = _branch_record(where, line)
        ends = record.bus(0), record.bus(1)
        impedance = complex(record.number(3, "R", 0), record.number(4, "X"))
        draft.add_branch(Branch(ends, impedance, kind=_kind(record, base_kv), where=where))
    _note_other_sections(path, lines, draft)
    return draft


def _bus_record(where: str, line: str) -> Record:
    """Files often stray from the columns, so fields set apart by commas or spaces are read as such."""
    if _HAS_COMMAS.match(line):
        number, *fields = line.split(",")
        # The name may hold commas. It ends before the area, which is a number or is empty.
        area = next((i for i, text in enumerate(fields) if i and re.fullmatch(r"[\s\d]*", text)), 1)
        name, words = ",".join(fields[:area]).strip(" '\""), fields[area:]
        is_complete = len(words) >= 9
    else:
        number, rest = re.match(r"\s*(\S*)(.*)", line).groups()  # type: ignore[union-attr]
        name, words = rest[:13], rest[13:].split()
        is_complete = len(words) >= 14 and _are_numbers(words[:9]) and "." in words[3] and "." not in words[2]
        if not is_complete and len(line) >= _BUS_COLUMNS[6][0]:
            return Record(where, _fixed_fields(line, _BUS_COLUMNS))
    if not is_complete:
        raise InputError(f"{where}: the bus record is cut short")
    return Record(where, [number, name, words[2], *[*words, ""][5:10], *words[:2]])


def _branch_record(where: str, line: str) -> Record:
    if _HAS_COMMAS.match(line):
        words = line.split(",")
        return Record(where, [*words[:2], *words[5:8], *words[14:16]])
    words = line.split()
    if len(words) >= 9 and _are_numbers(words[:9]) and "." not in words[5] and "." in words[6]:
        # Ratings may be blank or run together. Then the ratio is the next number with a decimal point.
        tap = words[14:16] if len(words) >= 21 else [word for word in words[9:] if "." in word][:2]
        return Record(where, [*words[:2], *words[5:8], *tap])
    return Record(where, _fixed_fields(line, _BRANCH_COLUMNS))


def _kind(branch: Record, base_kv: dict[int, float]) -> BranchKind:
    """Many files give a transformer the type 0 of a line, and some give a line the ratio 1."""
    kind, ratio, shift = (_number_or_zero(branch, position) for position in (2, 5, 6))
    voltages = {base_kv.get(branch.bus(end), 0) for end in range(2)} - {0}
    has_tap = (0 < ratio < 2 and ratio != 1) or (ratio < 2 and shift)
    return "transformer" if kind or has_tap or len(voltages) > 1 else "line"


def _number_or_zero(record: Record, position: int) -> float:
    """For fields that only tell transformers from lines: a bad one is no reason to refuse the file."""
    return float(record.text(position)) if _NUMBER.fullmatch(record.text(position)) else 0


def _note_other_sections(path: Path, lines: list[str], draft: Draft) -> None:
    unused, read = [], ["bus", "branch"]
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
    for (number, line), (_, following) in pairwise(filled):
        if heading := _HEADING.match(line.upper()):
            name = heading[1].lower()
            if name in read:
                read.remove(name)
            elif following.lstrip().startswith("-9"):  # it is empty
                continue
            elif name.startswith(_WITHOUT_EQUIPMENT):
                unused.append(name)
            else:
                draft.may_connect(f"{path}, line {number}", f"the further section '{name}'", None)
    draft.unused("CDF sections", unused)


def _are_numbers(words: list[str]) -> bool:
    return all(map(_NUMBER.fullmatch, words))


def _fixed_fields(line: str, columns: tuple[tuple[int, int], ...]) -> list[str]:
    return [line[start:end] for start, end in columns]


def _section(path: Path, lines: list[str], name: str) -> Iterator[tuple[str, str]]:
    """The lines up to -999. The count in a section's heading is often wrong, so it is not used."""
    start = next((i for i, line in enumerate(lines) if re.match(rf"\s*{name} DATA F", line.upper())), None)
    if start is None:
        raise InputError(f"{path} has no line '{name} DATA FOLLOWS'; is the file cut short?")
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        if line.lstrip().startswith("-999"):
            return
        if line.strip():
            yield f"{path}, line {number}", line
    raise InputError(
        f"{path}, line {len(lines)}: the {name.lower()} data has no closing -999; is it cut short?"
    )
