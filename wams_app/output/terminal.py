"""What the commands show a person, on standard output."""

import textwrap
from itertools import islice

from wams.checker.explanation import Sighting, compliance
from wams.checker.rank import Rank
from wams.checker.verdict import Verdict, as_built
from wams.checker.weak_points import WeakPoints
from wams.designs.design import Design
from wams.designs.pricing import Bill, equipment, total_fields
from wams.errors import counted, listed
from wams.grids.grid import Grid, UnusedColumnsNote
from wams.ids import pair_names
from wams.problems.problem import Problem
from wams.solving.result import Placements, Result, placements_text
from wams.writing.display import with_count
from wams.writing.formatting import gap_percent, lower_bound, number, percent, printable
from wams.writing.terminal import INDENT, WIDTH, show_field
from wams_app.output.alternatives import caveat, placements_of
from wams_app.output.documents import grid_document
from wams_app.output.lists import bus_list, is_cut_short, pair_list, short_list
from wams_app.output.planning import planning_fields
from wams_app.output.reach import Islands, cut_off_warning, longest_path, weight_text
from wams_app.output.summary import (
    cost_items,
    horizon_text,
    lengths_text,
    new_fibre_km,
    offers_telecom,
    selection_texts,
)
from wams_app.output.weak_points import weak_point_fields

_MOST_VIOLATIONS = 20


def show_grid(grid: Grid) -> None:
    facts = grid_document(grid)
    show_field("Grid", grid.name)
    for key in ("buses", "branches", "corridors", "islands"):
        show_field(key.capitalize(), f"{facts[key]:,}")
    if grid.star_points:
        show_field("3-winding", f"{len(grid.star_points):,} transformers, each a star of further corridors")
    if grid.substations:
        show_field("Stations", f"{facts['substations']:,} substations are named")
    for label, buses in (("Installed", grid.plan.installed), ("Forbidden", grid.plan.forbidden)):
        if buses:
            show_field(label, bus_list(grid, buses))
    if grid.plan.existing_fibre:
        show_field("Fibre", f"exists along {counted(len(grid.plan.existing_fibre), 'corridor')}")
    if (zibs := grid.zero_injection) is None:
        show_field("ZIBs", "unknown: that needs both load and generator data")
    else:
        show_field("ZIBs", with_count(zibs, listed(zibs, 70)))
    lengths = f"{facts['corridor_km'] or 0:,.1f} km of corridors, {lengths_text(grid)}"
    show_field("Lengths", "none: a cost problem needs --total-km" if grid.km is None else lengths)
    for note in grid.notes:
        show_field("Note", note)


def _show_problem(problem: Problem) -> None:
    show_field("Problem", problem.describe())
    for i, text in enumerate(selection_texts(problem)):
        show_field("" if i else "Selected", text)
    if (islands := problem.grid.n_islands) > 1:
        follows_grid = problem.has_fibre and not offers_telecom(problem) and not problem.plan.no_fibre
        own_fibre = f", each with a {problem.fibre} of its own" if follows_grid else ""
        show_field("Islands", f"{islands:,}{own_fibre}")


def _show_reading(problem: Problem) -> None:
    """What the reader dropped or assumed, since the answer rests on that."""
    if problem.has_fibre and problem.grid.km is not None:
        show_field("Lengths", lengths_text(problem.grid))
    for note in problem.grid.notes:
        cut = textwrap.shorten(note, 2 * (WIDTH - INDENT) - 10, placeholder=" ... (`wams info` lists all)")
        show_field("Note", cut if isinstance(note, UnusedColumnsNote) else note)


