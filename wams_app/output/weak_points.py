"""The weak points of a design, as every output shows them."""

from collections.abc import Iterator
from typing import Any

from wams.checker.weak_points import WeakPoint, WeakPoints
from wams.errors import counted, listed
from wams.problems.problem import Problem
from wams.writing.spreadsheets import Cell

_MOST_OF_A_KIND = 5
_MOST_BUSES_IN_A_CELL = 500  # a spreadsheet's cell holds 32,767 letters


def _note(problem: Problem, found: WeakPoints) -> str:
    sentences = []
    if centres := [problem.grid.label(bus) for bus in found.assumed_centres]:
        sentences.append(
            "A network without a control centre is taken to collect its data at its middle: "
            f"bus {listed(centres)}. A centre elsewhere can make one cut worse."
        )
    if not problem.has_fibre:
        sentences.append("No fibre is laid, so only sites are listed.")
    if left := sum(point.buses_lost is None for point in found.points):
        sentences.append(
            f"The network is too large to try every failure. For {left:,} links and switches, only the PMUs "
            "are counted. None of those cuts off more PMUs than the worst that were tried."
        )
    return " ".join(sentences)


def weak_points_document(problem: Problem, found: WeakPoints | None) -> dict[str, Any]:
    if found is None:
        return {}
    return {
        "weak_points": [point._asdict() for point in found.points],
        "weak_points_note": _note(problem, found),
    }


def weak_point_fields(problem: Problem, found: WeakPoints) -> Iterator[tuple[str, str]]:
    """The label and text of each line for the terminal. Switches would crowd out the rest in one list."""
    yield "Weak", f"the buses lost if one item fails, the worst first. {_note(problem, found)}"
    kinds: dict[str, list[WeakPoint]] = {"links": [], "switches": [], "sites": []}
    for point in found.points:
        kinds[{"switch": "switches", "site": "sites"}.get(point.item, "links")].append(point)
    total = counted(int(problem.must_observe.sum()), "bus")
    for kind, points in kinds.items():
        harmful = [(point, point.buses_lost) for point in points if point.buses_lost]
        tried = sum(point.buses_lost is not None for point in points)
        if points:
            others = f", and {len(points) - tried:,} more were not tried" if tried < len(points) else ""
            yield f"  {kind}", f"{len(harmful):,} of {tried:,} lose a bus{others}"
        for point, buses in harmful[:_MOST_OF_A_KIND]:
            place = ("at " if len(point.at) == 1 else "") + "-".join(map(problem.grid.label, point.at))
            yield "", f"{point.item} {place}: {len(buses):,} of {total}: {listed(buses, 6)}"
    yield "", "--out FILE.xlsx or --json lists them all."


def weak_point_rows(problem: Problem, found: WeakPoints) -> Iterator[list[Cell]]:
    """A header, then a row for each. The first row's note says what is assumed."""
    yield ["failed_item", "bus", "to_bus", "pmus_lost", "buses_lost", "which", "note"]
    for i, (item, at, pmus, buses) in enumerate(found.points):
        lost: list[Cell] = (
            [None, None] if buses is None else [len(buses), listed(buses, _MOST_BUSES_IN_A_CELL)]
        )
        yield [item, at[0], at[1] if at[1:] else None, pmus, *lost, None if i else _note(problem, found)]
