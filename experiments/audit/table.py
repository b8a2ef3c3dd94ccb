"""Reading a table of printed placements."""

import difflib
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from instances.instance import Instance
from instances.load import is_grid_name
from instances.readers.tabular.headers import key
from instances.readers.tabular.sheets import UNSAVED, read_sheets
from instances.readers.tabular.table import Row, Table
from wams.errors import InputError, choose, error_of, faults_of, listed
from wams.problems.problem import ZIB_RULES
from wams.settings.options import FLAG_FIELDS

_COLUMNS = ("source", "claimed", "numbering", *(flag.name for flag in FLAG_FIELDS))


@dataclass(frozen=True)
class Entry:
    """One row: what a paper prints for one problem."""

    where: str
    source: str
    instance: Instance
    rule: str | None  # the ZIB rule that the paper states
    pmus: str  # empty if the paper gives only a number
    claimed: float | None
    by_position: bool  # whether the buses are numbered 1 to n


@contextmanager
def located(where: str) -> Iterator[None]:
    """Start the message of any bad input with its place in the table."""
    try:
        yield
    except InputError as error:
        raise error_of(*faults_of(error, where)) from None


def read_entries(path: Path) -> list[Entry]:
    log = logging.getLogger("wams")
    notes: list[str] = []
    entries = []
    for sheet in read_sheets(path, "audit", notes):
        table = Table(sheet, "audit")
        if unsaved := table.unsaved_columns():
            raise InputError(f"{table.where}: {listed(unsaved)} holds {UNSAVED}; save it from a spreadsheet")
        unused = table.unused_columns().values()
        for heading in unused:  # a misspelt option would have the paper judged on another problem
            if meant := difflib.get_close_matches(key(heading), _COLUMNS, n=1, cutoff=0.8):
                raise InputError(f"{table.where}: unknown column {heading!r}; did you mean {meant[0]}?")
        if unused:
            notes.append(f"columns not used: {listed(unused)}")
        entries += [_entry(table, row, path.parent) for row in table.rows]
    for note in notes:
        log.warning("%s: %s", path, note)
    if not entries:
        raise InputError(f"{path} has no placements below its header")
    return entries


def _entry(table: Table, row: Row, folder: Path) -> Entry:
    """Paths are relative to the table's folder."""

    def text(field: str) -> str:
        return table.text(row, field) if table.holds(row, field) else ""

    options: dict[str, Any] = {}
    for flag in FLAG_FIELDS:
        if flag.type in (str, str | None):
            if text(flag.name):
                options[flag.name] = text(flag.name)
        elif (value := table.number(row, flag.name)) is not None:
            if flag.type != float | None and not value.is_integer():
                raise InputError(f"{row.where}: {flag.name} must be a whole number, not {value:g}")
            options[flag.name] = value if flag.type == float | None else int(value)
    if "plan" in options:
        options["plan"] = str(folder / options["plan"])
    grid, claimed = text("grid"), table.number(row, "claimed")
    # The table reader takes "none" for a blank, but in this column it names a rule.
    rule = options.pop("zib", "none" if key(table.text(row, "zib")) == "none" else None)
    with located(row.where):
        if not grid:
            raise InputError("the grid is missing")
        if not text("pmus") and claimed is None:
            raise InputError("there is neither a placement under 'pmus' nor a number under 'claimed'")
        if claimed is not None and claimed < 0:
            raise InputError(f"claimed must be 0 or more, not {claimed:g}")
        return Entry(
            where=row.where,
            source="".join(filter(str.isprintable, " ".join(table.text(row, "source").split()))),
            instance=Instance(grid if is_grid_name(grid, folder) else str(folder / grid), **options),
            rule=rule and choose("zero-injection rule", rule, ZIB_RULES),
            pmus=text("pmus"),
            claimed=claimed,
            by_position=choose("numbering", text("numbering") or "id", ("id", "position")) == "position",
        )
