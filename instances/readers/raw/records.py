"""The syntax of PSS/E RAW files: fields, records and the ends of sections."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from instances.readers.fields import Record
from wams.errors import InputError

_LONGEST_LINE = 5_000
# A name may hold quotes, so a quote closes it only where a field can end: before a comma if commas are
# in use, and otherwise before the next number or name.
_AFTER_COMMA = re.compile(r"""\s*(['"])(.*?)\1\s*(?:,|$|(?=/[^'"]*$)|(?<=\s)(?=/))""")
_AFTER_SPACE = re.compile(r"""\s*(['"])(.*?)\1(?:\s*(?:,|$)|\s+(?=[-+.\d'"/])|(?=/))""")
_BARE = re.compile(r"\s*([^\s,/]*)\s*,?")
_BEGIN = re.compile(r"BEGIN (.{1,60}?) DATA", re.IGNORECASE)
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


@dataclass
class Records:
    """The records of a file, from some line on. Blank lines and comments are passed over."""

    file: str
    lines: list[str]
    at: int
    has_quit: bool = False  # whether the record Q, which ends the data, has been read
    next_section: str = ""  # as named by the comment that closed the last section

    def peek(self, may_be_empty: bool = False) -> Record | None:
        """The next record, not consumed. With `may_be_empty`, a line of commas is a record of defaults."""
        while self.at < len(self.lines) and not self.has_quit:
            where, line = f"{self.file}, line {self.at + 1}", self.lines[self.at]
            fields = [] if line.lstrip().startswith("@!") else split_fields(where, line)
            if any(fields) or (fields and may_be_empty):
                self.has_quit = fields[0].upper() in ("Q", "\x1a")  # DOS ended files with Ctrl-Z
                return None if self.has_quit else Record(where, fields)
            self.at += 1
        return None

    def take(self, section: str, may_be_empty: bool = False) -> Record:
        """The next record, which must be there."""
        record = self.peek(may_be_empty)
        if record is None:
            line = min(self.at + 1, len(self.lines))
            raise InputError(f"{self.file}, line {line}: the file ends inside the {section} data")
        self.at += 1
        return record

    def section(self, name: str, required: bool) -> Iterator[Record]:
        """The records up to the closing 0. After Q, every section is empty."""
        self.next_section = ""
        if self.peek() is None and not required:
            return
        while self.peek() or not self.has_quit:
            record = self.take(name)
            if is_end(record):
                named = _BEGIN.search(self.lines[self.at - 1])
                self.next_section = named[1].strip() if named else ""
                return
            yield record


def is_end(record: Record) -> bool:
    return record.fields[0] == "0" and not re.match(r"[-+.\d]", record.text(1))


def is_quoted(record: Record, position: int) -> bool:
    return position < len(record.fields) and record.fields[position].startswith(_QUOTED)


def is_on(record: Record, position: int) -> bool:
    return record.integer(position, "the status", 1, range(2)) == 1


def is_closed(switch: Record, position: int) -> bool:
    return switch.integer(position, "the status", 1, range(3)) > 0  # 2 is stuck closed
