"""Messages name Python arguments, in backticks. The command shows them as its flags."""

import logging
import re

from wams.settings.options import FLAG_FIELDS
from wams.writing.formatting import printable

_ARGUMENTS = "|".join(
    [
        *(flag.name for flag in FLAG_FIELDS),
        "time_limit",
        "iterations",
        "seed",
        "threads",
        "alternatives",
        "solver",
        "stages",
        "why",
    ]
)


def with_flags(message: str) -> str:
    """`total_km` becomes --total-km, and `length_unit='km'` becomes --length-unit km."""

    def flag(found: re.Match[str]) -> str:
        return f"--{found[1].replace('_', '-')} {found[2] or ''}".rstrip()

    return re.sub(rf"`({_ARGUMENTS})(?:='?([^'`]*)'?)?`", flag, message)


class FlagFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return printable(with_flags(super().format(record)))
