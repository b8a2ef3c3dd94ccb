"""Users' own suites, in TOML."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.instance import BUNDLED_PLANS, Instance
from instances.load import is_grid_name
from instances.readers.toml import TomlFile
from instances.suites.suite import Suite
from wams.errors import InputError
from wams.settings.options import FLAG_FIELDS

SUITE_FORMAT = 1
_NUMBER = (int, float)
_DESCRIPTIONS = {str: "text in quotes", list: "a list", int: "a whole number", _NUMBER: "a number"}
_SUITE_KEYS: dict[str, Any] = {
    "format": int,
    "name": str,
    "methods": list,
    "seeds": int,
    "time_limit": _NUMBER,
    "iterations": int,
    "instance": list,
}
_KIND_OF: dict[object, Any] = {str: str, str | None: str, int: int, int | None: int, float | None: _NUMBER}
_INSTANCE_KEYS = {
    "name": str,
    "grid": str,
    **{entry.name: _KIND_OF[entry.type] for entry in FLAG_FIELDS},
    "budget": _NUMBER,
}


def read_suite(path: Path) -> Suite:
    file = TomlFile(path)
    settings = _typed(file, file.content, "suite", _SUITE_KEYS)
    if settings.get("format", SUITE_FORMAT) != SUITE_FORMAT:
        raise InputError(f"{file.where('format')}: this version reads suites of format {SUITE_FORMAT}")
    instances: dict[str, Instance] = {}
    for number, entry in enumerate(settings.get("instance", []), start=1):
        instance = _instance(file, number, _typed(file, entry, "instance", _INSTANCE_KEYS))
        if instance.name in instances:
            instance = replace(instance, label=f"{instance.name} #{number}")
        instances[instance.name] = instance
    if not instances:
        raise InputError(f"{path} has no [[instance]]")
    methods = tuple(map(str, settings.get("methods", ["exact", "vns"])))
    return Suite(
        name=settings.get("name", path.stem),
        instances=tuple(instances.values()),
        methods=methods,
        folder_of=dict.fromkeys(methods, path.parent),
        seeds=settings.get("seeds", Suite.seeds),
        time_limit=settings.get("time_limit"),
        iterations=settings.get("iterations"),
    )


def _typed(file: TomlFile, content: object, name: str, kinds: dict[str, Any]) -> dict[str, Any]:
    table = file.table(content, name, kinds, outer=_SUITE_KEYS)
    for key, value in table.items():
        if not isinstance(value, kinds[key]) or isinstance(value, bool):
            raise InputError(f"{file.where(key)}: '{key}' must be {_DESCRIPTIONS[kinds[key]]}")
    return table


def _instance(file: TomlFile, number: int, entry: dict[str, Any]) -> Instance:
    """Paths are relative to the suite's file."""
    if "grid" not in entry:
        raise InputError(f"{file.path}: instance {number} has no grid")
    beside = file.path.parent
    if not is_grid_name(entry["grid"], beside):
        entry["grid"] = str((beside / entry["grid"]).absolute())
    if "plan" in entry and entry["plan"] not in BUNDLED_PLANS:
        entry["plan"] = str((beside / entry["plan"]).absolute())
    return Instance.typed(label=entry.pop("name", None), **entry)
