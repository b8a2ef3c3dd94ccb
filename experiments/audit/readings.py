"""What a row's numbers mean on its grid, and what else its authors may have meant."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from experiments.audit.table import Entry
from instances.instance import Instance
from instances.lists import parse_buses
from wams.errors import InputError, faults_of
from wams.grids.grid import Grid
from wams.ids import BusId
from wams.problems.problem import Problem

_IEEE39 = ("1,2,5,6,9,10,11,13,14,17,19,22", "buses 1 and 9 as ZIBs too, as many papers have them")
# By grid: another list of ZIBs that is in use, and its description.
OTHER_ZIBS = {
    "ieee39": _IEEE39,
    "case39": _IEEE39,
    **dict.fromkeys(
        ("ieee30", "case_ieee30"), ("5,6,9,11,25,28", "the ZIBs of MATPOWER's case30 (5, 6, 9, 11, 25, 28)")
    ),
    "case30": ("6,9,22,25,27,28", "the ZIBs of ieee30 (6, 9, 22, 25, 27, 28)"),
}


class Reading(NamedTuple):
    """A row in the grid's own ids."""

    entry: Entry
    instance: Instance
    problem: Problem
    pmus: tuple[BusId, ...]
    unreadable: str = ""  # why the placement has no meaning in this numbering


def read(entry: Entry) -> Reading:
    """A placement with unknown buses is refused, unless it can be read by position."""
    instance, pmus = replace(entry.instance, zib=entry.rule or "none"), entry.pmus
    if entry.by_position:
        grid = (
            Instance(instance.grid, total_km=instance.total_km, length_unit=instance.length_unit).load().grid
        )
        pmus = _with_ids(grid, pmus)
        instance = replace(
            instance,
            zibs=instance.zibs and _with_ids(grid, instance.zibs),
            outages=instance.outages and _with_ids(grid, instance.outages),
        )
    problem = instance.load()
    try:
        return Reading(entry, instance, problem, parse_buses(problem.grid, pmus))
    except InputError as error:
        if entry.by_position or not _if_readable(replace(entry, by_position=True)):
            raise
        return Reading(entry, instance, problem, (), faults_of(error)[0].cause)


def other_readings(reading: Reading) -> Iterator[tuple[str, Reading]]:
    """The usual innocent causes of a failure, each with the row as it would then be read."""
    entry, grid = reading.entry, reading.problem.grid
    others = {}
    if not entry.by_position and grid.buses != tuple(range(1, len(grid.buses) + 1)):
        cause = f"the buses numbered by position, 1 to {len(grid.buses):,}"
        others[cause] = replace(entry, by_position=True)
    if entry.rule != "none":
        if known := OTHER_ZIBS.get(entry.instance.grid.casefold()):
            others[known[1]] = replace(entry, instance=replace(entry.instance, zibs=known[0]))
        if entry.instance.zibs:
            others["the grid's own ZIBs"] = replace(entry, instance=replace(entry.instance, zibs=None))
    for cause, other in others.items():
        if found := _if_readable(other):
            yield cause, found


def _if_readable(entry: Entry) -> Reading | None:
    try:
        return read(entry)
    except InputError:
        return None


def _with_ids(grid: Grid, text: str) -> str:
    """`text`, with the id of the bus at each position that it names."""

    def bus(found: re.Match[str]) -> str:
        if not 1 <= int(found[1]) <= len(grid.buses):
            raise InputError(f"{grid.name} has no position {found[1]}; they run from 1 to {len(grid.buses)}")
        return str(grid.buses[int(found[1]) - 1])

    return re.sub(r"([0-9]{1,18})(?:\.0+)?", bus, text)
