"""Finding the bus that a user means by an id or a name."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from wams.errors import Fault, InputError, error_of, listed, unknown
from wams.ids import BusId

_AS_TYPED = str.maketrans("\u00a0\u2019\u2013", " '-")  # undoes what a word processor does to a name


class BusIndex:
    def __init__(self, nodes: Sequence[BusId], names: Mapping[BusId, str]) -> None:
        self.node_of: dict[object, int] = dict(zip(nodes, range(len(nodes)), strict=True))
        self._names = names

    def find(self, bus: BusId) -> int | None:
        """An id wins over a name. A number is never a name, or a mistyped id could mean another bus."""
        if bus in self.node_of or not isinstance(bus, str):
            return self.node_of.get(bus)
        if (plain := bus.translate(_AS_TYPED)) in self.node_of:
            return self.node_of[plain]
        named = self._named(bus)
        return self.node_of[named[0]] if len(named) == 1 else None

    def not_found(self, bus: BusId, grid_name: str, buses: Sequence[BusId]) -> InputError:
        """Say why `bus` is none of `buses`, and which may have been meant."""
        cause = f"unknown bus {bus} in {grid_name}"
        numbers = [other for other in buses if isinstance(other, int)]
        if len(named := self._named(str(bus))) > 1:
            return error_of(
                Fault(f"{bus!r} is the name of the buses {listed(named)} in {grid_name}", "give an id")
            )
        if named:
            return error_of(Fault(cause, f"for the bus of that name, write {named[0]}"))
        if isinstance(bus, str) or not numbers:
            return unknown("bus", bus, [*buses, *self._names.values()])
        nearest = min(numbers, key=lambda other: abs(other - bus))
        cause += f", whose ids run from {min(numbers)} to {max(numbers)}"
        return error_of(Fault(cause, f"did you mean {nearest}?"))

    def _named(self, name: str) -> list[BusId]:
        """The buses with this name; or if none has it to the letter, with it in any case and spacing."""
        alike = self._buses_by_name.get(_name_key(name), [])
        return [bus for bus in alike if self._names[bus] == name] or alike

    @cached_property
    def _buses_by_name(self) -> dict[str, list[BusId]]:
        found: dict[str, list[BusId]] = {}
        for bus, name in self._names.items():
            found.setdefault(_name_key(name), []).append(bus)
        return found


def _name_key(name: str) -> str:
    return " ".join(str(name).translate(_AS_TYPED).split()).casefold()
