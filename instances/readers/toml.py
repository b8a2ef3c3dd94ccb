"""TOML files as people write them."""

import logging
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from instances.readers.text import read_pasted_text
from wams.errors import InputError, unknown

_log = logging.getLogger("wams")
_SPELLINGS = {"center": "centre", "fiber": "fibre"}
_TYPOGRAPHY = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0\u202f", '"""\'\'  ', "\u200b\ufeff")
WINDOWS_PATH_HINT = "put a Windows path in single quotes, or write it with forward slashes"

_HINTS = {  # by tomllib's message
    "Invalid value": "if it is a name, put it in quotes",
    "Unescaped|hex value": WINDOWS_PATH_HINT,
    "Expected newline": "write a number without commas or a unit, and put a list in square brackets",
    "Expected '='": "write name = value, and put a name with spaces in quotes",
    "Unclosed array": "write a list like [2, 6], and a list of corridors like [[2, 4], [2, 5]]",
    "Cannot declare": "give a table once; entries that repeat have double brackets, like [[limit]]",
    "Invalid initial character|Unclosed inline": "write braces on one line, like {min_kv = 220, area = 1}",
    "Expected ']'": "write a heading without spaces, like [yearly_costs]",
}


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path, self._text = path, read_pasted_text(path)
        try:
            self.content = parse_toml(self._text)
        except (ValueError, RecursionError) as error:
            hint = next((f"; {text}" for sign, text in _HINTS.items() if re.search(sign, str(error))), "")
            raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
        self._warn_of_thousands_points()

    def _warn_of_thousands_points(self) -> None:
        """Few would write 40.000 for forty. It is valid TOML, though, so it is not refused."""
        for line, text in enumerate(self._text.split("\n"), start=1):
            for number in re.findall(r"= *([1-9]\d{0,2}\.\d\d0)(?![\w.])", text.partition("#")[0]):
                doubt = f"{number} is read as {float(number):g}; or did you mean {number.replace('.', '')}?"
                _log.warning("%s, line %d: %s", self.path, line, doubt)

    def where(self, name: str) -> str:
        """The file, and the line of the key `name` if that can be found."""
        pattern = "[-_ ]".join(map(re.escape, re.split("[-_ ]", name)))
        found = re.search(rf"(?im)^[ \t\[\"']*{pattern}[ \t\"']*[=\]]", self._text)
        if not found:
            return str(self.path)
        line = self._text.count("\n", 0, found.start()) + 1
        return f"{self.path}, line {line}"

    def table(
        self, content: object, name: str, keys: Collection[str], outer: Collection[str] = ()
    ) -> dict[str, Any]:
        """`content` with its keys written as in `keys`. The `outer` keys belong above any table."""
        if not isinstance(content, dict):
            raise InputError(f"{self.where(name)}: '{name}' must be a table")
        table = {}
        for written, value in content.items():
            key = normal_key(written)
            if key in outer and key not in keys:
                raise InputError(
                    f"{self.where(written)}: move '{written}' above [{name}], or TOML puts it inside"
                )
            if key not in keys:
                raise InputError(f"{self.where(written)}: {unknown(f'{name} key', written, keys)}")
            if key in table:
                raise InputError(f"{self.where(written)}: '{key}' is given twice")
            table[key] = value
        return table


def normal_key(written: str) -> str:
    return "_".join(_SPELLINGS.get(word, word) for word in re.split(r"[-_ ]", written.casefold()))


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # a word processor may have curled the quotes
        return tomllib.loads(text.translate(_TYPOGRAPHY))
