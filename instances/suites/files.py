"""Users' own suites, in TOML."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.instance import BUNDLED_PLANS, Instance
from instances.load import is_grid_name
from instances.readers.toml import WINDOWS_PATH_HINT, TomlFile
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
    if not is_grid_name(entry["grid"], file.path.parent):
        entry["grid"] = _path(file, entry["grid"])
    if "plan" in entry and entry["plan"] not in BUNDLED_PLANS:
        entry["plan"] = _path(file, entry["plan"])
    return Instance.typed(label=entry.pop("name", None), **entry)


def _path(file: TomlFile, written: str) -> str:
    """A suite from Windows works elsewhere too."""
    beside = file.path.parent.absolute()
    if os.path.exists(beside / written):  # noqa: PTH110 - unlike Path, it takes any text
        return str(beside / written)
    if any(letter < " " for letter in written):  # TOML reads the \n of "grids\north.csv" as a line end
        raise InputError(f"{file.path}: {written!r} is not a path; {WINDOWS_PATH_HINT}")
    return str(beside / written.replace("\\", "/"))
