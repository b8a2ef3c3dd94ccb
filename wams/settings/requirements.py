"""The entries of a plan that have several parts. In Python, each may be given as a dict."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields
from numbers import Integral
from typing import Any, TypeVar

from wams.errors import InputError, choose
from wams.ids import BusId, Corridor, bus_pairs
from wams.settings.costs import require_price
from wams.settings.selector import bus_list


@dataclass(frozen=True)
class Limit:
    """How many of these buses have a PMU, installed ones included."""

    buses: Sequence[BusId]
    at_least: int | None = None
    at_most: int | None = None
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "buses", bus_list("limit", self.buses))
        counts = [count for count in (self.at_least, self.at_most) if count is not None]
        if not counts:
            raise InputError("a limit needs at_least or at_most")
        for count in counts:
            if isinstance(count, bool) or not isinstance(count, Integral) or not 0 <= count < 2**31:
                raise InputError(f"a limit's at_least and at_most are whole numbers from 0, not {count!r}")


@dataclass(frozen=True)
class Scenario:
    """These corridors are lost together, with all their circuits."""

    out: Sequence[Corridor]
    name: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "out", tuple(bus_pairs("scenario", self.out)))


@dataclass(frozen=True)
class Link:
    """A candidate that is no power line, such as a microwave hop."""

    ends: Corridor
    price: float
    yearly: float = 0
    name: str = ""

    def __post_init__(self) -> None:
        (ends,) = bus_pairs("link", [self.ends])
        object.__setattr__(self, "ends", ends)
        require_price("a link's price", self.price)
        require_price("a link's yearly price", self.yearly)


Entry = TypeVar("Entry", Limit, Scenario, Link)


def entries(kind: type[Entry], given: Any) -> tuple[Entry, ...]:
    """A list of them, or one alone."""
    key, names = kind.__name__.lower(), [field.name for field in fields(kind)]

    def entry(value: Any) -> Entry:
        if isinstance(value, kind):
            return value
        if not isinstance(value, Mapping):
            raise InputError(f"each {key} is a table with the keys {', '.join(names)}, not {value!r}")
        named = {choose(f"key of a {key}", str(name), names): each for name, each in value.items()}
        if lacking := [
            each.name for each in fields(kind) if each.default is MISSING and each.name not in named
        ]:
            raise InputError(f"a {key} needs {' and '.join(lacking)}")
        named["name"] = str(named.get("name", ""))
        return kind(**named)

    is_list = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return tuple(map(entry, given if is_list else [given]))