def show_result(problem: Problem, result: Result) -> None:
    stopped = ", stopped by Ctrl-C" if result.interrupted else ""
    show_field("Status", f"{result.status} ({result.method}, {result.seconds:.2f} s{stopped})")
    if result.design is None or result.bill is None:
        show_field("Reason", result.message)
        _show_problem(problem)
        _show_reading(problem)
        return
    _show_cost(problem, result.bill)
    if result.status != "optimal":
        _show_bound(problem, result)
        if result.message and not result.alternatives:
            show_field("Note", result.message)
    _show_problem(problem)
    _show_design(problem, result.design, result)
    proof = (
        ", the highest among the optimal designs"
        if result.status == "optimal"
        else "; a higher one may exist"
    )
    show_field("SORI", f"{result.sori:,}{proof if problem.prefer else ''}")
    _show_reading(problem)
    if (placements := placements_of(problem, result)) is not None:
        _show_alternatives(problem.grid, result, placements)
    for label, text in planning_fields(problem, result):
        show_field(label, text)
    show_weak_points(problem, result.weak_points)


def show_weak_points(problem: Problem, found: WeakPoints | None) -> None:
    for label, text in weak_point_fields(problem, found) if found else ():
        show_field(label, text)


def _show_bound(problem: Problem, result: Result) -> None:
    gap = "" if result.gap is None else f" (gap {gap_percent(result.gap, 4)})"
    if problem.budget is None:
        if result.bound is not None:
            show_field("Bound", f"{lower_bound(result.bound)}{gap}")
    elif result.weight_gap:
        show_field("Bound", f"at most {number(result.weight_bound)} observed{gap}")
    elif result.weight_bound is not None:
        least = "; a cheaper one may observe as much"
        if result.bound is not None:
            least = f"; observing as much costs at least {lower_bound(result.bound)}{gap}"
        show_field("Bound", f"no design within the budget observes more{least}")


def _show_alternatives(grid: Grid, result: Result, placements: Placements) -> None:
    print()
    if result.alternatives:
        show_field("Listed", f"{counted(len(placements), 'placement')}, the cheapest first")
    else:
        show_field("Listed", placements_text(placements))
    if placements.incomplete:
        show_field("", caveat(placements))
    shown = 20 if result.design and len(result.design.pmus) <= 40 else 3
    for i, pmus in enumerate(islice(placements, shown)):
        cost = f"{number(result.alternatives[i].objective)}: " if result.alternatives else ""
        show_field(f"{i + 1:>6}.", cost + bus_list(grid, pmus))
    if len(placements) > shown:
        show_field("", f"and {len(placements) - shown:,} more; --out FILE.csv writes the list")
    if placements:
        scope = " (of those listed)" if placements.incomplete else ""
        show_field("In all", (bus_list(grid, placements.in_all) or "no bus") + scope)
        show_field("In none", (bus_list(grid, placements.in_none) or "no bus") + scope)


def show_verdict(
    problem: Problem, design: Design, verdict: Verdict, sightings: list[Sighting], rank: Rank | None
) -> None:
    show_field("Check", "passed" if verdict.feasible else "FAILED")
    for violation in verdict.violations[:_MOST_VIOLATIONS]:
        show_field("", str(violation))
    if len(verdict.violations) > _MOST_VIOLATIONS:
        show_field("", f"and {len(verdict.violations) - _MOST_VIOLATIONS:,} more; --json lists all")
    _show_cost(problem, verdict.bill)
    _show_problem(problem)
    if rank:
        lacking = f"; undetermined: {bus_list(problem.grid, rank.undetermined)}" if rank.undetermined else ""
        show_field("Rank", f"{rank.rank:,} of {rank.buses:,}{lacking}")
    _show_design(problem, design, verdict)
    show_field("SORI", f"{verdict.sori:,}")
    _show_reading(problem)
    for sighting in sightings:
        print(printable(f"bus {problem.grid.label(sighting.bus)}: {sighting}"))


def show_islands(grid: Grid, islands: Islands) -> None:
    observed, buses = sum(map(len, islands)), len(grid.buses)
    share = f"{observed:,} of {buses:,} buses ({percent(observed / buses, 1)})"
    show_field(
        "Today", f"the installed PMUs observe {share}, in {counted(len(islands), 'observable island')}"
    )
    for i, island in enumerate(islands[:20], start=1):
        show_field(f"{i:>6}.", f"{counted(len(island), 'bus')}: {bus_list(grid, island)}")
    if len(islands) > 20:
        show_field("", f"and {len(islands) - 20:,} more; --json lists all")


