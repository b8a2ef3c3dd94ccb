"""Bus ids: the numbers or names by which users know their buses."""

import re
from collections.abc import Iterable
from typing import Any, TypeGuard

from wams.errors import InputError

BusId = int | str
Corridor = tuple[BusId, BusId]

_LONGEST = 10**18  # a longer number is kept as text


def bus_id(value: object) -> BusId:
    """The id that `value` spells: 7, 7.0, "7" and "7.0" are all bus 7. "007" is a name."""
    if type(value) is int and abs(value) < _LONGEST:
        return value
    text = str(value).strip()
    whole = re.fullmatch(r"(0|-?[1-9][0-9]{0,17})(\.0*)?", text)
    return int(whole[1]) if whole else text


def bus_ids(what: str, values: Iterable[object]) -> tuple[BusId, ...]:
    if not _is_list(values):
        raise InputError(f"{what} must be a list of buses, not {values!r}")
    return tuple(
        [value if type(value) is int and -_LONGEST < value < _LONGEST else bus_id(value) for value in values]
    )


def bus_pairs(what: str, values: Iterable[Iterable[object]]) -> list[Corridor]:
    pairs = []
    for pair in values if _is_list(values) else [values]:
        ends = tuple(pair) if _is_list(pair) else ()
        if len(ends) != 2:
            raise InputError(f"{what} must be a list of pairs of buses, like [(2, 4)]; {pair!r} is no pair")
        pairs.append((bus_id(ends[0]), bus_id(ends[1])))
    return pairs


def pair_names(pairs: Iterable[Corridor]) -> list[str]:
    return [f"{a}-{b}" for a, b in pairs]


def in_bus_order(values: Any, buses: tuple[BusId, ...]) -> Any:
    """Put a pandas Series or DataFrame whose labels are the buses in their order. Leave anything else."""
    labels: Any = values.axes[-1] if hasattr(values, "iloc") else ()
    is_default_numbering = type(labels).__name__ == "RangeIndex" and (labels.start, labels.step) == (0, 1)
    if len(labels) != len(buses) or is_default_numbering:
        return values
    position = {bus_id(label): i for i, label in enumerate(labels)}
    if position.keys() != set(buses):
        return values
    return values.take([position[bus] for bus in buses], axis=values.ndim - 1)


def _is_list(value: object) -> TypeGuard[Iterable[object]]:
    """Text does not count, since "12" would be read as the buses 1 and 2."""
    return isinstance(value, Iterable) and not isinstance(value, str)
