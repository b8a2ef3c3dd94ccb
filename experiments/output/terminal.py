"""What the commands show a person, on standard output."""

import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from itertools import islice

from experiments.output.alternatives import caveat, placements_of
from experiments.output.documents import grid_document
from experiments.output.flags import with_flags
from experiments.output.numbers import number, percent
from experiments.output.tables import Table
from experiments.output.terminal_table import terminal_lines
from wams.checker.explanation import Sighting
from wams.checker.rank import Rank
from wams.checker.verdict import Verdict, as_built
from wams.design import Design
from wams.errors import counted, listed
from wams.grid import Grid
from wams.ids import BusId
from wams.pricing import Bill, equipment
from wams.problem import Problem
from wams.result import Placements, Result

_WIDTH = 100
_INDENT = 11
_MOST_LISTED = 200


def _width() -> int:
    return min(max(shutil.get_terminal_size().columns, 30), _WIDTH) if sys.stdout.isatty() else _WIDTH


def _field(label: str, text: str) -> None:
    text = re.sub(
        r"[\x00-\x1f\x7f-\x9f]", " ", with_flags(text)
    )  # a name in a file must not steer the terminal
    wrapper = textwrap.TextWrapper(_width(), label.ljust(_INDENT), " " * _INDENT)
    wrapper.break_on_hyphens = False  # a link stays on one line
    print(wrapper.fill(text))


def show_table(table: Table) -> None:
    print(*terminal_lines(table, _width()), "", sep="\n")


def _buses(grid: Grid, buses: Sequence[BusId]) -> str:
    return listed([grid.label(bus) for bus in buses], _MOST_LISTED)


def show_grid(grid: Grid) -> None:
    facts = grid_document(grid)
    _field("Grid", grid.name)
    for key in ("buses", "branches", "corridors", "islands"):
        _field(key.capitalize(), f"{facts[key]:,}")
    if grid.star_points:
        _field("3-winding", f"{len(grid.star_points):,} transformers, each a star of further corridors")
    if grid.substations:
        _field("Stations", f"{facts['substations']:,} substations are named")
    for label, buses in (("Installed", grid.plan.installed), ("Forbidden", grid.plan.forbidden)):
        if buses:
            _field(label, _buses(grid, buses))
    if grid.plan.existing_fibre:
        _field("Fibre", f"exists along {counted(len(grid.plan.existing_fibre), 'corridor')}")
    if (zibs := grid.zero_injection) is None:
        _field("ZIBs", "unknown: that needs both load and generator data")
    else:
        _field("ZIBs", f"{len(zibs):,}: {listed(zibs, 70)}".removesuffix(": "))
    lengths = f"{facts['corridor_km'] or 0:,.1f} km of corridors, from {grid.length_source}"
    _field("Lengths", "none: a cost problem needs --total-km" if grid.km is None else lengths)
    for note in grid.notes:
        _field("Note", note)


def _show_problem(problem: Problem) -> None:
    """With what the reader dropped or assumed, since the answer rests on that."""
    _field("Problem", problem.describe())
    if (islands := problem.grid.n_islands) > 1:
        _field(
            "Islands", f"{islands:,}, each with a tree of its own" if problem.has_fibre else f"{islands:,}"
        )
    for note in problem.grid.notes:
        _field("Note", note)


def show_result(problem: Problem, result: Result) -> None:
    _show_problem(problem)
    stopped = ", stopped by Ctrl-C" if result.interrupted else ""
    _field("Status", f"{result.status} ({result.method}, {result.seconds:.2f} s{stopped})")
    if result.design is None or result.bill is None:
        _field("Reason", result.message)
        return
    if result.status != "optimal" and result.bound is not None:
        _field("Bound", f"{number(result.bound)} (gap {percent(result.gap, 4)})")
    proof = (
        ", the highest among the optimal designs"
        if result.status == "optimal"
        else "; a higher one may exist"
    )
    _field("SORI", f"{result.sori:,}{proof if problem.prefer else ''}")
    _show_design(problem, result.design, result.bill)
    if (placements := placements_of(problem, result)) is not None:
        _show_alternatives(problem.grid, result, placements)