def _show_design(problem: Problem, design: Design, outcome: Result | Verdict) -> None:
    grid, bill = problem.grid, outcome.bill
    assert bill is not None
    if problem.budget is not None or (problem.plan.weights and outcome.unobserved):
        show_field("Observed", weight_text(problem, outcome.observed_weight))
    if problem.budget is not None and outcome.unobserved:
        show_field("Unobserved", with_count(outcome.unobserved, bus_list(grid, outcome.unobserved)))
    installed = int((problem.installed & grid.mask(design.pmus)).sum())
    count = f"{bill.devices:,}"
    count += f" at {counted(len(design.pmus), 'bus')}" if bill.devices != len(design.pmus) else ""
    count += f", {installed:,} of them installed" if installed else ""
    devices = equipment(problem, as_built(problem, design)).new_pmus + problem.installed
    places = [
        grid.label(bus) + (f" ({n} PMUs)" if (n := devices[grid.node(bus)]) > 1 else "")
        for bus in design.pmus
    ]
    show_field("PMUs", f"{count}: {short_list(places)}")
    if design.channels is not None:
        channels = short_list([f"{bus}>{far_end}" for bus, far_end in design.channels])
        show_field("Channels", with_count(design.channels, channels))
    if problem.has_fibre:
        show_field("Links", with_count(design.links, pair_list(design.links)))
        if design.telecom_links:
            show_field("Telecom", with_count(design.telecom_links, pair_list(design.telecom_links)))
        if design.backhauls:
            show_field("Backhauls", with_count(design.backhauls, bus_list(grid, design.backhauls)))
        if outcome.exposed_links:
            where = "on offer" if offers_telecom(problem) or problem.plan.no_fibre else "in the grid"
            exposed = f"{counted(len(outcome.exposed_links), 'link')} with no other route {where}"
            show_field("Exposed", f"{exposed}: {pair_list(outcome.exposed_links)}")
        elif problem.fibre == "ring":
            show_field("Exposed", "no link")
        new = new_fibre_km(problem, design)
        of_which = "" if new is None else f", of which {new:,.1f} km is new,"
        km = "" if grid.km is None else f"{bill.fibre_km:,.1f} km{of_which} and "
        show_field("Fibre", f"{km}{counted(bill.switches, 'network switch')}")
    if path := longest_path(problem, design):
        km = "" if path.km is None else f"{path.km:,.1f} km and "
        show_field("Path", f"at most {km}{counted(path.switches, 'switch')} from a PMU to the control centre")
    if mandates := compliance(problem, design):
        show_field("Mandates", f"{sum(each.met for each in mandates):,} of {len(mandates):,} met")
    if warning := cut_off_warning(problem, design):
        show_field("Warning", warning)
    if is_cut_short(places) or is_cut_short(pair_names(design.links)):
        show_field("", "The lists are cut short. --out FILE.xlsx or --json gives them whole.")


def _show_cost(problem: Problem, bill: Bill) -> None:
    if problem.costs is None:
        unit = "substation" if problem.has_substations else "PMU"
        show_field(
            "Objective", counted(round(bill.total), f"new {unit}" if problem.installed.any() else unit)
        )
        return
    for part, cost in {"total": bill.total, **cost_items(problem, bill)}.items():
        label, name = ("Cost", part) if part == "total" else ("", f"  {part}")
        currency = printable(bill.currency) if part == "total" else ""
        print(f"{label:<{INDENT}}{name:<11}{number(cost):>13} {currency}".rstrip())
    for label, text in total_fields("", bill)[1:]:
        show_field(label, f"{text} ({horizon_text(problem)})" if label == "Yearly" else text)
