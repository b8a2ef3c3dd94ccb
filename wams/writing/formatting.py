"""How numbers and users' text are written, in every table and on every screen."""

import math
import re

# Characters that steer a terminal, that XML or UTF-8 cannot hold, or that reverse the text after them.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """`text` on one line, with a space for each control character."""
    return _UNPRINTABLE.sub(" ", text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.split("\n")))


def number(value: float | None) -> str:
    """A number with up to two decimals, or with none from 10,000 up. None is a dash."""
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:,.2f}".rstrip("0").rstrip(".")


def lower_bound(value: float | None) -> str:
    """As `number`, but rounded down, so that it claims no more than is proved."""
    if value is None:
        return number(value)
    return number(math.floor(value) if value >= 10_000 else math.floor(round(100 * value, 6)) / 100)


def percent(fraction: float | None, decimals: int = 2) -> str:
    return "-" if fraction is None else f"{fraction:.{decimals}%}"


def gap_percent(gap: float | None, decimals: int = 2) -> str:
    """Only a gap of exactly zero reads as zero."""
    text = percent(gap, decimals)
    return f"<{percent(0.01 / 10**decimals, decimals)}" if gap and text == percent(0, decimals) else text


def seconds(value: float | None) -> str:
    return "-" if value is None else f"{value:.2f}"


def money(value: float | None, currency: str) -> str:
    return f"{number(value)} {printable(currency)}".rstrip()