def _show_alternatives(grid: Grid, result: Result, placements: Placements) -> None:
    print()
    if result.alternatives:
        _field("Listed", f"{counted(len(placements), 'placement')}, the cheapest first")
    else:
        least = "at least " if placements.incomplete else ""
        _field("Listed", least + counted(len(placements), "optimal placement"))
    if placements.incomplete:
        _field("", caveat(placements))
    shown = 20 if result.design and len(result.design.pmus) <= 40 else 3
    for i, pmus in enumerate(islice(placements, shown)):
        cost = f"{number(result.alternatives[i].objective)}: " if result.alternatives else ""
        _field(f"{i + 1:>6}.", cost + _buses(grid, pmus))
    if len(placements) > shown:
        _field("", f"and {len(placements) - shown:,} more; --out FILE.csv writes the list")
    if placements:
        scope = " (of those listed)" if placements.incomplete else ""
        _field("In all", (_buses(grid, placements.in_all) or "no bus") + scope)
        _field("In none", (_buses(grid, placements.in_none) or "no bus") + scope)


def show_verdict(
    problem: Problem, design: Design, verdict: Verdict, sightings: list[Sighting], rank: Rank | None
) -> None:
    _show_problem(problem)
    _field("Check", "passed" if verdict.feasible else "FAILED")
    for violation in verdict.violations[:_MOST_LISTED]:
        _field("", str(violation))
    if len(verdict.violations) > _MOST_LISTED:
        _field("", f"and {len(verdict.violations) - _MOST_LISTED:,} more; --json lists all")
    if rank:
        lacking = f"; undetermined: {_buses(problem.grid, rank.undetermined)}" if rank.undetermined else ""
        _field("Rank", f"{rank.rank:,} of {rank.buses:,}{lacking}")
    _field("SORI", f"{verdict.sori:,}")
    _show_design(problem, design, verdict.bill)
    for sighting in sightings:
        print(f"bus {problem.grid.label(sighting.bus)}: {sighting}")


def _show_design(problem: Problem, design: Design, bill: Bill) -> None:
    grid = problem.grid
    installed = int((problem.installed & grid.mask(design.pmus)).sum())
    count = f"{bill.devices:,}"
    count += f" at {counted(len(design.pmus), 'bus')}" if bill.devices != len(design.pmus) else ""
    count += f", {installed:,} of them installed" if installed else ""
    devices = equipment(problem, as_built(problem, design)).new_pmus + problem.installed
    places = [
        grid.label(bus) + (f" ({n} PMUs)" if (n := devices[grid.node(bus)]) > 1 else "")
        for bus in design.pmus
    ]
    _field("PMUs", f"{count}: {listed(places, _MOST_LISTED)}")
    if design.channels is not None:
        channels = listed([f"{bus}>{far_end}" for bus, far_end in design.channels], _MOST_LISTED)
        _field("Channels", f"{len(design.channels):,}: {channels}".removesuffix(": "))
    if problem.has_fibre:
        links = listed([f"{a}-{b}" for a, b in design.links], _MOST_LISTED)
        _field("Links", f"{len(design.links):,}: {links}".removesuffix(": "))
        if grid.km is not None:
            _field("Fibre", f"{bill.fibre_km:,.1f} km; lengths from {grid.length_source}")
        _field("Switches", f"{bill.switches:,}")
    if problem.costs is None:
        _field("Objective", counted(round(bill.total), "new PMU" if installed else "PMU"))
        return
    parts = {
        "PMUs": bill.pmu_cost,
        "channels": bill.channel_cost,
        "fibre": bill.fibre_cost,
        "switches": bill.switch_cost,
        "total": bill.total,
    }
    for i, (part, cost) in enumerate(parts.items()):
        print(f"{'' if i else 'Cost':<{_INDENT}}{part:<9}{number(cost):>15}")
