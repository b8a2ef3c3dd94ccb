"""The IEEE Common Data Format. Columns are those of the University of Washington's description of it."""

import re
from collections.abc import Iterator
from pathlib import Path

from instances.draft import Branch, Draft
from instances.readers.fields import Record
from instances.text import read_text
from wams.errors import InputError

# Number, name, type, load MW and Mvar, generation MW and Mvar.
_BUS_COLUMNS = ((0, 4), (5, 17), (24, 26), (40, 49), (49, 59), (59, 67), (67, 75))
# The two buses, R and X.
_BRANCH_COLUMNS = ((0, 4), (5, 9), (19, 29), (29, 40))
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def read_cdf(path: Path) -> Draft:
    draft = Draft(path.stem, knows_injections=False)
    lines = read_text(path, draft.notes).split("\n")
    for where, line in _section(path, lines, "BUS"):
        # Files often stray from the columns, so fields set apart by spaces are read as such.
        number, rest = re.match(r"\s*(\S*)(.*)", line).groups()  # type: ignore[union-attr]
        name, words = rest[:13], rest[13:].split()
        spaced = len(words) >= 14 and _numbers(words[:9]) and "." in words[3] and "." not in words[2]
        record = Record(where, [number, name, words[2], *words[5:9]] if spaced else _cut(line, _BUS_COLUMNS))
        if not spaced and len(line) < _BUS_COLUMNS[-1][0]:
            raise InputError(f"{where}: the bus record is cut short")
        bus = record.bus(0)
        draft.add_bus(where, bus, " ".join(record.text(1).split()))
        regulates = record.whole(2, "the bus type", 0, range(4)) >= 2  # so it has a machine, even if idle
        powers = [record.number(i, "a load or generation", 0) for i in range(3, 7)]
        draft.knows_injections |= any(powers[:2])
        if regulates or any(powers):
            draft.add_injection(where, bus)
    for where, line in _section(path, lines, "BRANCH"):
        words = line.split()
        spaced = len(words) >= 9 and _numbers(words[:9]) and "." not in words[5] and "." in words[6]
        record = Record(where, [*words[:2], *words[6:8]] if spaced else _cut(line, _BRANCH_COLUMNS))
        impedance = complex(record.number(2, "R", 0), record.number(3, "X"))
        draft.add_branch(Branch((record.bus(0), record.bus(1)), impedance, where=where))
    return draft


def _numbers(words: list[str]) -> bool:
    return all(map(_NUMBER.fullmatch, words))


def _cut(line: str, columns: tuple[tuple[int, int], ...]) -> list[str]:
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
