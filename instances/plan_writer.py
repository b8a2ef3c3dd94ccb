"""A plan as the text of a file that `load_plan` reads back."""

from collections.abc import Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

import tomlkit

from wams.settings.plan import Plan
from wams.settings.selector import Selector


def plan_text(plan: Plan) -> str:
    unset = vars(Plan())
    return tomlkit.dumps({key: _value(value) for key, value in vars(plan).items() if value != unset[key]})


def buses_text(buses: Sequence[object]) -> str:
    """A list of buses and selectors on one line, as `typed_buses` reads it."""
    if all(isinstance(each, int) for each in buses):
        return ", ".join(map(str, buses))
    if len(buses) == 1 and isinstance(buses[0], Selector):
        return str(buses[0])
    return _value(buses).as_string()


def _value(value: Any) -> Any:
    if isinstance(value, Selector):
        table = tomlkit.inline_table()
        table.update({key: _value(each) for key, each in value.conditions.items()})
        return table
    if is_dataclass(value):
        return {key: _value(each) for key, each in vars(value).items() if each not in (None, "")}
    if isinstance(value, Mapping):
        return {str(key): _value(each) for key, each in value.items()}
    if isinstance(value, tuple | list):
        items = [*map(_value, value)]
        if items and all(type(each) is dict for each in items):
            return items  # each gets a heading like [[scenario]]
        array = tomlkit.array()
        array.extend(items)
        return array
    return int(value) if isinstance(value, float) and value.is_integer() else value
