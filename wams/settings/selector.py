"""A *selector* stands in a plan's list of buses, and chooses those that meet all its conditions."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from wams.errors import InputError, choose, listed
from wams.ids import BusId, bus_id, bus_ids


@dataclass(frozen=True)
class Selector:
    """`area`, `zone` and `equals` are each given as one value or as a list."""

    min_kv: float | None = None
    max_kv: float | None = None
    area: tuple[BusId, ...] | None = None
    zone: tuple[BusId, ...] | None = None
    min_generation_mw: float | None = None
    min_load_mw: float | None = None
    column: str | None = None
    equals: tuple[BusId, ...] | None = None

    @classmethod
    def of(cls, table: Mapping[Any, Any]) -> "Selector":
        return cls(**{choose("key of a selector", key, SELECTOR_KEYS): table[key] for key in table})

    def __post_init__(self) -> None:
        if not self.conditions:
            raise InputError(f"a selector needs a condition; its keys are {listed(SELECTOR_KEYS)}")
        if (self.column is None) != (self.equals is None):
            raise InputError('column and equals go together, like {column = "owner", equals = "North"}')
        for key, value in self.conditions.items():
            vars(self)[key] = _checked(key, value)

    @property
    def conditions(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}

    def __str__(self) -> str:
        def written(value: Any) -> str:
            alone = value[0] if isinstance(value, tuple) and len(value) == 1 else value
            return f"{alone:.10g}" if isinstance(alone, float) else json.dumps(alone, ensure_ascii=False)

        return ", ".join(f"{key} = {written(value)}" for key, value in self.conditions.items())


SELECTOR_KEYS = tuple(field.name for field in fields(Selector))


def _checked(key: str, value: Any) -> object:
    if key == "column":
        return str(value)
    if key.startswith(("min_", "max_")):
        if isinstance(value, bool) or not isinstance(value, Real) or not -1e15 < float(value) < math.inf:
            raise InputError(f"{key} must be a number without a unit, not {value!r}")
        return float(value)
    values = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
    if not all(isinstance(each, str | Real) for each in values):
        raise InputError(f"{key} must be a name or a number, or a list of those, not {value!r}")
    return tuple(map(bus_id, values))


def bus_list(what: str, given: Any) -> tuple[Any, ...]:
    """Ids, names and selectors. One selector may stand in the place of the list.

    A dict by bus is no selector, and stands for its keys.
    """
    keys = map(str, given) if isinstance(given, Mapping) else ()
    if isinstance(given, Selector) or any(k in SELECTOR_KEYS or k.startswith(("min_", "max_")) for k in keys):
        given = [given]
    if isinstance(given, str) or not isinstance(given, Iterable):
        return bus_ids(what, given)
    return tuple(map(_item, given))


def _item(item: object) -> BusId | Selector:
    if isinstance(item, Mapping):
        return Selector.of(item)
    return item if isinstance(item, Selector) else bus_id(item)
