"""The syntax of PSS/E RAW files: fields, records and the ends of sections."""

import re
from collections.abc import Iterator

from instances.readers.fields import Record
from wams.errors import InputError

_LONGEST_LINE = 5_000
# A name may hold quotes, so a quote closes it only where a field can end: before a comma if commas are
# in use, and otherwise before the next number or name.
_AFTER_COMMA = re.compile(r"""\s*(['"])(.*?)\1\s*(?:,|$|(?=/[^'"]*$)|(?<=\s)(?=/))""")
_AFTER_SPACE = re.compile(r"""\s*(['"])(.*?)\1(?:\s*(?:,|$)|\s+(?=[-+.\d'"/])|(?=/))""")
_BARE = re.compile(r"\s*([^\s,/]*)\s*,?")
_QUOTED = " "  # put before a quoted field, so that the name '0' cannot end a section


def split_fields(where: str, line: str) -> list[str]:
    if len(line) > _LONGEST_LINE:
        raise InputError(f"{where}: the line is longer than {_LONGEST_LINE:,} characters")
    fields: list[str] = []
    at = 0
    while (rest := line[at:].lstrip()) and rest[0] != "/":
        if rest[0] not in "'\"":
            found = _BARE.match(line, at)
            assert found
            fields.append(found[1])
        else:
            found = _AFTER_COMMA.match(line, at) if line[at - 1] == "," and at else None
            if not (found := found or _AFTER_SPACE.match(line, at)):
                raise InputError(f"{where}: a quote is never closed")
            fields.append(_QUOTED + found[2])
        at = found.end()
    return fields


class Records:
    """The records of a file, from some line on. Blank lines and comments are passed over."""

    def __init__(self, file: str, lines: list[str], first: int) -> None:
        self._file, self._lines, self._at = file, lines, first
        self.has_quit = False  # whether the record Q has come

    def peek(self) -> Record | None:
        while self._at < len(self._lines) and not self.has_quit:
            where, line = f"{self._file}, line {self._at + 1}", self._lines[self._at]
            if not line.lstrip().startswith("@!") and any(fields := split_fields(where, line)):
                self.has_quit = fields[0].upper() == "Q"
                return None if self.has_quit else Record(where, fields)
            self._at += 1
        return None

    def take(self, section: str) -> Record:
        """The next record, which must be there."""
        record = self.peek()
        if record is None:
            line = min(self._at + 1, len(self._lines))
            raise InputError(f"{self._file}, line {line}: the file ends inside the {section} data")
        self._at += 1
        return record

    def section(self, name: str, required: bool) -> Iterator[Record]:
        """The records up to the closing 0. After Q, every section is empty."""
        if self.peek() is None and not required:
            return
        while self.peek() or not self.has_quit:
            record = self.take(name)
            if is_end(record):
                return
            yield record


def is_end(record: Record) -> bool:
    return record.fields[0] == "0" and not re.match(r"[-+.\d]", record.text(1))
