"""A record: one line of a RAW or CDF file, split into fields. PACE's lines have the same form."""

import math
from typing import NamedTuple

from wams.errors import InputError


class Record(NamedTuple):
    where: str
    fields: list[str]

    def text(self, position: int) -> str:
        return self.fields[position].strip() if position < len(self.fields) else ""

    def number(self, position: int, what: str, default: float | None = None) -> float:
        """The field as a number. `what` names it in errors, and an empty field takes `default`."""
        text = self.text(position)
        if not text and default is not None:
            return default
        try:
            value = float(text.upper().replace("D", "E"))  # Fortran writes 1.0D-3
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            problem = f"should be a number, not {text[:40]!r}" if text else "is missing"
            raise InputError(f"{self.where}: {what} {problem}")
        return value

    def integer(
        self, position: int, what: str, default: int | None = None, allowed: range | None = None
    ) -> int:
        value = self.number(position, what, default)
        if value != int(value) or abs(value) > 1e15 or (allowed and int(value) not in allowed):
            expected = f"from {allowed[0]} to {allowed[-1]}" if allowed else "a whole number"
            raise InputError(f"{self.where}: {what} should be {expected}, not {self.text(position)[:40]}")
        return int(value)

    def bus(self, position: int, default: int | None = None) -> int:
        """The field as a bus number. A minus sign only marks the metered end of a branch."""
        return abs(self.integer(position, "a bus number", default))
