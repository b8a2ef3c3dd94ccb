"""Reading a table of runs that were made elsewhere."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from experiments.methods import METHODS
from experiments.stream import Reported
from instances.instance import Instance
from instances.lists import parse_buses, parse_corridors
from instances.readers.tabular.sheets import DATE, UNSAVED, read_sheets
from instances.readers.tabular.table import Row, Table
from wams.errors import InputError, listed, unknown
from wams.grids.grid import Grid
from wams.ids import BusId, Corridor
from wams.solving.result import Limits

_log = logging.getLogger("wams")
_NUMBERS_ONLY = re.compile(r"[\[({]*\s*[0-9][0-9\s,;()\[\]{}-]*")
_NUMPY = re.compile(r"\b(?:np\.\w+|array)\(([^()]*)\)")  # it prints the bus 2 as np.int64(2)
# One number, or the error of a formula. A spreadsheet makes 2.6 of "2,6", and 14118 of "14,118".
_NO_LIST = re.compile(r"\d+(\.\d+)?|\d([.,]\d+)?E\+\d+|#[A-Z/0]+[!?]")
_OTHER_TIME_UNIT = re.compile(r"[mun]s(ec)?|(milli|micro|nano)\w+|min\w*|h|hrs?|hours?")


class Printed(NamedTuple):
    """One row: a design as its author wrote it. Without `pmus`, the run found none."""

    seconds: float
    pmus: str
    links: str


# By instance, and then by method and seed: the rows of one run.
Imported = dict[Instance, dict[tuple[str, int], list[Printed]]]


def read_runs(paths: Iterable[Path], instances: Collection[Instance], methods: Collection[str]) -> Imported:
    """`instances` and `methods` are those of the sweep.

    Damage to a file is refused here, or the judge would hold it against the method.
    """
    by_name = {_plain(Path(each.grid).stem): each for each in instances if each.is_problem_file}
    by_name |= {_plain(each.name): each for each in instances}
    taken = {_plain(name) for name in (*METHODS, *methods)}
    runs: Imported = defaultdict(lambda: defaultdict(list))
    spelling: dict[str, str] = {}  # a spreadsheet may capitalise a name in some rows
    grid_of = cache(lambda instance: instance.load().grid)  # only a doubtful cell needs it
    for table, row in (each for path in paths for each in _rows(path)):
        method, name = " ".join(table.text(row, "method").split()), table.text(row, "instance")
        seed, seconds = table.number(row, "seed"), table.number(row, "seconds")
        try:
            if not method or not name or seed is None or seconds is None:
                raise InputError("a run needs its method, instance, seed and seconds")
            if _plain(method) in taken:
                raise InputError(f"the name {method} is taken by a method that wams runs; choose another")
            if _plain(name) not in by_name:
                raise unknown("instance of this suite", name, [each.name for each in instances])
            if seconds < 0 or not seed.is_integer():
                raise InputError("the seconds must be 0 or more, and the seed a whole number")
            Limits(seed=int(seed))  # refuses a bad value
            instance = by_name[_plain(name)]
            pmus, links = (_list_text(table, row, field) for field in ("pmus", "links"))
            for text in (pmus, links):
                if (DATE.fullmatch(text) or _NO_LIST.fullmatch(text)) and not grid_of(instance).has(text):
                    raise InputError(
                        f"{text!r} is no list of buses; a spreadsheet may have taken the list for a number "
                        "or a date. Format the column as text, and write the list like 2 6 9"
                    )
        except InputError as error:
            raise InputError(f"{row.where}: {error}") from None
        method = spelling.setdefault(_plain(method), method)
        runs[instance][method, int(seed)].append(Printed(seconds, pmus, links))
    for method in spelling.values():
        if lacking := [each.name for each in instances if all(name != method for name, _ in runs[each])]:
            _log.warning("No run of %s is imported for %s.", method, listed(lacking, 4))
    return runs


def _rows(path: Path) -> list[tuple[Table, Row]]:
    notes: list[str] = []
    rows = []
    for sheet in read_sheets(path, "runs", notes):
        table = Table(sheet, "runs")
        if unsaved := table.unsaved_columns():
            raise InputError(f"{table.where}: {listed(unsaved)} holds {UNSAVED}; save it from a spreadsheet")
        if _OTHER_TIME_UNIT.fullmatch((seconds := table.columns["seconds"][0]).unit):
            raise InputError(f"{table.where}: give the times in seconds, not as {seconds.heading!r}")
        if unused := table.unused_columns().values():
            notes.append(f"columns not used: {listed(unused)}")
        rows += [(table, row) for row in table.rows]
    for note in notes:
        _log.warning("%s: %s", path, note)
    if not rows:
        raise InputError(f"{path} has no runs below its header")
    return rows


def _list_text(table: Table, row: Row, field: str) -> str:
    if not (column := table.column(field)) or not table.holds(row, field):
        return ""
    after = column.position + 1
    if row.cell(after)[:1].isdigit() and not table.header[after]:
        raise InputError(f"the {field} run on into a column with no heading; put the whole list in one cell")
    return _NUMPY.sub(r"\1", table.text(row, field))


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def imported_claim(grid: Grid, rows: Collection[Printed]) -> dict[str, Any]:
    """What the rows of one run claim, for the judge. The run ends with its last row."""
    claim: dict[str, Any] = {"seconds": max(row.seconds for row in rows), "imported": True}
    claim["hardware"] = {"processor": "the author's own machine", "cores": "unknown", "system": "unknown"}
    try:
        designs = [
            Reported(row.seconds, parse_buses(grid, row.pmus), _links(grid, row.links) if row.links else None)
            for row in rows
            if row.pmus
        ]
    except InputError as error:
        return claim | {"fault": "invalid design", "message": str(error)}
    return claim | {"designs": designs}


def _links(grid: Grid, text: str) -> Iterable[Corridor]:
    """Reads "2-5 5-6", and "2 5 5 6" as a program prints it."""
    if not text.strip("[]{}() "):
        return []
    ends: tuple[BusId, ...] = ()
    if _NUMBERS_ONLY.fullmatch(text) and all(isinstance(bus, int) and bus >= 0 for bus in grid.buses):
        text = " ".join(re.findall("[0-9]+", text))  # far quicker to read on a large grid
    with suppress(InputError):
        ends = parse_buses(grid, text)
    if not ends:
        return parse_corridors(grid, text)
    if len(ends) % 2:
        raise InputError("the links hold an odd number of buses")
    return list(zip(ends[::2], ends[1::2], strict=True))
