"""The error that bad input raises, and the hints that go with it."""

import difflib
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_EXPLAINED = 5


class Fault(NamedTuple):
    """One thing that is wrong with the input."""

    cause: str
    advice: str = ""
    choices: str = ""  # the names that would do

    def __str__(self) -> str:
        advice = f"choose from {self.choices}" if self.choices else self.advice
        return f"{self.cause}; {advice}" if advice else self.cause


class InputError(ValueError):
    """The input is at fault. The message is one line, fit to show without a traceback."""

    _faults: tuple[Fault, ...] = ()


def error_of(*faults: Fault) -> InputError:
    """One error for all the faults. A list of names to choose from is given only the first time."""
    parts, shown = [], set()
    for fault in faults:
        parts.append(fault.cause if fault.choices and fault.choices in shown else str(fault))
        shown.add(fault.choices)
    error = InputError(" | ".join(parts))
    error._faults = faults
    return error


def faults_of(error: InputError, where: str = "") -> list[Fault]:
    """The faults that an error names. The first opens with `where`, if that is given."""
    first, *rest = error._faults or [Fault(str(error))]
    return [first._replace(cause=f"{where}: {first.cause}") if where else first, *rest]


def suggestion(value: object, known: Iterable[object]) -> str:
    """A question that offers the names most like `value`. Empty if none is close."""
    options = {str(option).casefold(): str(option) for option in known}
    close = difflib.get_close_matches(str(value).casefold(), options, n=3, cutoff=0.6)
    return f"did you mean {' or '.join(options[key] for key in close)}?" if close else ""


def unknown(kind: str, value: object, known: Iterable[object]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest ones that are."""
    names = {str(option).casefold(): str(option) for option in known}.values()
    advice = suggestion(value, names)
    return error_of(Fault(f"unknown {kind} {str(value)!r}", advice, "" if advice else listed(names)))


def map_all(read: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Read every item. If some are bad, one error names them all, so that they can be mended in one go."""
    outcomes, faults, bad = [], [], []
    for item in items:
        try:
            outcomes.append(read(item))
        except InputError as error:
            bad.append(item)
            if len(bad) <= _MOST_EXPLAINED:
                faults += faults_of(error)
            if len(bad) == 200:  # each hint takes a search, and these show that it is the wrong list
                break
    if further := bad[_MOST_EXPLAINED:]:
        faults.append(Fault(f"also not found: {listed(further, len(further))}"))
    if faults:
        raise error_of(*faults)
    return outcomes


def choose(kind: str, value: object, known: Collection[str]) -> str:
    """The member of `known` that `value` spells, in any letter case."""
    for option in known:
        if option.casefold() == str(value).strip().casefold():
            return option
    raise unknown(kind, value, known)


def require_type(name: str, value: object, kind: type, hint: str) -> None:
    if not isinstance(value, kind):
        raise InputError(f"{name} must be a {kind.__name__}, not a {type(value).__name__}; {hint}")


def listed(items: Collection[object], most: int = 12) -> str:
    """`items` with commas, cut short so that a message stays a line."""
    shown = ", ".join(str(item) for item in list(items)[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith(("s", "ch")) else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


def missing_extra(purpose: str, extra: str) -> InputError:
    return InputError(f"{purpose} needs the '{extra}' extra: in the wams folder, pip install \".[{extra}]\"")
